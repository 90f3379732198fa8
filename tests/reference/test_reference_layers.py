from fractions import Fraction as F

import pytest

from endvalue.reference import (
    Reservoir,
    Seasons,
    algorithm_1,
    algorithm_2,
    anchors,
    layer_sizes,
    layer_values,
    monotone,
    solve_equations,
    target_volumes,
)

PAIR = [Reservoir(F(100), F(1), F(1, 2)), Reservoir(F(100), F(1), F(1))]

both_solvers = pytest.mark.parametrize("solve", [algorithm_1, solve_equations])


def always(*values):
    return lambda week: [F(value) for value in values]


def test_limits_by_week():
    assert Reservoir(100, 1, 1).limits(7) == (0, 100)
    assert Reservoir(100, 1, 1, min_volume=[5], max_limit=[200]).limits(99) == (5, 100)
    yearly = Reservoir(100, 1, 1, min_volume=range(1, 53))
    assert [yearly.limits(week)[0] for week in (0, 1, 52, 60)] == [52, 1, 52, 8]
    short = Reservoir(100, 1, 1, max_limit=[10, 20, 30])
    assert [short.limits(week)[1] for week in (-1, 2, 53)] == [10, 20, 30]
    with pytest.raises(ValueError, match="week 3"):
        Reservoir(100, 1, 1, min_volume=[60], max_limit=[50]).limits(3)


@pytest.mark.parametrize(
    ("regulation", "inflow", "slope"),
    [
        (F(2), F(400), 50),
        (None, F(400), 400),
        (F(0), F(400), 400),
        (None, None, F(1, 10**4)),
        (None, F(0), F(1, 10**4)),
        (F(10**9), None, F(1, 10**4)),
        (F(1, 10**9), None, 10**8),
    ],
)
def test_slope(regulation, inflow, slope):
    assert Reservoir(F(100), F(1), regulation, inflow).slope == slope


def test_progress():
    weeks = (19, 40, 41, 3, 18, 70)
    assert [Seasons().progress(week) for week in weeks] == [0, 0, F(1, 30), F(1, 2), 1, 1]
    assert [Seasons(10, 20).progress(week) for week in (10, 15, 20, 21)] == [0, F(1, 2), 1, 0]


@both_solvers
def test_filling_season_targets(solve):
    assert target_volumes(PAIR, 30, always(5, 4, 3, 2, 1), solve=solve) == [
        [0, 0, F(100, 3), F(200, 3), 100],
        [0, 50, F(200, 3), F(250, 3), 100],
    ]


@both_solvers
def test_depletion_season(solve):
    # Week 3 is halfway. The threshold 12.5 is met at 62.5 % or 125 GWh, which spreads as 50, 75.
    curve_of = always(25, 15, 5)
    assert anchors(PAIR, 3, curve_of, solve=solve) == [75, F(175, 2)]
    # 100 GWh lies 62.5 below the anchors, taken two to one.
    assert algorithm_2(PAIR, 3, F(100), curve_of, solve=solve) == [F(100, 3), F(200, 3)]


def test_thresholds_outside_the_curve_give_the_limits():
    area = [Reservoir(100, 1, 1, min_volume=[20]), Reservoir(10, 0, 9, max_limit=[8])]
    assert anchors(area, 18, always(10, 10, 1)) == [20, 0]
    assert anchors(area, 18, always(90, 50, 11)) == [100, 8]


def test_a_flat_curve_meets_the_threshold_at_its_lowest_filling():
    assert anchors(PAIR[:1], 18, always(20, 10, 10, 10, 0)) == [25]


@pytest.mark.parametrize(("week", "closing"), [(41, 70), (3, 18), (18, 18), (-3, 18)])
def test_the_closing_week_can_supply_the_curve(week, closing):
    def curve_of(w):
        return [99, 99] if w == closing else [0, 0]

    assert anchors(PAIR, week, curve_of, depletion_curve="end") == [100, 100]


def test_equal_shares():
    idle = [Reservoir(90, 0, 1, min_volume=[30]), Reservoir(5, 1, 1, min_volume=[5])]
    assert layer_sizes(idle, 3, always(30, 20, 10, 0)) == [[20] * 3, [0] * 3]
    assert layer_sizes(PAIR, 3, always(3, 2, 1), method="equal") == [[50, 50], [50, 50]]


@both_solvers
def test_smoothing_blends_the_two_sides(solve):
    # Week 18 has anchors 0, 0 and layers 200/3, 100/3. Week 19 has them the other way round.
    def first(week):
        return layer_sizes(PAIR, week, always(3, 2, 1), smoothing=1, solve=solve)[0]

    assert first(18) == first(70) == [F(175, 3), F(125, 3)]
    assert first(19) == [F(125, 3), F(175, 3)]
    assert first(20) == [F(100, 3), F(200, 3)]


def test_smoothing_skips_weeks_without_a_range():
    held = Reservoir(F(100), F(1), F(1, 2), min_volume=[F(100)] * 18 + [F(0)])
    area = [held, PAIR[1]]
    assert layer_sizes(area, 18, always(3, 2, 1), smoothing=2)[0] == [0, 0]
    assert layer_sizes(area, 19, always(3, 2, 1), smoothing=2)[0] == [F(100, 3), F(200, 3)]


@both_solvers
def test_fractions_stay_exact_all_year(solve):
    area = [
        Reservoir(F(70), F(1, 3), None, F(110), min_volume=[F(week) for week in range(52)]),
        Reservoir(F(30), F(2, 7), None),
        Reservoir(F(10), F(0), F(3)),
    ]
    for week in range(1, 53):
        sizes = layer_sizes(area, week, always(31, 17, 11, 2), smoothing=2, solve=solve)
        assert all(isinstance(size, F) and size >= 0 for row in sizes for size in row)
        assert [sum(row) for row in sizes] == [71 - week, 30, 10]


@pytest.mark.parametrize(
    "option", [{"method": "x"}, {"depletion_curve": "x"}, {"smoothing": 12}, {"smoothing": -1}]
)
def test_bad_options_are_refused(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        layer_sizes(PAIR, 30, always(2, 1), **option)


@pytest.mark.parametrize(
    ("rule", "values"), [("upper", [12, 4]), ("lower", [20, 12]), ("mean", [16, 8])]
)
def test_layer_value_rules(rule, values):
    assert layer_values([Reservoir(1, 2, 1)], [10, 6, 2], layer_value=rule) == [values]


@pytest.mark.parametrize(
    ("unit", "factor"),
    [("kr/gwh", 1), ("EUR/MWh", 1e3), ("Øre/kWh", 1e4), ("ct/kWh", 1e4), ("NOK/kWh", 1e6)],
)
def test_units(unit, factor):
    assert layer_values([Reservoir(1, 1, 1)], [2, 1], unit) == [[factor]]


def test_an_unknown_unit_is_refused():
    with pytest.raises(ValueError, match="EUR/TWh"):
        layer_values(PAIR, [2, 1], "EUR/TWh")


def test_monotone():
    assert monotone([100, 50, 50.00005, -1]) == [100, 50, 50, -1]
    assert monotone([9, 4, 3, 8, 1]) == [9, 5, 5, 5, 1]
    assert monotone([0, 0]) == [0, 0]


def test_an_end_filling_takes_the_place_of_the_thresholds():
    # 25 % is 50 GWh. From full, A gives two thirds of the 150: (0, 50). Week 3 is halfway there.
    seasons = Seasons(end_filling=F(1, 4))
    assert anchors(PAIR, 3, always(900, 800), seasons=seasons) == [50, 75]


def test_a_fractional_week_blends_two_whole_ones():
    rising = [Reservoir(F(100), F(1), F(1), min_volume=[F(20), F(60)])]
    assert layer_sizes(rising, F(5, 4), always(3, 2, 1)) == [[35, 35]]
