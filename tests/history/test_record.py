"""Observed records: stored energy, and the balance between inflow and production."""

import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import endvalue as ev
from history.tables import WEEKS, expected, figure, moments, weekly_rows


@pytest.fixture
def record():
    """2020 has 53 weeks. Production is 30 GWh a week, and 1,000 GWh are stored at the start."""
    weeks = [*weekly_rows(2020, weeks=range(1, 54)), *weekly_rows(2021)]
    frame = pd.DataFrame(weeks, columns=["year", "week", "inflow (GWh)"])
    frame["inflow (GWh)"] += frame["week"] % 5 * 4
    frame["production (GWh)"] = 30.0
    frame["stored (GWh)"] = 1000 + (frame["inflow (GWh)"] - 30).cumsum()
    return frame


INFLOW = expected(2020, 2021) + WEEKS % 5 * 4


def test_the_balance_gives_the_inflow_across_week_53(record):
    history = ev.read_history(stored=record, production=record)
    assert_allclose(history.inflow.ravel()[1:], INFLOW.ravel()[1:])
    assert history.inflow[0, 0] == history.inflow[0, 1]
    assert_array_equal(history.stored_before, [np.nan, record["stored (GWh)"][52]])
    assert_allclose(history.recent_inflow[-52:], INFLOW[1])


def test_the_balance_gives_the_production(record):
    assert_allclose(ev.read_history(record, stored=record).production, 30)
    record["unregulated (GWh)"] = 5.0
    assert_allclose(ev.read_history(record, stored=record).production, 35)


def test_all_three_figures_must_balance(record):
    assert ev.read_history(record, stored=record, production=record).years == (2020, 2021)
    record["production (GWh)"] = 25.0
    with pytest.warns(ev.InputWarning, match=r"does not close.* 260\.0 GWh a year.*Leave out"):
        ev.read_history(record, stored=record, production=record)


def test_a_negative_inflow_is_made_up_for_within_its_year(record):
    # A reading that is 35 GWh too low in week 10 of 2021 implies −13.9 GWh there.
    record.loc[53 + 9, "stored (GWh)"] -= 35
    history = ev.read_history(stored=record, production=record)
    assert_allclose(
        history.inflow[1, 8:12], [INFLOW[1, 8], 0, INFLOW[1, 9:11].sum(), INFLOW[1, 11]]
    )
    assert "negative inflow in 1 week(s), 13.9 GWh" in repr(history)

    record.loc[104, "stored (GWh)"] -= 200
    with pytest.warns(ev.InputWarning, match="negative inflow in 2 week.*week 52 of year 2021"):
        history = ev.read_history(stored=record, production=record)
    assert history.inflow.min() == 0
    change = history.stored[1, -1] - history.stored_before[1]
    assert (history.inflow[1] - history.production[1]).sum() == pytest.approx(change)


def test_a_record_keeps_a_year_that_lacks_a_week_or_its_first(table):
    rows = [[*row, 3.0] for row in weekly_rows(2021) if row[1] not in (1, 20)]
    path = table("year,week,stored (GWh),production (GWh)", rows)
    with pytest.warns(ev.InputWarning, match="week 1 of year 2021, week 20 of.*fill_gaps=168"):
        history = ev.read_history(stored=path, production=path)
    assert_allclose(history.stored, expected(2021))
    assert_allclose(history.inflow, 3.01)


def sunday(week):
    return datetime.date.fromisocalendar(2021, week, 7)


def test_nve_names_an_area_by_its_kind_and_number(table):
    header = "dato_Id,omrType,omrnr,iso_aar,iso_uke,fyllingsgrad,kapasitet_TWh,fylling_TWh,"
    header += "neste_Publiseringsdato,fyllingsgrad_forrige_uke,endring_fyllingsgrad"
    rest = ["0001-01-01T00:00:00", 0.5, -0.1]
    rows = [
        [sunday(week), kind, number, 2021, week, week / 100, size, size * week / 100, *rest]
        for week in WEEKS[::-1].tolist()
        for kind, number, size in (("EL", 2, 30.0), ("VASS", 2, 20.0), ("NO", 0, 80.0))
    ]
    path = table(header, rows)
    for area, size in (("NO2", 30_000), ("VASS 2", 20_000), ("NO", 80_000)):
        history = ev.read_history(stored=path, area=area)
        assert_allclose(history.stored, [size * WEEKS / 100])
        assert_allclose(history.filling, [WEEKS / 100])
        assert_allclose(history.storage, size)


@pytest.mark.parametrize(
    ("heading", "options"),
    [
        ("{}", {"stored_unit": "MWh"}),
        ("Stored Energy Value {} [MWh] - Norway (NO)", {}),
        ("Stored Energy Value {} [MWh] - BZN|NO2", {"area": "NO2"}),
    ],
)
def test_entsoe_has_a_column_for_each_year(table, heading, options):
    rows = [[f"Week {w}", *(1000 * figure(year, w) for year in (2021, 2022))] for w in WEEKS]
    header = ",".join(["Week", heading.format(2021), heading.format(2022)])
    path = table(header, [*rows, ["Week 53", "N/A", "n/e"]])
    assert_allclose(ev.read_history(stored=path, **options).stored, expected(2021, 2022))


@pytest.mark.parametrize(
    ("heading", "scale", "unit"),
    [("filling (%)", 1, None), ("fyllingsgrad", 0.01, None), ("stored", 1, "%")],
)
def test_a_filling_is_a_share(table, heading, scale, unit):
    path = table(f"year,week,{heading}", [[2021, week, week * scale] for week in WEEKS])
    history = ev.read_history(stored=path, stored_unit=unit)
    assert_allclose(history.filling, [WEEKS / 100])
    assert history.stored is None


@pytest.mark.parametrize(
    ("heading", "scale", "message"),
    [
        ("stored", 1, "states no unit; give stored_unit="),
        ("filling", 1, "states no unit"),
        ("stored (MW)", 1, "expected one unit of stored energy"),
        ("filling (%)", 0.01, "at most 0.52 %"),
        ("filling (%)", 10, "the filling is 520% in week 52"),
    ],
)
def test_stored_energy_that_cannot_be_used(table, heading, scale, message):
    path = table(f"year,week,{heading}", [[2021, week, week * scale] for week in WEEKS])
    with pytest.raises(ev.InputError, match=message):
        ev.read_history(stored=path)


def test_a_storage_that_changes(table):
    rows = [[2021, week, 50, 200 if week < 30 else 300] for week in WEEKS]
    history = ev.read_history(stored=table("year,week,filling (%),storage (GWh)", rows))
    assert_allclose(history.stored, [np.where(WEEKS < 30, 100, 150)])
    assert "changes between 200.0 and 300.0 GWh, most in week 30 of year 2021" in repr(history)


def test_daily_readings_give_the_sunday(table):
    days = moments("2021-01-04", "2022-01-03", days=1)
    path = table("date,stored (GWh)", [[day, n] for n, day in enumerate(days, start=1)])
    assert_array_equal(ev.read_history(stored=path).stored, [7 * WEEKS])


@pytest.mark.parametrize(
    ("name", "first", "last"),
    [
        *((name, 2013, 2020) for name in ("NO", "NO2", "NO5")),
        *((name, 1995, 2016) for name in ("NO-south", "NO-middle")),
        ("SE", 2015, 2025),
    ],
)
def test_real_records_keep_every_year_and_their_water(shared, name, first, last):
    path = shared / f"observed/{name}.csv"
    frame = pd.read_csv(path).set_index(["year", "week"])
    flow = "inflow" if "inflow (GWh)" in frame else "production"
    history = ev.read_history(stored=path, **{flow: path}, fill_gaps=168)
    assert history.years == tuple(range(first, last + 1))
    assert history.stored[-1].tolist() == frame.loc[last, "stored (GWh)"][:52].tolist()
    assert min(history.inflow.min(), history.production.min()) >= 0
    year_ends = frame["stored (GWh)"].groupby("year").last().to_numpy()
    kept = (history.inflow - history.production).sum(axis=1)
    assert_allclose(year_ends[:-1] + kept[1:], history.stored[1:, -1])


def test_reservoirs_that_join_the_area_are_no_silent_inflow(table):
    weeks = [(year, week) for year in (2021, 2022) for week in range(1, 53)]
    rows = [[*when, 50, 1000 if when < (2022, 10) else 1200, 20] for when in weeks]
    path = table("year,week,filling (%),storage (GWh),production (GWh)", rows)
    with pytest.warns(ev.InputWarning, match="1,000.0 to 1,200.0 GWh in week 10 of year 2022"):
        assert ev.read_history(stored=path, production=path).inflow[1, 9] == pytest.approx(120)
    assert ev.read_history(stored=path, production=path, years=[2021]).inflow.max() == 20


def test_the_inflow_of_week_53_follows_from_the_balance():
    weeks = pd.DataFrame({"year": 2020, "week": range(1, 54), "production (GWh)": 10.0})
    weeks["stored (GWh)"] = [500.0] * 52 + [507.0]
    recent = ev.read_history(stored=weeks, production=weeks)._recent_weeks("inflow")
    assert recent.figures[-2:].tolist() == [10, 17]


@pytest.mark.parametrize("stored_at", ["end", "start"])
def test_a_week_53_that_only_the_production_has_is_filled_in(stored_at):
    # Every week brings 10 GWh and uses 14, so the stored energy falls by 4.
    times = [(year, week) for year in (2020, 2021) for week in range(1, 54 if year == 2020 else 53)]
    weeks = pd.DataFrame(times, columns=["year", "week"]).assign(**{"production (GWh)": 14.0})
    weeks["stored (GWh)"] = 900.0 - 4 * weeks.index
    tables = {"stored": weeks[weeks.week < 53], "production": weeks, "stored_at": stored_at}
    with pytest.warns(ev.InputWarning, match="stored are filled, in .*week 52 of year 2020"):
        ev.read_history(**tables, years=[2020])
    assert set(ev.read_history(**tables, years=[2020], fill_gaps=168).recent_inflow) == {10}


@pytest.fixture
def drawdown():
    """Every week from 2020 to 2022 brings 10 GWh and uses 14. Week 52 of 2020 reads 696 GWh."""
    times = [(2020, 53), *((year, week) for year in (2020, 2021, 2022) for week in range(1, 53))]
    weeks = pd.DataFrame(sorted(times), columns=["year", "week"])
    return weeks.assign(**{"production (GWh)": 14.0, "stored (GWh)": 900.0 - 4 * weeks.index})


def test_a_reading_from_the_start_of_week_53_stays_as_it_is(drawdown):
    weeks = drawdown[:53]
    history = ev.read_history(stored=weeks, production=weeks, stored_at="start")
    assert history.stored[0, -1] == 692
    assert set(history.recent_inflow) == {10}


def test_the_filling_follows_the_stored_energy_around_a_missing_week_53(drawdown):
    stored = drawdown[drawdown.week < 53].assign(**{"storage (GWh)": 1000.0})
    options = {"stored_at": "start", "years": [2020], "fill_gaps": 168}
    history = ev.read_history(stored=stored, production=drawdown, **options)
    assert history.filling[0, -1] == pytest.approx(0.692)


def test_a_missing_week_53_counts_in_the_year_after_it(drawdown):
    tables = {"stored": drawdown[drawdown.week < 53], "production": drawdown}
    with pytest.warns(ev.InputWarning, match="stored are filled, in week 52 of year 2020"):
        ev.read_history(**tables, years=[2021])
    with pytest.raises(ev.InputError, match=r"(?s)fill_gaps=.*week 1 of year 2021"):
        ev.read_history(**tables, years=[2021], fill_gaps=0)
    assert set(ev.read_history(**tables, years=[2020], fill_gaps=0).inflow[0]) == {10}
    tables["production"] = drawdown[:53]
    history = ev.read_history(**tables, years=[2020], fill_gaps=0)
    assert set(history._recent_weeks("inflow").figures) == {10}
