"""Any bytes give an InputError, or a history of finite figures in weeks that exist."""

import contextlib

import atheris
import numpy as np

with atheris.instrument_imports(include=["endvalue"]):
    import endvalue as ev
    from endvalue._history.dates import read_moment
    from endvalue._history.reading import read_history
    from endvalue._tables.sources import Source

from table import run

from readers.test_mutations import DAY, HOUR, SAMPLES, lines

SEEDS = [
    *(SAMPLES[kind][0] for kind in ("weekly inflow", "daily inflow")),
    lines("MTU (CET/CEST),Area,Price (EUR/MWh)\n", "{0:%d/%m/%Y %H:%M} (CET),NO2,€{2}\n", DAY, 8),
    lines("date,inflow (MW),price (EUR/MWh)\n", "{0:%Y-%m-%dT%H:%M}+01:00,{2},5\n", 12 * HOUR, 15),
    lines("Year,Month,Day,Hour,inflow (MW)\n", "{0:%Y,%m,%d,%H},{2}\n", 25 * HOUR, 9),
    lines("year,week,block_1,block_2\n", "{0:%G,%V},{2},7\n", 7 * DAY, 3),
    lines("year,week,filling (%),storage (GWh)\n", "{0:%G,%V},{2},70\n", 7 * DAY, 3),
    lines(
        '<table><tr><td colspan="3">EUR/MWh<tr><td><td>Hours<td>NO2',
        "<tr><td>{0:%d-%m-%Y}<td>{0:%H}&nbsp;-&nbsp;{1:%H}<td>{2},5",
        *(12 * HOUR, 15),
    )
    + "</table>",
    "date,inflow (GWh)\n" + "".join(f"{45_292 + n},7\n" for n in range(8)),
    lines(
        "country,kind,date,stored (GWh)\n", "NO,Hydro,{0:%F},{2}\nNorway,,{1:%F},0\n", 14 * DAY, 3
    ),
    "Week,2023,2024\nWeek 1,5,6\nWeek 2,7,8\n",
]
OPTIONS = (
    {},
    {"area": "NO2"},
    {"timezone": "Europe/Oslo"},
    {"fill_gaps": 168, "inflow_unit": "MW"},
    {"fill_gaps": "hold", "inflow_unit": "MW", "timezone": "Europe/Oslo"},
    {"stored_at": "start", "stored_unit": "GWh"},
    {"where": {"kind": "Hydro"}, "area": "NO"},
    {"rename": {"Hours": "", "Tilsig": "inflow"}},
)


def check(content: bytes) -> None:
    with contextlib.suppress(ev.InputError):
        read_moment(content[-40:].decode(errors="ignore").strip().rpartition("\n")[2][:22])
    source = Source("text", "fuzz.csv", "fuzz.csv", content)
    options = OPTIONS[len(content) % len(OPTIONS)]
    for quantity in ("inflow", "prices", "stored"):
        with contextlib.suppress(ev.InputError):
            history = read_history(**{quantity: source}, **options)
            assert 1 <= history.last_week <= 52
            for figures in (history.inflow, history.prices, history.stored):
                assert figures is None or np.isfinite(figures).all()
            for figures in (history.recent_inflow, history.recent_prices):
                assert figures is None or np.isfinite(figures).all()


if __name__ == "__main__":
    run(check, SEEDS)
