"""An input on each side of the thresholds at which the reader of histories warns or refuses."""

import numpy as np
import pandas as pd
import pytest

import endvalue as ev


def weekly(heading, figures, **more):
    """From week 1 of 2021 on. One figure serves a whole year."""
    figures = np.full(52, figures) if np.isscalar(figures) else np.asarray(figures)
    year, week = np.divmod(np.arange(len(figures)), 52)
    return pd.DataFrame({"year": 2021 + year, "week": 1 + week, heading: figures, **more})


def inflow_of(figures):
    return weekly("inflow (GWh)", figures)


def dated(times, heading="inflow (MW)"):
    return pd.DataFrame({"date": times, heading: 1000.0})


def hours(first, last):
    return pd.date_range(first, last, freq="h")


def read_balance(production, inflow=None, stored=500.0, **more):
    tables = {"stored": weekly("stored (GWh)", stored, **more)}
    tables["production"] = weekly("production (GWh)", production)
    return ev.read_history(None if inflow is None else inflow_of(inflow), **tables)


@pytest.mark.parametrize(
    ("quiet", "warned"),
    [
        pytest.param(98.1, 97.9, id="2 % on average"),
        pytest.param([81, 119] * 26, [79, 121] * 26, id="20 % in a typical week"),
    ],
)
def test_a_water_balance_that_does_not_close(quiet, warned):
    assert read_balance(quiet, inflow=100).years == (2021,)
    with pytest.warns(ev.InputWarning, match="does not close"):
        read_balance(warned, inflow=100)


def test_2_per_cent_of_an_implied_inflow_may_be_negative():
    def read(fall):
        # The 51 other weeks bring 5,100 GWh, so one may bring −104, which is 2 % of 5,204.
        return read_balance(100, stored=[500] * 30 + [500 - fall] * 22)

    assert read(200).inflow.sum() == 5000
    with pytest.warns(ev.InputWarning, match="negative inflow"):
        read(208)


def test_the_storage_may_change_by_5_per_cent_in_a_week():
    def read(later):
        return read_balance(100, **{"storage (GWh)": [1000] * 30 + [later] * 22})

    assert read(1048).storage.max() == 1048
    with pytest.warns(ev.InputWarning, match="the storage goes from"):
        read(1052)


@pytest.mark.parametrize(
    ("heading", "accepted", "refused", "filling", "words"),
    [
        ("filling (%)", 109, 111, 1.09, "the filling is 111%"),
        ("filling (%)", 1.11, 1.09, 0.0111, "if it is a fraction"),
        ("filling", 1.09, 1.11, 1.09, "states no unit"),
    ],
)
def test_a_filling_may_reach_110_per_cent(heading, accepted, refused, filling, words):
    assert ev.read_history(stored=weekly(heading, accepted)).filling == pytest.approx(filling)
    with pytest.raises(ev.InputError, match=words):
        ev.read_history(stored=weekly(heading, refused))


@pytest.mark.parametrize(
    ("accepted", "refused"),
    [
        pytest.param([95] * 52, [105] * 52, id="a whole year 100 times"),
        pytest.param([19], [21], id="a later week 20 times"),
    ],
)
def test_figures_that_suggest_mixed_units(accepted, refused):
    assert ev.read_history(inflow_of([1] * 52 + accepted)).recent_inflow[-1] == accepted[-1]
    with pytest.raises(ev.InputError, match="mixed units"):
        ev.read_history(inflow_of([1] * 52 + refused))


def test_one_zero_may_end_a_table():
    assert ev.read_history(inflow_of([5] * 51 + [0])).inflow.sum() == 255
    with pytest.warns(ev.InputWarning, match="yet to come"):
        ev.read_history(inflow_of([5] * 50 + [0, 0]))


def test_two_weeks_in_a_row_can_be_filled():
    assert ev.read_history(inflow_of(5).drop([9, 10]), fill_gaps=168).inflow.sum() == 260
    with pytest.raises(ev.InputError, match="has gaps"):
        ev.read_history(inflow_of(5).drop([9, 10, 11]), fill_gaps=168)
    with pytest.raises(ev.InputError, match="fill_gaps is 169"):
        ev.read_history(inflow_of(5), fill_gaps=169)


def test_24_hours_of_a_week_are_filled_by_default():
    table = dated(hours("2021-01-04", "2021-01-24 23:00"))
    with pytest.warns(ev.InputWarning, match="24 missing hour"):
        assert ev.read_history(table.drop(range(200, 224))).recent_inflow.tolist() == [168] * 3
    with pytest.raises(ev.InputError, match="has gaps"):
        ev.read_history(table.drop(range(200, 225)))


def test_files_that_overlap_may_differ_by_a_billionth():
    assert ev.read_history([inflow_of(1.0), inflow_of(1 + 0.95e-9)]).inflow.sum() == 52
    with pytest.raises(ev.InputError, match="must agree"):
        ev.read_history([inflow_of(1.0), inflow_of(1 + 1.05e-9)])


@pytest.mark.parametrize(("column", "highest"), [("year", 9999), ("week", 53)])
def test_the_highest_year_and_week(column, highest):
    table = inflow_of(5).assign(year=2020)
    table = table.assign(**{column: table[column] + highest - table[column].max()})
    assert ev.read_history(table).recent_inflow[-1] == 5
    with pytest.raises(ev.InputError, match=f"{highest + 1}"):
        ev.read_history(table.assign(**{column: table[column] + 1}))


def test_a_week_may_have_10_000_blocks():
    def read(blocks):
        columns = {"year": 2021, "week": 1, "block": range(1, blocks + 1), "price (EUR/MWh)": 30}
        return ev.read_history(prices=pd.DataFrame(columns))

    assert read(10_000).recent_prices.tolist() == [30]
    with pytest.raises(ev.InputError, match="10001"):
        read(10_001)


def test_bare_numbers_head_blocks_if_they_are_seven():
    table = weekly("1", 30, **dict.fromkeys("234567", 30))
    assert ev.read_history(prices=table, unit="EUR/MWh").prices.shape == (1, 52, 7)
    with pytest.raises(ev.InputError, match="no column price"):
        ev.read_history(prices=table.drop(columns="7"), unit="EUR/MWh")


def test_a_number_after_the_quantity_is_a_year_from_1000_on():
    def read(year):
        columns = {"week": range(1, 53), f"inflow_{year}": 5, f"inflow_{year - 1}": 5}
        return ev.read_history(pd.DataFrame(columns), inflow_unit="GWh")

    assert read(1001).years == (1000, 1001)
    with pytest.raises(ev.InputError, match="no column inflow"):
        read(999)


def test_an_area_of_the_supply_looks_mistyped_if_it_is_80_per_cent_alike():
    def read(area, other):
        supply = pd.DataFrame({"area": [area, other], "supply (GWh)": 5, "cost (EUR/MWh)": 30})
        demand = weekly("demand (GWh)", 9, area=area)
        return ev.read_history(
            inflow_of(5).assign(area=area), demand=demand, supply=supply, area=area
        )

    # Three letters of four are alike, and then five of six.
    assert read("Nord", "Nort").supply.tolist() == [5]
    with pytest.warns(ev.InputWarning, match="is left out"):
        read("Norden", "Norten")


def test_half_of_the_dates_may_lie_in_other_weeks_than_stated():
    def read(wrong):
        table = inflow_of(5).assign(date=pd.date_range("2021-01-04", periods=52, freq="7D"))
        table.loc[: wrong - 1, "week"] = np.roll(range(1, wrong + 1), 1)
        return ev.read_history(table)

    assert read(26).years == (2021,)
    with pytest.warns(ev.InputWarning, match="other ISO weeks"):
        read(27)


@pytest.mark.parametrize(
    ("accepted", "refused"),
    [
        # The year 2024 begins on a Monday, and 2023 ends on a Sunday.
        (("2024-01-01 03:00", "2024-12-29 23:00"), ("2024-01-01 04:00", "2024-12-29 23:00")),
        (("2023-01-02 00:00", "2023-12-31 20:00"), ("2023-01-02 00:00", "2023-12-31 19:00")),
    ],
)
def test_a_year_may_be_cut_three_hours_short(accepted, refused):
    years = [int(accepted[0][:4])]
    assert ev.read_history(dated(hours(*accepted)), years=years).inflow == pytest.approx(168)
    with pytest.raises(ev.InputError, match="cannot use"):
        ev.read_history(dated(hours(*refused)), years=years)


def test_rows_may_lie_100_years_apart():
    def read(weeks):
        days = np.datetime64("2021-01-04") + np.array([-weeks, *range(52)], "timedelta64[W]")
        return ev.read_history(dated(days.astype(str), "inflow (GWh)"), years=[2021])

    # 36,500 days are 5,214.3 weeks.
    assert read(5214).years == (2021,)
    with pytest.raises(ev.InputError, match="is a year mistyped"):
        read(5215)


def test_a_day_with_an_offset_may_be_stamped_up_to_noon():
    days = [f"2021-01-{day:02}" for day in range(4, 11)]
    assert ev.read_history(dated([f"{day} 12:00Z" for day in days])).recent_inflow == 168
    with pytest.raises(ev.InputError, match="the next day's midnight"):
        ev.read_history(dated([f"{day} 12:01Z" for day in days]))


@pytest.mark.parametrize(
    ("accepted", "refused"),
    [
        ("2021-10-31 01:00", "2021-10-31 00:00"),
        ("2021-10-31 03:00", "2021-10-31 04:00"),
        # Summer time ended in September until 1995.
        ("1996-10-27 02:00", "1995-10-29 02:00"),
    ],
)
def test_the_hours_that_a_european_clock_may_repeat(accepted, refused):
    def read(twice):
        week = pd.date_range(end=f"{twice[:10]} 23:00", periods=168, freq="h")
        return ev.read_history(dated(sorted([*week, pd.Timestamp(twice)])))

    assert read(accepted).recent_inflow == 169
    with pytest.raises(ev.InputError, match="is also on"):
        read(refused)


def read_rates(distances, **options):
    """1,000 MW from a Monday on, in rows that lie so many hours apart."""
    times = pd.Timestamp("2021-01-04") + pd.to_timedelta(np.cumsum([0, *distances]), "h")
    return ev.read_history(dated(times), **options)


@pytest.mark.parametrize(
    ("accepted", "refused"),
    [
        pytest.param(
            [1] * 50 + [2] * 6 + [1] * 105, [1] * 50 + [2] * 5 + [1] * 107, id="six in a row"
        ),
        pytest.param([2, 1, 3, 1] * 23 + [2, 4], [2, 1, 3, 1] * 23 + [2, 1, 2, 1], id="half"),
        pytest.param(
            [1] * 6 + [2] * 6 + [12, 11] * 6 + [12],
            [1] * 6 + [2] * 6 + [12, 13] * 6,
            id="under half steady",
        ),
    ],
)
def test_longer_steps_are_no_gaps_if_they_are_many(accepted, refused):
    assert read_rates(accepted, fill_gaps=0).recent_inflow.tolist() == [168]
    with pytest.raises(ev.InputError, match="has gaps"):
        read_rates(refused, fill_gaps=0)


def test_uneven_rates_may_usually_lie_a_week_apart():
    assert read_rates([100, 110, 168, 170, 175], fill_gaps=24).recent_inflow[0] == 168
    with pytest.raises(ev.InputError, match="at least once a week"):
        read_rates([100, 110, 169, 170, 175])


@pytest.mark.parametrize(
    ("accepted", "refused"),
    [
        # A spreadsheet's day 73,050 is the last of 2099.
        (["10000", "10007"], ["09999", "10006"]),
        (["73043", "73050"], ["73044", "73051"]),
        (["9999-11-24", "9999-12-01"], ["9999-11-25", "9999-12-02"]),
        (["2021-01-04 10:59", "2021-01-11 10:59"], ["2021-01-04 10:60", "2021-01-11 10:60"]),
        (
            ["2021-01-04 1:00:59", "2021-01-11 1:00:59"],
            ["2021-01-04 1:00:60", "2021-01-11 1:00:60"],
        ),
    ],
)
def test_the_range_of_dates(accepted, refused):
    assert ev.read_history(dated(accepted)).recent_inflow[-1] == 168
    with pytest.raises(ev.InputError, match="cannot read the dates"):
        ev.read_history(dated(refused))


@pytest.mark.parametrize(("accepted", "refused"), [(1800, 1799), (2199, 2200)])
def test_eight_digits_under_any_heading_are_days_from_1800_to_2199(accepted, refused):
    def read(year):
        table = dated([f"{year}0601", f"{year}0608"])
        return ev.read_history(table.rename(columns={"date": "stamp"}))

    assert read(accepted).last_year == accepted
    with pytest.raises(ev.InputError):
        read(refused)


@pytest.mark.parametrize("step", [1, 168])
def test_a_figure_is_held_for_two_weeks(step):
    table = dated(hours("2021-01-04", "2021-02-14 23:00")[::step])

    def read(rows):
        return ev.read_history(table.drop(range(1, 1 + rows)), fill_gaps="hold")

    assert read(336 // step).recent_inflow == pytest.approx([168] * 6)
    with pytest.raises(ev.InputError, match="at most two weeks") as error:
        read(336 // step + 1)
    assert "fill_gaps" not in str(error.value)


def test_a_0_is_real_if_the_fall_to_it_is_at_most_twice_the_fastest_other():
    def read(before):
        return ev.read_history(stored=weekly("stored (GWh)", [before + 10, before, 0] + [90] * 49))

    assert read(20).stored[0, 2] == 0
    with pytest.warns(ev.InputWarning, match="counts as missing"):
        assert read(21).stored[0, 2] == 55.5


def test_a_like_name_is_another_area_if_it_has_half_of_our_weeks_too():
    def read(weeks):
        other = pd.concat([inflow_of([7] * weeks), inflow_of([7]).assign(year=2022)])
        table = pd.concat([inflow_of(5).assign(area="Norden"), other])
        return ev.read_history(table.fillna("Norten"), area="Norden")

    assert read(26).inflow.max() == 5
    with pytest.warns(ev.InputWarning, match="'Norten' is left out"):
        read(25)


@pytest.mark.parametrize(
    ("accepted", "refused"),
    [
        ("202012280000-202201010000", "202012270000-202201010000"),
        ("202101010000-202201040000", "202101010000-202201050000"),
    ],
)
def test_the_span_in_a_name_may_reach_days_into_other_years(tmp_path, accepted, refused):
    def read(span):
        weekly("stored (GWh)", 5).drop(columns="year").to_csv(path := tmp_path / f"{span}.csv")
        return ev.read_history(stored=path)

    assert read(accepted).years == (2021,)
    with pytest.raises(ev.InputError, match="needs a column year"):
        read(refused)


def test_24_bare_numbers_are_the_hours_of_a_day():
    def read(count):
        days = pd.date_range("2021-01-04", periods=7)
        return ev.read_history(prices=pd.DataFrame(30, days, [str(n + 1) for n in range(count)]))

    assert read(24).recent_prices == read(25).recent_prices == [30]
    with pytest.warns(ev.InputWarning, match="23 numbered columns"):
        read(23)


def test_twelve_rows_a_day_tell_days_from_months():
    def read(step):
        times = pd.date_range("2026-03-02", "2026-03-08 23:00", freq=step).strftime("%d/%m/%Y %R")
        return ev.read_history(prices=pd.DataFrame({"date": times, "price": 30}))

    assert read("2h").last_week == 10
    with pytest.raises(ev.InputError, match="no date tells"):
        read("3h")


def test_an_area_at_other_hours_of_two_of_our_days_is_another_one():
    def read(days):
        ours = pd.date_range("2024-01-15", periods=7)
        times = [*ours, *(ours[-days:] + pd.Timedelta(hours=7))]
        table = pd.DataFrame({"date": times, "area": ["North"] * 7 + ["Coast"] * days, "price": 40})
        return ev.read_history(prices=table, area="North")

    assert read(2).last_week == 3
    with pytest.warns(ev.InputWarning, match="'Coast' is left out"):
        read(1)
