import numpy as np
import pytest

import endvalue as ev
from samples import CURVE, pair


def test_all_problems_are_reported_at_once():
    lower = np.zeros((52, 4))
    lower[27:30, 3] = 11
    with pytest.raises(ev.InputError) as caught:
        ev.Reservoirs(
            ["A", "A", "C", "D"],
            [-1, 5, np.inf, 10],
            [1, np.nan, 1, 1],
            [1, 0, 1, 1],
            min_volume=lower,
        )
    assert isinstance(caught.value, ValueError)
    assert len(caught.value.problems) == 6
    for part in (
        "'A' is used 2 times",
        "'A': max_volume is -1",
        "'C': max_volume is inf",
        "energy_equivalent is nan",
        "give a regulation above 0, or an annual_inflow",
        "'D', week 28 and 2 more: min_volume 11 is above max_volume 10",
    ):
        assert part in str(caught.value)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"names": "AB"}, "list of names"),
        ({"names": []}, "no reservoirs"),
        ({"names": ["A", " "]}, "number 2 has no name"),
        ({"max_volume": [1, 2, 3]}, r"shape \(3,\); expected \(2,\)"),
        ({"max_volume": ["big", 2]}, "array of numbers"),
        ({"max_volume": [1j, 2]}, "complex"),
        ({"min_volume": np.zeros((2, 52))}, r"\(weeks, 2\)"),
        ({"min_volume": [np.nan, 0]}, "min_volume is nan"),
        ({"min_volume": [60, 0], "max_limit": [50, None]}, "60 is above max_limit 50"),
        ({"min_volume": np.zeros((3, 2)), "max_limit": np.ones((4, 2))}, "same weeks"),
        ({"follows_target": [2, 0]}, "true or false"),
        ({"area": ["North", None]}, "'B' has no area"),
        ({"discharge_to": ["C", None]}, "'C' is no reservoir"),
        ({"discharge_to": ["B", "A"]}, "routing loop: A -> B -> A"),
        ({"names": map(str, range(100_001))}, "limit is 100,000"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(ev.InputError, match=message):
        pair(**changes)


def test_regulation_is_given_or_computed_and_held_in_range():
    reservoirs = ev.Reservoirs(
        list("ABCDE"), 100, 1, [0.3, 0, None, 0, 1e-9], annual_inflow=[50, 400, 25, 0, 100]
    )
    assert reservoirs.degree_of_regulation().tolist() == [0.3, 0.25, 4, 1e6, 1e-6]
    assert reservoirs.degree_of_regulation(computed=True).tolist() == [2, 0.25, 4, 1e6, 1]
    with pytest.raises(ev.InputError, match="annual_inflow for 'A', 'B'"):
        ev.disaggregate(pair(), CURVE, 30, regulation="computed")


def test_weekly_limits_start_at_week_1_and_repeat_in_whole_years():
    weeks = np.arange(1, 105)[:, None] * [1, 0]
    reservoirs = pair(min_volume=weeks, max_limit=110 + weeks[:52])
    found = [tuple(limit[0] for limit in reservoirs.limits(week)) for week in (1, 54, 105, 0)]
    assert found == [(1, 111), (54, 112), (1, 111), (104, 120)]
    with pytest.raises(ev.InputError, match="cover weeks 1 to 10"):
        ev.disaggregate(pair(min_volume=weeks[:10]), CURVE, 11)


def test_input_arrays_are_copied_and_locked():
    volume = np.array([1.0, 2.0])
    reservoirs = pair(max_volume=volume)
    volume[0] = 9
    assert reservoirs.max_volume[0] == 1
    with pytest.raises(ValueError, match="read-only"):
        reservoirs.max_volume[0] = 9
    with pytest.raises(AttributeError, match="immutable"):
        reservoirs.names = ("C", "D")


def test_joining_selecting_and_pooling():
    north = pair(area="North", min_volume=np.full((52, 2), 5), discharge_to=["B", None])
    both = ev.Reservoirs.concat([north, pair(area="South", names=["A", "C"], min_volume=[7, 0])])
    assert both.labels == ("North/A", "B", "South/A", "C")
    assert both.limits(9)[0].tolist() == [5, 5, 7, 0]
    assert both.select("South").names == ("A", "C")
    assert both.as_one_area().discharge_to == ("B", "", "", "")
    with pytest.raises(ev.InputError, match="no area 'West'; found 'North', 'South'"):
        both.select("West")


def test_routes_pass_through_excluded_reservoirs():
    chain = ev.Reservoirs(
        list("ABC"), 1, 1, 1, follows_target=[0, 1, 0], discharge_to=["B", "C", ""]
    )
    assert chain.included.discharge_to == ("C", "")
