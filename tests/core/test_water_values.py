import numpy as np
import pytest
from numpy.testing import assert_allclose

import endvalue as ev
from samples import pair


def unique_table(weeks):
    """Each cell spells its own place: week, price, snow, inflow, and points from full."""
    week, price, snow, inflow, point = np.ix_(weeks, range(2), range(3), range(4), range(5))
    return week * 10_000 + price * 1000 + snow * 100 + inflow * 10 + (4 - point)


@pytest.mark.parametrize("first_week", [0, 1])
def test_no_week_level_or_filling_is_off_by_one(tmp_path, first_week):
    table = ev.WaterValues(unique_table(range(first_week, 61)), first_week=first_week)
    ev.write_vverd(tmp_path / "a.SAMK", table)
    stored = ev.read_water_values(tmp_path / "a.SAMK", "mu/GWh")
    levels = {"price_level": 1, "snow_level": 2, "inflow_level": 3}
    for values in (table, stored):
        assert values.curve(7, **levels).tolist() == [71234, 71233, 71232, 71231, 71230]
        result = ev.disaggregate_weeks(pair(), values, [60, 1, 30], method="equal", **levels)
        assert result.values[:, 0, 0].tolist() == [601233, 11233, 301233]
        assert result.values[:, 0, -1].tolist() == [601230, 11230, 301230]
        assert result.below_minimum_value[:, 0].tolist() == [601234, 11234, 301234]


def test_fractional_levels_interpolate_on_every_axis():
    values = ev.WaterValues(unique_table([1, 2]))
    curve = values.curve(2, snow_level=1.5, price_level=0.25, inflow_level=2.5)
    assert_allclose(curve, 20_000 + 250 + 150 + 25 + np.array([4, 3, 2, 1, 0]))


def test_one_year_and_one_curve_repeat_and_nothing_else():
    rows = np.arange(1, 54)[:, None] * [2, 1]
    assert [ev.WaterValues(rows[:52]).curve(week)[1] for week in (60, 104, 0)] == [8, 52, 52]
    assert ev.WaterValues([3, 1]).curve(999).tolist() == [3, 1]
    for week in (0, 54):
        with pytest.raises(ev.InputError, match=f"week {week} lies outside.*weeks 1 to 53"):
            ev.WaterValues(rows).curve(week)


@pytest.mark.parametrize(
    ("levels", "message"),
    [
        ({}, "3 snow levels; choose one of 0, 1, 2"),
        ({"snow_level": 3}, "snow_level 3 lies outside"),
        ({"snow_level": -0.1}, "count from 0"),
        ({"snow_level": np.nan}, "nan lies outside"),
        ({"snow_level": [0, 1]}, "one for each of the 1 weeks"),
        ({"snow_level": 0, "price_level": 1}, "price_level 1 lies outside"),
    ],
)
def test_bad_levels(levels, message):
    with pytest.raises(ev.InputError, match=message):
        ev.WaterValues(np.ones((2, 3, 4))).curve(1, **levels)


def test_all_problems_are_reported_at_once():
    table = np.ones((3, 2, 5))
    table[2, 1, 1] = np.nan
    with pytest.raises(ev.InputError, match="week 3, snow level 1, 25 % filling") as caught:
        ev.WaterValues(table, order="down", unit="EUR")
    assert len(caught.value.problems) == 3


@pytest.mark.parametrize(
    "table", [[1], [], 5, [[1, 2], [3]], np.ones((1, 1, 1, 2)), np.ones(10_002), [np.inf, 1]]
)
def test_bad_tables(table):
    with pytest.raises(ev.InputError):
        ev.WaterValues(table)


@pytest.mark.parametrize(
    ("unit", "factor"),
    [("mu/GWh", 1), ("NOK/MWh", 1e3), ("eur / mwh", 1e3), ("øre/kWh", 1e4), ("cent/kWh", 1e4)],
)
def test_units(unit, factor):
    end = ev.disaggregate(pair(energy_equivalent=[2, 0.5]), ev.WaterValues([9, 3], unit=unit), 30)
    assert end.values.tolist() == [[6 * factor], [1.5 * factor]]


@pytest.mark.parametrize("unit", ["MWh", "EUR/Mm3", "pence/kWh", "", None])
def test_unknown_units(unit):
    with pytest.raises(ev.InputError, match="unknown water value unit"):
        ev.WaterValues([2, 1], unit=unit)


def test_four_axes_are_refused_with_the_way_round():
    table = np.ones((52, 1, 2, 1)) * np.linspace(50, 1, 51)
    with pytest.raises(ev.InputError, match=r"Four axes.*table\[:, :, :, None\]"):
        ev.WaterValues(table)
    assert ev.WaterValues(table[:, :, :, None]).snow_levels == 2


def test_a_huge_view_is_refused_before_it_is_copied():
    with pytest.raises(ev.SizeLimitError, match="water values"):
        ev.WaterValues(np.broadcast_to(1.0, (10**8, 10_001)))


@pytest.mark.parametrize(
    ("weeks", "stand_ins"),
    [(156, [51, 52, 105, 122]), (60, [51, 52, 53, 18]), (10, [1, 1, 1, 10])],
)
def test_a_week_outside_the_table_takes_the_same_week_of_the_nearest_year(weeks, stand_ins):
    numbered = ev.WaterValues([[week, 0] for week in range(1, weeks + 1)])
    assert numbered.nearest_curves([-1, 0, 157, 174], [0.0] * 3)[:, 0].tolist() == stand_ins
