"""Check the independent implementation against small cases worked out in the comments."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from other_side import Area, Conventions, Reading, layers, table


def pair(curve=(30, 10, 0), lower=(0, 0), upper=(100, 100)):
    """Give two reservoirs of 100 GWh, where A moves three times as fast as B."""
    return Area(
        name="North",
        names=["A", "B"],
        numbers=[7, 9],
        max_volume=np.array([100.0, 100.0]),
        energy_equivalent=np.ones(2),
        regulation=np.array([1.0, np.nan]),
        annual_inflow=np.full(2, 100 / 3),
        lower=np.tile(np.array(lower, dtype=float), (52, 1)),
        upper=np.tile(np.array(upper, dtype=float), (52, 1)),
        curves=np.tile(np.array(curve, dtype=float), (157, 1, 1)),
    )


def sizes(area, week, **switches):
    return layers(area, [week], Reading(**switches))[0][0]


@pytest.mark.parametrize("algorithm", ["exact", "letter"])
def test_filling_shares_the_free_room_three_to_one(algorithm):
    # At 150, 100 and 50 GWh, A holds 62.5, 25 and 0, the last because it meets its minimum.
    found = sizes(pair(curve=(40, 30, 20, 10, 0)), 30, algorithm=algorithm)
    assert_allclose(found, [[0, 25, 37.5, 37.5], [50, 25, 12.5, 12.5]])


def test_computed_regulation_makes_the_pair_alike():
    assert_allclose(sizes(pair(), 30, regulation="computed"), 50)


def test_depletion_tapers_towards_the_end_targets():
    # Week 3 is halfway, and 12.5 lies at 50 GWh, so the end is (0, 50) and the taper (50, 75).
    # Taking 25 GWh from the taper, three to one, leaves (31.25, 68.75) at the middle level.
    assert_allclose(sizes(pair(curve=(25, 0, 0)), 3), [[31.25, 68.75], [68.75, 31.25]])
    # The first point below 12.5 is at 100 GWh, which gives the filling season's targets.
    found = sizes(pair(curve=(25, 0, 0)), 3, threshold_search="first point")
    assert_allclose(found, [[25, 75], [75, 25]])


def test_the_letter_keeps_a_reservoir_fixed_that_should_be_freed():
    # The middle level of 90 GWh first gives (17.5, 72.5), so A is fixed at its minimum of 20.
    # B then stops at its limit of 60, although 90 GWh needs A to hold 30.
    area = pair(lower=(20, 0), upper=(100, 60))
    assert_allclose(sizes(area, 30), [[10, 70], [60, 0]])
    assert_allclose(sizes(area, 30, algorithm="letter"), [[0, 80], [60, 0]])


def test_smoothing_weighs_the_two_sides():
    # A's bottom layer is 25 in week 19, and 37.5 in week 18, where the taper is (0, 50).
    area = pair(curve=(20, 0, 0))
    found = [sizes(area, week, smoothing_weeks=1)[0, 0] for week in (18, 19, 20)]
    assert_allclose(found, [0.75 * 37.5 + 0.25 * 25, 0.25 * 37.5 + 0.75 * 25, 25])


def test_only_shares_fill_a_range_that_changes():
    area = pair()
    area.upper[18, 0] = 60
    assert_allclose(sizes(area, 19, smoothing_weeks=1).sum(axis=1), [70, 100])
    assert_allclose(sizes(area, 19, smoothing_weeks=1, smoothing_of="shares").sum(1), [60, 100])


def test_table_follows_its_conventions():
    # The middle level is 110 GWh, which leaves 32.5 in A and 77.5 in B.
    conventions = Conventions(
        from_top=True,
        first_layer=1,
        negative_costs=True,
        value_factor=1e-3,
        week_offset=-1,
        minimum_row="where needed",
        module_numbers=True,
        decimals=6,
        with_area=False,
    )
    columns = table(pair(lower=(20, 0)), [30], Reading(), conventions)
    assert {name: column.tolist() for name, column in columns.items()} == {
        "week": [29] * 5,
        "reservoir": [7, 7, 7, 9, 9],
        "layer": [1, 2, 3, 1, 2],
        "start_mm3": [32.5, 20, 0, 77.5, 0],
        "size_mm3": [67.5, 12.5, 20, 22.5, 77.5],
        "value_per_mm3": [0, -10, -30, 0, -10],
    }


def test_a_misspelt_choice_is_refused():
    with pytest.raises(ValueError, match="algorithm"):
        Reading(algorithm="literal")
