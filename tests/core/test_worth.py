"""What the water is worth, and why."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import endvalue as ev
from samples import many


def example(**options):
    """A's layers are 0, 0, 10 and 20 Mm³ above 70, and B's 20, 20, 10 and 0 up to 50."""
    lakes = ev.Reservoirs(
        ["A", "B", "Pond"],
        [100, 100, 5],
        2,
        [0.5, 1, 1],
        area="North",
        min_volume=[70, 0, 0],
        max_limit=[100, 50, 5],
        follows_target=[False, False, True],
    )
    values = ev.WaterValues([50, 40, 30, 20, 10], unit="EUR/MWh")
    return ev.disaggregate(lakes, values, 30, **options)


def test_the_chain_from_volume_to_value():
    worth = example().explain({"B": 25}, fillings={"A": 0.85})
    assert {name: column.tolist() for name, column in worth.items()} == {
        "area": ["North", "North"],
        "reservoir": ["A", "B"],
        "volume_mm3": [85, 25],
        "filling": [0.85, 0.25],
        "layer": [3, 1],
        "area_filling": [1, 0.5],
        "value_per_mwh": [10, 30],
        "value_per_mm3": [20_000, 60_000],
        "total_value": pytest.approx([7_500_000, 1_900_000]),
    }
    pd.testing.assert_frame_equal(worth.to_pandas(), pd.DataFrame(worth))
    assert "9,400,000" in worth._repr_html_()


def test_below_the_minimum_and_above_the_limit():
    worth = example().explain([10, 80])
    assert worth["layer"].tolist() == [-1, 4]
    assert_array_equal(worth["area_filling"], [0, np.nan])
    assert worth["value_per_mwh"].tolist() == [50, 0]
    assert worth["value_per_mm3"].tolist() == [100_000, 0]


@pytest.mark.parametrize(("rule", "filling", "value"), [("mean", 0.375, 35), ("lower", 0.25, 40)])
def test_the_place_on_the_curve_follows_layer_value(rule, filling, value):
    worth = example(layer_value=rule).explain({"B": 25})
    assert (worth["area_filling"].tolist(), worth["value_per_mwh"].tolist()) == ([filling], [value])


def test_each_area_is_priced_on_its_own_curve():
    lakes, values = ev.demo.study()
    end = ev.disaggregate(lakes, values, 12.5, snow_level=1)
    worth = end.explain(0.6 * end.upper + 0.4 * end.lower).to_pandas()
    for row, equivalent in zip(worth.itertuples(), end.energy_equivalent, strict=True):
        curve = values[row.area].curve(12.5, snow_level=1)
        on_curve = np.interp(row.area_filling, np.linspace(0, 1, len(curve)), curve)
        assert row.value_per_mwh == pytest.approx(on_curve)
        assert row.value_per_mm3 == pytest.approx(1000 * on_curve * equivalent)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "give today's volumes"),
        ({"volumes": {"C": 1}}, "found a volume for 'C'"),
        ({"volumes": {"B": 101}}, "'B' holds 0 to 100"),
        ({"fillings": {"B": 25}}, "divide per cent by 100"),
        ({"volumes": {"B": 1}, "fillings": {"B": 0.5}}, "both a volume and a filling"),
        ({"volumes": {"Pond": 1}}, "predefined volume"),
    ],
)
def test_bad_volumes(arguments, message):
    with pytest.raises(ev.InputError, match=message):
        example().explain(**arguments)


def test_an_excluded_reservoir_is_named():
    with pytest.warns(ev.InputWarning, match="'Pond'.*include_buffers=True"):
        assert example().explain({"Pond": 1, "A": 80})["reservoir"].tolist() == ["A"]


@pytest.mark.parametrize("points", [2, 7, 51, 127, 400])
def test_many_scenarios_equal_the_plain_sum_over_segments(points):
    rng = np.random.default_rng(points)
    values = ev.WaterValues(np.sort(rng.uniform(-20, 90, points))[::-1])
    end = ev.disaggregate(many(23), values, 30)
    volumes = np.asfortranarray(rng.random((3, 40, 23)) * end.max_volume)
    volumes[0, :3] = 0 * end.lower, end.lower, end.max_volume
    before = volumes.copy()
    sizes, values = end.segments()
    starts = np.column_stack([np.zeros(23), end.targets])
    held = np.clip(before[..., None] - starts, 0, sizes)
    assert_allclose(end.value_at(volumes), (held * values).sum(axis=-1), rtol=1e-13, atol=1e-9)
    highest = (((starts <= before[..., None]) & (sizes > 0)) * np.arange(points + 1)).max(axis=-1)
    assert_array_equal(end.marginal_value_at(volumes), values[np.arange(23), highest])
    assert_array_equal(volumes, before)
