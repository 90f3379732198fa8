"""An input on each side of the thresholds in the readers of reservoirs and water values."""

import numpy as np
import pandas as pd
import pytest

import endvalue as ev
from detd_text import detd, module


def read_lakes(**columns):
    usual = {"name": ["A", "B"], "max_volume": 100, "energy_equivalent": 1, "regulation": 1}
    return ev.read_reservoirs(pd.DataFrame(usual | columns))


def read_curve(fill=(0, 50, 100), value=(30, 20, 10)):
    return ev.read_water_values(pd.DataFrame({"fill": fill, "value (EUR/MWh)": value}))


@pytest.fixture
def read_rows(tmp_path):
    def read(rows, header="", **options):
        np.savetxt(tmp_path / "values.txt", rows, "%g", "\t", header=header, comments="")
        return ev.read_water_values(tmp_path / "values.txt", "EUR/MWh", **options)

    return read


@pytest.mark.parametrize(
    ("column", "quiet", "warned", "words"),
    [
        ("energy_equivalent", [1, 9.5], [1, 10.5], "over 3,600 m"),
        ("energy_equivalent", [0.001, 0.0052], [0.001, 0.0048], "under 2 m"),
        # The medians are 9.5 and 10.5 years.
        ("regulation", [1, 18], [1, 20], "over 10 for most"),
        ("annual_inflow", [1, 6.8e6], [1, 7.2e6], "more than any river"),
        ("max_discharge", [1, 240_000], [1, 260_000], "more than any river"),
        ("max_limit", [0.5, 1.05], [0.5, 0.95], "almost empty"),
        # Each reservoir holds 100 Mm³.
        ("max_limit", [9_500, 50_000], [10_500, 50_000], "over 100 times"),
    ],
)
def test_figures_that_suggest_another_unit(column, quiet, warned, words):
    assert getattr(read_lakes(**{column: quiet}), column).tolist() == quiet
    with pytest.warns(ev.InputWarning, match=words):
        read_lakes(**{column: warned})


def test_limits_below_1_look_like_fractions_in_reservoirs_from_50_mm3():
    assert read_lakes(max_volume=[48, 100], max_limit=0.9).max_limit.tolist() == [0.9, 0.9]
    with pytest.warns(ev.InputWarning, match="almost empty"):
        read_lakes(max_volume=[52, 100], max_limit=0.9)


def test_a_row_of_sums_may_be_half_a_per_cent_off():
    names = ["A", "B", "Til sammen"]
    assert len(read_lakes(name=names, max_volume=[600, 394.8, 1000])) == 3
    with pytest.warns(ev.InputWarning, match="the sum of other rows"):
        read_lakes(name=names, max_volume=[600, 395.2, 1000])


@pytest.mark.parametrize(
    ("heading", "accepted", "refused", "words"),
    [
        ("min_volume (%)", 100, 101, "at most 100 %"),
        # Energy may pass the full reservoir's 100 GWh by a share of 1e-12.
        ("min_volume (GWh)", 100 + 0.95e-10, 100 + 1.05e-10, "above max_volume"),
    ],
)
def test_a_minimum_may_be_the_full_volume(heading, accepted, refused, words):
    assert read_lakes(**{heading: accepted}).min_volume.tolist() == [100, 100]
    with pytest.raises(ev.InputError, match=words):
        read_lakes(**{heading: refused})


def read_limit(week, reservoirs=1):
    lakes = {"max_volume": 100, "energy_equivalent": 1, "regulation": 1}
    lakes["name"] = [f"R{n}" for n in range(reservoirs)]
    limits = pd.DataFrame({"name": ["R0"], "week": [week], "min_volume": [5]})
    return ev.read_reservoirs(pd.DataFrame(lakes), limits=limits)


def test_limits_may_end_in_any_week_but_53():
    assert [len(read_limit(week).min_volume) for week in (52, 54)] == [52, 104]
    with pytest.raises(ev.InputError, match="would start a second year"):
        read_limit(53)


def test_over_10_million_weekly_limits_are_refused():
    # The largest accepted table is slow to check, so the message stands for that side.
    with pytest.raises(ev.SizeLimitError, match=r"10,036,000, and the limit is 10,000,000$"):
        read_limit(52_000, reservoirs=193)


@pytest.mark.parametrize(
    ("accepted", "refused"),
    [
        pytest.param([0.95e-6, 50, 100], [1.05e-6, 50, 100], id="empty"),
        pytest.param([0, 50, 100 - 0.95e-4], [0, 50, 100 - 1.05e-4], id="full"),
    ],
)
def test_the_ends_of_the_fillings_may_be_rounded(accepted, refused):
    assert read_curve(accepted).points == 3
    with pytest.raises(ev.InputError, match="fillings must run from"):
        read_curve(refused)


def test_a_first_heading_may_lie_2_per_cent_of_a_step_from_an_even_filling(read_rows):
    # A step is 50, so the middle may lie 1 away.
    assert read_rows([[20, 30, 10]], "50.95%\t0%\t100%").table.ravel().tolist() == [30, 20, 10]
    with pytest.raises(ev.InputError, match="out of line with the other fillings"):
        read_rows([[20, 30, 10]], "51.05%\t0%\t100%")


def test_a_table_is_upside_down_if_it_rises_ten_times_as_much_as_it_falls():
    assert read_curve(value=[1, 0, 9.5]).points == 3
    with pytest.raises(ev.InputError, match="upside down"):
        read_curve(value=[1, 0, 10.5])


def test_a_table_that_rises_by_a_millionth_is_flat():
    assert read_curve(value=[100, 100, 100 + 0.95e-4]).points == 3
    with pytest.raises(ev.InputError, match="upside down"):
        read_curve(value=[100, 100, 100 + 1.05e-4])


@pytest.mark.parametrize(("accepted", "refused"), [(364, 365), (367, 366)])
def test_rows_that_are_as_many_as_the_days_of_a_year(read_rows, accepted, refused):
    assert read_rows([[30, 20, 10]] * accepted, "0\t50\t100").last_week == accepted
    with pytest.raises(ev.InputError, match="look like days"):
        read_rows([[30, 20, 10]] * refused, "0\t50\t100")


def test_three_rows_can_look_like_pairs_of_filling_and_value(read_rows):
    assert read_rows([[100, 0]], "0\t100").points == 2
    with pytest.raises(ev.InputError, match="look like pairs"):
        read_rows([[50, 30], [100, 0]], "0\t100")


def test_a_column_can_look_like_fillings_among_up_to_three(read_rows):
    rows = np.array([[0, 0, 0, 0], [100, 30, 20, 10]])
    assert read_rows(rows, order="empty_to_full").points == 4
    with pytest.raises(ev.InputError, match="like fillings"):
        read_rows(rows[:, :3], order="empty_to_full")


def antares_days(rises, weeks):
    """The first `weeks` rise at so many of their 100 steps. All other steps fall."""
    steps = np.full((365, 101), -2)
    steps[: 7 * weeks, 1 : 2 * rises : 2] = 1
    return 300 + steps.cumsum(axis=1)


@pytest.mark.parametrize(
    ("accepted", "refused"),
    [
        pytest.param((33, 52), (34, 52), id="a third of the steps"),
        pytest.param((50, 26), (50, 27), id="half of the weeks"),
    ],
)
def test_an_antares_table_that_zigzags(read_rows, accepted, refused):
    assert read_rows(antares_days(*accepted)).points == 101
    with pytest.raises(ev.InputError, match="zigzags like this"):
        read_rows(antares_days(*refused))


def test_the_means_of_the_zigzag_form_may_rise_a_tenth_as_much_as_its_columns(read_rows):
    def days(last):
        return [[0, 220] + [0, 20] * 49 + [last]] * 365

    # The means rise by last / 2 and the columns by 1,180 + last, so the limit is at 295.
    assert read_rows(days(285)).table[0, 0, 0, 0, 1] == 110
    with pytest.raises(ev.InputError, match="zigzags like this"):
        read_rows(days(305))


def lake(week=1, inflow=10, cycle=52):
    return detd(module(1, "A", 100, 1, rules=[(2, 2, [(week, 5)])], inflow=inflow), cycle=cycle)


@pytest.mark.parametrize(
    ("name", "accepted", "refused", "words"),
    [
        ("cycle", 520, 572, "data cycle"),
        ("week", 520, 521, "a week from"),
        ("inflow", 0.95e30, 1.05e30, "a regulated inflow"),
        ("inflow", -0.95e30, -1.05e30, "a regulated inflow"),
    ],
)
def test_the_ranges_in_a_detd_file(tmp_path, name, accepted, refused, words):
    path = tmp_path / "A.DETD"
    path.write_text(lake(**{name: accepted}))
    assert ev.read_detd(path).modules[0].max_volume == 100
    path.write_text(lake(**{name: refused}))
    with pytest.raises(ev.FileFormatError, match=words):
        ev.read_detd(path)


def test_three_small_figures_look_like_fractions_in_reservoirs_from_10_mm3():
    three = {"name": ["A", "B", "C"], "min_volume": 0.5}
    read_lakes(**three, max_volume=[1, 1, 9.5])
    read_lakes(**three | {"min_volume": [0.5, 0.5, 1.05]})
    read_lakes(**three | {"min_volume": 1})
    with pytest.warns(ev.InputWarning, match="as fraction"):
        read_lakes(**three, max_volume=[1, 1, 10.5])


def test_maximums_up_to_100_look_like_per_cent_in_reservoirs_from_500_mm3():
    read_lakes(max_volume=[490, 900], max_limit=95)
    read_lakes(max_volume=[510, 900], max_limit=[95, 105])
    with pytest.warns(ev.InputWarning, match="as %"):
        read_lakes(max_volume=[510, 900], max_limit=95)


@pytest.mark.parametrize(
    ("heading", "quiet", "warned"),
    [("max_limit (%)", [0.5, 1.05], [0.5, 1]), ("regulation (%)", [0.5, 3.1], [0.5, 2.9])],
)
def test_per_cent_that_may_be_a_hundredth_of_what_excel_shows(heading, quiet, warned):
    lakes = {"name": ["A", "B"], "max_volume": 100, "energy_equivalent": 1, "annual_inflow": 9}
    ev.read_reservoirs(pd.DataFrame(lakes | {heading: quiet}))
    with pytest.warns(ev.InputWarning, match="Excel stores"):
        ev.read_reservoirs(pd.DataFrame(lakes | {heading: warned}))


@pytest.mark.parametrize("quiet", [(0, 0, 0, 0), (0, 0, -1, -2), (0.1, -1, -2, -3)])
def test_values_look_like_a_gradient_if_most_are_negative_and_none_positive(quiet):
    fill = (0, 33.33, 66.67, 100)
    read_curve(fill, quiet)
    with pytest.warns(ev.InputWarning, match="change their sign"):
        read_curve(fill, (0, -1, -2, -3))
