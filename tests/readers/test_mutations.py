"""A damaged table is refused, warned of, or read as it stands. ENDVALUE_MUTATIONS sets the rounds.

What stands in a table is told by the plain reader below, which knows each sample's layout.
"""

import csv
import datetime
import io
import itertools
import math
import os
import random
import re
import warnings
from collections import defaultdict

import numpy as np
import pytest

import endvalue as ev

ROUNDS = int(os.environ.get("ENDVALUE_MUTATIONS", "60"))
MONDAY = datetime.datetime(2024, 1, 15)
RESERVOIRS = (
    "name;area;max_volume (Mm3);energy_equivalent;regulation;min_volume\n"
    "Sør;N;1 200,5;1,5;2,5;3\nB;N;20;0,5;1;\n"
)
PIECES = [
    *",;\t \n\r\"'.-#%()\0\ufeff\xa0ø²",
    *("", "0", "1", "100", "1.234", "1e308", "-1e308", "1e-320", "9" * 400, "inf", "nan", "sep="),
    *("week", "area", "fill", "value", "unit", "name", "snow_level", "(km3)", "EUR/GWh"),
]


def number(cell, mark="."):
    """NaN for an empty cell. The sample shows its decimal mark, so the other parts thousands."""
    text = cell.strip("'")
    if text in ("", "-", "nan"):
        return math.nan
    if re.fullmatch(rf"-?[1-9]\d?\d?([^\d{mark}e]\d{{3}})+([{mark}]\d*)?", text):
        text = re.sub(rf"[ '{',' if mark == '.' else '.'}]", "", text)
    return float(text.replace(",", "."))


def reservoirs_in(rows):
    defaults = (math.nan, math.nan, math.nan, 0)
    return {
        (row[0], n): default if math.isnan(figure := number(row[n + 2], ",")) else figure
        for row in rows
        for n, default in enumerate(defaults)
    }


def read_reservoirs(path):
    found = ev.read_reservoirs(path)
    columns = (found.max_volume, found.energy_equivalent, found.regulation, found.min_volume)
    return {
        (name, n): x[row] for row, name in enumerate(found.names) for n, x in enumerate(columns)
    }


def limits_in(rows):
    return {
        (number(row[1]), n): figure
        for row in rows
        for n, figure in enumerate(map(number, row[2:4]))
        if row[0].casefold() == "b" and figure <= 20
    }


def read_limits(path):
    sound = path.with_name("reservoirs.csv")
    sound.write_text(RESERVOIRS, encoding="utf-8")
    found = ev.read_reservoirs(sound, limits=path)
    weeks = limits_in(plain_rows(path.read_bytes(), ",", 1))
    return {(week, n): found.limits(int(week))[n][1] for week, n in weeks}


def long_values_in(rows):
    return {(number(row[0]), number(row[1].removesuffix("%"))): number(row[2]) for row in rows}


def wide_values_in(rows):
    return {(number(row[0]), n / 2): number(row[n + 1]) for row in rows for n in range(3)}


def bare_values_in(rows):
    rows = [list(filter(None, row)) for row in rows]
    # A cell that stands alone at the top is a title.
    rows = itertools.dropwhile(lambda row: len(row) == 1, rows)
    return {
        (week, n / (len(row) - 1)): number(cell)
        for week, row in enumerate(rows, start=1)
        for n, cell in enumerate(row)
    }


def read_values(path, **options):
    found = ev.read_water_values(path, "EUR/MWh", **options)
    weeks = range(found.first_week, found.last_week + 1)
    curves = {week: found.curve(week) for week in weeks}
    return {(week, n / (len(x) - 1)): x[n] for week, x in curves.items() for n in range(len(x))}


def weekly_inflow_in(rows):
    rows = [row for row in rows if not math.isnan(number(row[2]))]
    return {(number(row[0]), number(row[1].removeprefix("week"))): number(row[2]) for row in rows}


def by_iso_week(rows, day_of, figure_of, days_or_hours, gather):
    weeks = defaultdict(list)
    for row in rows:
        if not math.isnan(figure := figure_of(row)):
            weeks[day_of(row).isocalendar()[:2]].append(figure)
    return {week: gather(found) for week, found in weeks.items() if len(found) == days_or_hours}


def daily_inflow_in(rows):
    def day_of(row):
        return datetime.date(*map(int, re.findall(r"\d+", row[0])[2::-1]))

    # A mean of MW for 168 hours, in GWh.
    return by_iso_week(rows, day_of, lambda r: number(r[1], ","), 7, lambda x: np.mean(x) * 0.168)


def hourly_prices_in(rows):
    def day_of(row):
        return datetime.date(*map(int, re.findall(r"\d+", row[0])[2::-1]))

    rows = [row for row in rows if "NO2" in row[1]]
    return by_iso_week(rows, day_of, lambda row: number(row[2]), 168, np.mean)


def read_recent(quantity, path, **options):
    history = ev.read_history(**{quantity: path}, **options)
    figures = getattr(history, f"recent_{quantity}")
    last = history.last_week
    return {(history.last_year, last - n): figure for n, figure in enumerate(figures[::-1])}


def lines(header, form, step, count):
    """Figures that differ from row to row, so that one in the wrong week shows."""
    times = [MONDAY + n * step for n in range(count)]
    return header + "".join(form.format(t, t + step, 30 + n * 7 % 23) for n, t in enumerate(times))


DAY, HOUR = datetime.timedelta(days=1), datetime.timedelta(hours=1)
# Each sample's text, delimiter and number of header lines, its plain reader, and ours.
SAMPLES = {
    "reservoirs": (RESERVOIRS, ";", 1, reservoirs_in, read_reservoirs),
    "limits": (
        "name,week,min_volume,max_limit\nB,1,0.5,\nB,60,1.5,7.5\n",
        *(",", 1, limits_in, read_limits),
    ),
    "long": (
        "week,fill,value (EUR/MWh)\n1,0,9.5\n1,1,2.5\n2,0,8\n2,1,1\n",
        *(",", 1, long_values_in, read_values),
    ),
    "wide": (
        "In EUR/MWh\nweek\t0%\t50%\t100%\n1\t9.5\t5\t2\n2\t8.5\t4\t1\n",
        *("\t", 2, wide_values_in, read_values),
    ),
    "bare": (
        "9.5 5 2\n7.5 4 1\n",
        *(" ", 0, bare_values_in, lambda path: read_values(path, order="empty_to_full")),
    ),
    "weekly inflow": (
        lines("year,week,inflow (GWh)\n", "{0:%G,%V},{2}.5\n", 7 * DAY, 4),
        *(",", 1, weekly_inflow_in, lambda path: read_recent("inflow", path)),
    ),
    "daily inflow": (
        lines("Dato;Tilsig (MW)\n", "{0:%d.%m.%Y};{2},5\n", DAY, 21),
        *(";", 1, daily_inflow_in, lambda path: read_recent("inflow", path)),
    ),
    "hourly prices": (
        lines(
            "MTU (CET/CEST),Area,Price (EUR/MWh)\n",
            "{0:%d/%m/%Y %H:%M} - {1:%d/%m/%Y %H:%M},BZN|NO2,{2}.25\n",
            *(HOUR, 2 * 168),
        ),
        *(",", 1, hourly_prices_in, lambda path: read_recent("prices", path, area="NO2")),
    ),
}


def mutated(text, start, stop, rng):
    """With up to three changes between two positions."""
    parts = re.split(r"([,;\t\n ])", text[start:stop])
    for _ in range(rng.choice([1, 1, 2, 3])):
        first = rng.randrange(len(parts))
        piece = rng.choice(rng.choice([PIECES, parts]))
        parts[first : first + rng.choice([0, 1, 1, 1, 8])] = [piece]
    changed = text[:start] + "".join(parts) + text[stop:]
    return changed.encode(rng.choice(["utf-8", "utf-8", "utf-16"]))


def plain_rows(content, delimiter, header_lines):
    """The rows below the header, without empty lines and comments."""
    text = content.decode("utf-16" if content.startswith(b"\xff\xfe") else "utf-8")
    stream = io.StringIO(text.replace("\ufeff", "").replace("\xa0", " "), newline="")
    rows = csv.reader(stream, delimiter=delimiter, skipinitialspace=True)
    rows = [[cell.strip() for cell in row] + [""] * 6 for row in rows][header_lines:]
    return [row for row in rows if any(row[1:]) or row[0][:1] not in ("", "#")]


def read_silently(read, path):
    """The figures, or None if the user is told that something is wrong."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", ev.EndValueWarning)
        try:
            return read(path)
        except (ev.InputError, ev.EndValueWarning):
            return None


@pytest.mark.parametrize("kind", SAMPLES)
def test_damaged_rows_give_no_figure_that_they_do_not_hold(tmp_path, kind):
    text, delimiter, header_lines, figures_in, read = SAMPLES[kind]
    rng, path = random.Random(kind), tmp_path / "t.csv"
    start = len("".join(text.splitlines(keepends=True)[:header_lines]))
    were_read = 0
    for content in [text.encode(), *(mutated(text, start, len(text), rng) for _ in range(ROUNDS))]:
        path.write_bytes(content)
        found = read_silently(read, path)
        assert found or were_read, "the sound table must be read"
        if found is not None:
            expected = figures_in(plain_rows(content, delimiter, header_lines))
            assert found == pytest.approx(expected, rel=1e-12, nan_ok=True), content
            were_read += 1
    assert 1 < were_read < ROUNDS


@pytest.mark.parametrize("kind", [kind for kind in SAMPLES if kind not in ("wide", "bare")])
def test_a_damaged_header_changes_no_figure(tmp_path, kind):
    text, delimiter, header_lines, figures_in, read = SAMPLES[kind]
    rng, path = random.Random(kind), tmp_path / "t.csv"
    stop = len("".join(text.splitlines(keepends=True)[:header_lines])) - 1
    expected = figures_in(plain_rows(text.encode(), delimiter, header_lines))
    # An optional column that has lost its heading is ignored, and B then may hold 0 to 20 Mm³.
    defaults = (0, 20) if kind in ("reservoirs", "limits") else ()
    for content in (mutated(text, 0, stop, rng) for _ in range(ROUNDS // 2)):
        path.write_bytes(content)
        for key, figure in (read_silently(read, path) or {}).items():
            assert figure in (pytest.approx(expected[key], rel=1e-12), *defaults), content
