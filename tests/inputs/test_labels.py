"""What carries labels is read by label: never by position, and never as data."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import endvalue as ev
from samples import CURVE, pair

SEEDS = range(5)
NAMES = ["A", "B", "C", "D", "E"]
WEEKS = [17, 18, 30, 41]


def worked_example(names=("A", "B"), **changes):
    """At (85, 25) it is worth 3,750 and 950; at (50, 50), 2,500 and 1,600."""
    lakes = ev.Reservoirs(
        names, [100, 100], 1, [0.5, 1], min_volume=[70, 0], max_limit=[100, 50], **changes
    )
    return ev.disaggregate(lakes, ev.WaterValues([50, 40, 30, 20, 10]), 30)


def five():
    lakes = ev.Reservoirs(NAMES, [10, 20, 30, 40, 50], [1, 2, 3, 4, 5], [2, 1, 0.5, 3, 0.2])
    return ev.disaggregate(lakes, CURVE, 30)


def shuffle(table, seed):
    rng = np.random.default_rng(seed)
    if isinstance(table, xr.DataArray):
        mixed = table.isel({dim: rng.permutation(size) for dim, size in table.sizes.items()})
        return mixed.transpose(*rng.permutation(table.dims).tolist())
    if isinstance(table, pd.Series):
        return table.iloc[rng.permutation(len(table))]
    return table.iloc[rng.permutation(len(table)), rng.permutation(table.shape[1])]


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame([[85, 25], [50, 50]]),
        xr.DataArray([[85, 25], [50, 50]], dims=["scenario", "reservoir"]),
        xr.DataArray(pd.DataFrame([[85, 25], [50, 50]])),
        pd.DataFrame([[85, 25], [50, 50]], columns=pd.RangeIndex(2, name="number")),
        xr.DataArray([[85, 25], [50, 50]], [pd.RangeIndex(2, name=n) for n in ("run", "number")]),
        xr.DataArray([[25, 85], [50, 50]], dims=["run", "n"], coords={"name": ("n", ["B", "A"])}),
        pl.DataFrame(np.array([[85, 25], [50, 50]])),
        pd.DataFrame([[85, 25], [50, 50]], index=["wet", "dry"]),
        pd.DataFrame({"B": [25, 50], "A": [85, 50]}),
        pd.DataFrame([[25, 50], [85, 50]], index=["B", "A"]),
        pl.DataFrame({"B": [25, 50], "note": ["x", "y"], "A": [85, 50]}),
        {"A": pd.Series({"wet": 85, "dry": 50}), "B": pd.Series({"dry": 50, "wet": 25})},
    ],
)
def test_scenarios_in_any_table(table):
    assert_allclose(worked_example().value_at(table), [[3750, 950], [2500, 1600]])


def test_numeric_ids():
    end = worked_example(["101", "102"])
    assert_allclose(end.value_at(pd.DataFrame({102: [25], 101: [85]})), [[3750, 950]])
    assert_allclose(end.value_at({102.0: 25, 101.0: 85}), [3750, 950])
    for mistyped in (
        pd.DataFrame({101: [85], 12: [25]}),
        pd.Series([85, 25], index=range(100, 102)),
        xr.DataArray([85, 25], {"id": [101, 12]}),
    ):
        with pytest.raises(ev.InputError, match="no volume for '102'"):
            end.value_at(mistyped)


def test_columns_by_area_and_name():
    lakes = pair(names=["A", "A"], area=["N", "S"], energy_equivalent=[1, 2])
    end = ev.disaggregate(lakes, {"N": CURVE, "S": CURVE}, 30)
    # The bottom layer holds 30 Mm³, at 10 × the energy equivalent.
    assert_allclose(end.value_at(pd.DataFrame({"S/A": [20], "N/A": [10]})), [[100, 400]])
    assert_allclose(end.value_at(pd.DataFrame({("S", "A"): [20], ("N", "A"): [10]})), [[100, 400]])
    assert end.to_lp().labels == ("N/A", "S/A")


def test_rows_of_a_frame_and_things_without_order():
    end = worked_example()
    (row,) = pd.DataFrame({"B": [25], "A": [85]}).itertuples()
    assert_allclose(end.value_at(row), [3750, 950])
    with pytest.raises(ev.InputError, match="in order"):
        end.align({"x", "y"})
    with pytest.raises(ev.InputError, match="labelled differently"):
        end.value_at({"A": pd.Series({"wet": 85}), "B": pd.Series({"dry": 25})})
    with pytest.raises(ev.InputError, match="found a table"):
        ev.disaggregate_weeks(pair(), CURVE, pd.DataFrame([[30, 31]]))


@pytest.mark.parametrize("seed", SEEDS)
def test_shuffled_volumes_and_sizes(seed):
    end = five()
    volumes = np.random.default_rng(seed).random(5) * end.max_volume
    series = shuffle(pd.Series(volumes, NAMES), seed)
    for given in (series, series.to_dict(), xr.DataArray(series), series.to_frame().T):
        assert_array_equal(end.value_at(given).ravel(), end.value_at(volumes))
        assert_array_equal(end.marginal_value_at(given).ravel(), end.marginal_value_at(volumes))
        assert_array_equal(end.explain(given)["volume_mm3"], volumes)
    assert end.align(series) == volumes.tolist()
    sizes = shuffle(pd.DataFrame(end.sizes, NAMES), seed)
    assert_array_equal(end.with_sizes(sizes).sizes, end.sizes)
    batch = ev.disaggregate_weeks(end.reservoirs, CURVE, WEEKS)
    again = batch.with_sizes(shuffle(batch.to_xarray()["size_mm3"], seed))
    assert_array_equal(again.sizes, batch.sizes)


@pytest.mark.parametrize("seed", SEEDS)
def test_shuffled_arguments_of_reservoirs(seed):
    rng = np.random.default_rng(seed)
    volume, equivalent, lower = 1 + rng.random(5), rng.random(5), rng.random((52, 5))
    limits = pd.DataFrame(lower, pd.RangeIndex(1, 53, name="week"), NAMES)
    areas = ["N", "S", "N", "S", "S"]
    for table in (shuffle(limits, seed), shuffle(xr.DataArray(limits), seed)):
        lakes = ev.Reservoirs(
            NAMES,
            shuffle(pd.Series(volume, NAMES), seed),
            shuffle(pd.Series(equivalent, NAMES), seed + 1).to_dict(),
            1,
            area=shuffle(pd.Series(areas, NAMES), seed + 2),
            min_volume=table,
        )
        assert lakes.area == tuple(areas)
        assert_array_equal([lakes.max_volume, lakes.energy_equivalent], [volume, equivalent])
        assert_array_equal(lakes.min_volume, lower)

    frame = pd.DataFrame({"name": NAMES, "volume": volume})
    lakes = ev.Reservoirs(frame["name"], shuffle(frame["volume"], seed), 1, 1)
    assert_array_equal(lakes.max_volume, volume)


def test_labels_of_reservoirs_that_do_not_fit():
    with pytest.raises(ev.InputError, match="needs exactly one for 'B'"):
        pair(max_volume=pd.Series({"A": 1, "X": 2}))
    with pytest.raises(ev.InputError, match="in another order"):
        pair(max_volume=pd.Series([1, 2], [7, 9]), regulation=pd.Series([1, 2], [9, 7]))
    with pytest.raises(ev.InputError, match="row numbers or the names"):
        pair(names=["1", "0"], max_volume=pd.Series([1, 2]))
    assert pair(names=["1", "0"], max_volume={0: 1, 1: 2}).max_volume.tolist() == [2, 1]
    winter = pd.DataFrame(1.0, pd.RangeIndex(40, 50, name="week"), ["A", "B"])
    with pytest.raises(ev.InputError, match="starts in week 40"):
        pair(min_volume=winter)
    year = pd.DataFrame({"A": np.arange(40, 92), "B": 0}, pd.RangeIndex(40, 92, name="week"))
    assert [pair(min_volume=year).limits(week)[0][0] for week in (40, 1)] == [40, 53]


@pytest.mark.parametrize("seed", SEEDS)
def test_shuffled_water_values(seed):
    table = -np.sort(-np.random.default_rng(seed).random((4, 3, 5)))
    coordinates = {"week": range(10, 14), "snow_level": range(3), "fill": range(0, 101, 25)}
    labelled = xr.DataArray(table, coordinates)
    values = ev.WaterValues(shuffle(labelled, seed))
    assert values.weeks == range(10, 14)
    assert_array_equal(values.table[:, 0, :, 0], table)
    wide = shuffle(labelled.sel(snow_level=1, drop=True).to_pandas(), seed)
    assert_array_equal(ev.WaterValues(wide).curve(12), table[2, 1])
    assert_array_equal(ev.WaterValues(wide.loc[12]).curve(1), table[2, 1])
    by_price = ev.WaterValues(shuffle(labelled.rename(snow_level="price_level"), seed))
    assert_array_equal(by_price.curve(11, price_level=2), table[1, 2])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (pd.Series({0: 9, 10: 5, 100: 1}), "not evenly spaced"),
        (pd.DataFrame({"mean": [90], 0: [9], 100: [1]}), "no other column"),
        (pd.DataFrame({"fill": [0, 100], "value": [9, 1]}), "read_water_values"),
        (pd.DataFrame({0: [9, 8], 100: [1, 1]}, [3, 5]), "steps of 1"),
    ],
)
def test_labels_of_water_values_that_do_not_fit(table, message):
    with pytest.raises(ev.InputError, match=message):
        ev.WaterValues(table)


def test_unnamed_row_labels_that_may_be_weeks_warn_until_first_week_is_given():
    table = pd.DataFrame({0: [9, 8], 100: [1, 1]}, [30, 31])
    with pytest.warns(ev.InputWarning, match="read as week 1, but its label says week 30"):
        assert ev.WaterValues(table).weeks == range(1, 3)
    assert ev.WaterValues(table, first_week=30).weeks == range(30, 32)
    assert ev.WaterValues(table.rename_axis("week")).weeks == range(30, 32)


@pytest.mark.parametrize("seed", SEEDS)
def test_shuffled_levels_and_options(seed):
    lakes, values = ev.demo.study()
    levels = 2 * np.random.default_rng(seed).random((4, 2))
    frame = pd.DataFrame(levels, WEEKS, ["Fjell", "Fjord"])

    def sizes(level, **options):
        return ev.disaggregate_weeks(lakes, values, WEEKS, snow_level=level, **options).values

    expected = sizes({"Fjell": levels[:, 0], "Fjord": levels[:, 1]})
    mixed = shuffle(frame, seed)
    for given in (mixed, mixed.T, xr.DataArray(mixed), mixed.to_dict(), mixed.T.to_dict()):
        assert_array_equal(sizes(given), expected)
    assert_array_equal(sizes(mixed["Fjell"]), sizes(levels[:, 0]))
    assert_array_equal(sizes(mixed.loc[30]), sizes(frame.loc[30].to_dict()))
    dated = frame["Fjell"].set_axis([pd.Timestamp.fromisocalendar(2026, w, 3) for w in WEEKS])
    assert_array_equal(sizes(shuffle(dated, seed), first_year=2026), sizes(levels[:, 0]))

    smoothing = shuffle(pd.Series({"Fjell": 2, "Fjord": 0}), seed)
    end = ev.disaggregate(
        lakes, shuffle(pd.Series(values), seed), 18, snow_level=1, smoothing=smoothing
    )
    assert end.smoothing_by_area == (2, 0)


def test_a_series_of_levels_by_area_is_not_taken_for_two_weeks():
    lakes, values = ev.demo.study()
    level = pd.Series({"Fjell": 0, "Fjord": 2})
    batch = ev.disaggregate_weeks(lakes, values, [17, 18], snow_level=level)
    assert [area[:, 1].tolist() for area in batch.levels] == [[0, 0], [2, 2]]
    with pytest.raises(ev.InputError, match="has none for week 18"):
        ev.disaggregate_weeks(lakes, values, [17, 18], snow_level=pd.Series({17: 0, 19: 2}))


@pytest.mark.parametrize("seed", SEEDS)
def test_shuffled_snow(seed):
    curve = pd.DataFrame(np.arange(1, 53)[:, None] * [10, 20, 40], range(1, 53))
    storage = pd.Series({1: 15, 2: 60, 3: 30})
    levels = ev.snow_level(shuffle(storage, seed), shuffle(curve, seed), [1, 2, 3])
    assert levels.tolist() == [0.5, 1.5, 0]


def test_a_week_at_two_levels_cannot_be_picked_by_its_number():
    lakes, values = ev.demo.study()
    batch = ev.disaggregate_weeks(lakes, values, [18, 18, 19], snow_level=[0, 2, 1])
    assert batch.mixes_levels
    with pytest.raises(ev.InputError, match=r"week 18 occurs at different levels.*result\[0\]"):
        batch.at_week(18)
    assert (batch[0].levels[0][1], batch.at_week(19).week) == (0, 19)
    twice = ev.disaggregate_weeks(lakes, values, [18, 18], snow_level=1)
    assert (twice.mixes_levels, twice.at_week(18).week) == (False, 18)


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_a_column_of_weeks_labels_the_rows(frame):
    lakes, values = ev.demo.study()
    level = frame({"week": [31, 30], "Fjord": [0, 1], "Fjell": [2, 0]})
    batch = ev.disaggregate_weeks(lakes, values, [30, 31], snow_level=level)
    assert [area[:, 1].tolist() for area in batch.levels] == [[0, 2], [1, 0]]
    limits = frame({"week": [2, 1], "B": [0, 0], "A": [20, 10]})
    assert pair(min_volume=limits).limits(1)[0].tolist() == [10, 0]
    table = frame({"week": [31, 30], "100": [1, 2], "0": [8, 9]})
    assert ev.WaterValues(table).curve(30).tolist() == [9, 2]
    curve = frame({"week": [2, 1], "0": [0, 0], "1": [40, 20]})
    assert ev.snow_level(10, curve, 1) == 0.5
    with pytest.raises(ev.InputError, match="one Series by week"):
        ev.snow_level(frame({"week": [2, 1], "Fjell": [5, 10]}), curve, [1, 2])


def test_daily_levels_give_a_week_the_same_alone_and_among_moments():
    lakes, values = ev.demo.study()
    days = pd.date_range("2026-07-13", periods=21)

    def levels(weeks, snow):
        options = {"snow_level": pd.Series(snow, days), "first_year": 2026}
        return ev.disaggregate_weeks(lakes, values, weeks, **options).levels[0][:, 1].tolist()

    # Week 30 runs from the eighth day to the fourteenth, and ends as the fifteenth starts.
    thursday = ev.week_at("2026-07-23", 2026)
    by_week, by_day = np.repeat([0.0, 1.0, 2.0], 7), np.arange(21) / 20
    assert levels([30], by_week) == levels([30, thursday], by_week)[:1] == [1]
    assert levels([30], by_day) + levels([thursday], by_day) == [0.7, 0.5]
    assert levels([30, thursday], by_day) == [0.7, 0.5]
