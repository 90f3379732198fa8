"""`reconcile` against a solver that was written from SINTEF's text alone, on the real areas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import endvalue as ev
import mixes
import other_side

INPUTS = ("max_volume", "min_volume", "max_limit", "regulation", "energy_equivalent")
# The options that are found may rightly have thresholds that miss the curve.
pytestmark = pytest.mark.filterwarnings("ignore::endvalue.ThresholdWarning")


@pytest.mark.parametrize("seed", range(100))
def test_the_options_found_give_their_layers(shared, seed):
    rng = np.random.default_rng(seed)
    reservoirs, values, area = mixes.draw_area(shared, seed)
    reading, conventions = mixes.draw_reading(rng), mixes.draw_conventions(rng)
    has_values, given = conventions.get("with_value", True), {}
    if reading["snow_level"] % 1 and not has_values:
        given["snow_level"] = reading["snow_level"]
    table = mixes.their_table(area, reading=reading, **conventions)
    found = ev.reconcile(reservoirs, values, table, **given)
    assert found.ok, f"{reading}\n{conventions}\n{found}"

    ours = ev.disaggregate_weeks(reservoirs, values, found.weeks, **found.options)
    sizes, worth = other_side.layers(area, mixes.YEAR, other_side.Reading(**reading))
    # A rounded table tells their sizes only to its last place.
    place = 10.0 ** -conventions.get("decimals", 12) / conventions.get("volume_factor", 1)
    share = 10.0 ** (1 - conventions.get("significant_digits", 13))
    slack = 1e-6 * area.max_volume[:, None] + 1.1 * (place + share * sizes)
    assert (np.abs(ours.sizes - sizes) <= slack).all()
    if has_values:
        assert_allclose(ours.values, worth, rtol=0, atol=1e-4 * worth.max())


@pytest.mark.parametrize("kind", INPUTS)
def test_a_changed_input_is_never_ok_and_is_named_first(shared, kind):
    """Each input gets 20 cases in which the change moves a layer. Half have other conventions."""
    named, seed = [], 1000 * INPUTS.index(kind)
    while len(named) < 20:
        rng, seed = np.random.default_rng(seed), seed + 1
        reservoirs, values, area = mixes.draw_area(shared, seed)
        changed, name = mixes.with_one_change(area, kind, rng)
        conventions = mixes.draw_conventions(rng) if len(named) % 2 else {}
        before, after = (mixes.their_table(x, **conventions) for x in (area, changed))
        unit = conventions.get("volume_factor", 1)
        if len(before) == len(after) and np.allclose(
            before.size_mm3, after.size_mm3, 0, 1e-3 * unit
        ):
            continue
        found = ev.reconcile(reservoirs, values, after, snow_level=1)
        assert not found.ok, (seed, name)
        first = (found.suspects or found.remainder)[0]
        named.append(first.reservoir == name and str(found).split("'")[1] == name)
        if not conventions:
            assert [(x.reservoir, x.input) for x in found.suspects] == [(name, kind)]
            assert "With those inputs, the layers would agree." in found.notes
    assert sum(named) >= 18


@pytest.mark.parametrize("full_level", ["limit", "solved"])
def test_algorithm_1_as_written_is_named_and_is_no_match(shared, full_level):
    reservoirs, values, area = mixes.real_area(shared, "SORLAND")
    table = mixes.their_table(
        area, range(48, 53), {"algorithm": "letter", "full_level": full_level}
    )
    found = ev.reconcile(reservoirs, values, table, snow_level=1, seasons=ev.Seasons())
    assert (found.ok, found.suspects) == (False, ())
    assert "Algorithm 1 as written" in found.notes[0]


@pytest.mark.parametrize(
    ("reading", "note"),
    [
        ({"smoothing_weeks": 2, "smoothing_of": "sizes"}, "near a change of season"),
        ({"smoothing_weeks": 2, "smoothing_weights": "week end"}, "near a change of season"),
        ({"damping_volume": "limit"}, "Sizes differ"),
        ({"energy_span": "physical"}, "Sizes differ"),
    ],
)
def test_a_reading_that_we_lack_is_no_match_and_blames_no_input(shared, reading, note):
    reservoirs, values, area = mixes.real_area(shared, "SOROST")
    found = ev.reconcile(reservoirs, values, mixes.their_table(area, reading=reading))
    assert (found.ok, found.suspects) == (False, ())
    assert note in found.notes[0]


def test_module_numbers_are_those_of_the_file_and_no_guess(shared):
    reservoirs, values, area = mixes.real_area(shared, "TELEMARK")
    table = mixes.their_table(area, [30], module_numbers=True)
    assert ev.reconcile(reservoirs.select("TELEMARK"), values, table).ok
    one, other = area.numbers[:2]
    swapped = table.replace({"reservoir": {one: other, other: one}})
    found = ev.reconcile(reservoirs, values, swapped)
    assert not found.ok
    assert found.suspects[0].reservoir in area.names[:2]


def test_a_buffer_that_they_include_is_named(shared):
    path = shared / "detd" / "TELEMARK.DETD"
    reservoirs, values, _ = mixes.real_area(shared, "TELEMARK")
    everything = ev.read_reservoirs(path, pumps=False, include_buffers=True)
    table = mixes.their_table(mixes.as_area(everything, values), [10, 30])
    found = ev.reconcile(reservoirs, values, table)
    assert not found.ok
    assert {x.reservoir for x in found.suspects} == set(reservoirs.excluded)
    assert found.notes[0] == "With those inputs, the layers would agree."
