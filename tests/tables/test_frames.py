import numpy as np
import pandas as pd
import pytest

import endvalue as ev

# The missing unit has tests of its own.
pytestmark = pytest.mark.filterwarnings("ignore::endvalue.UnitWarning")

RESERVOIRS = pd.DataFrame(
    {
        "name": ["0418", "Tarn"],
        "max_volume": [100, 20],
        "energy_equivalent": [1.234, 0.5],
        "regulation": pd.array([2, None], dtype="Float64"),
        "annual_inflow": [np.nan, 400],
        "follows_target": [False, True],
        "discharge_to": ["Tarn", None],
    }
)
CURVES = [[31, 21, 11], [33, 22, 12]]
WIDE = pd.DataFrame(CURVES, index=pd.Index([7, 8], name="week"), columns=[0, 50, 100])
STACKED = WIDE.rename_axis(columns="fill").stack()


@pytest.mark.parametrize(
    "frame",
    [
        RESERVOIRS,
        RESERVOIRS.set_index("name"),
        RESERVOIRS.set_index("name", drop=False),
        RESERVOIRS.set_index("name").rename_axis(None),
        RESERVOIRS.set_index("name").rename_axis("reservoir"),
        RESERVOIRS.set_axis([5, 9]),
    ],
)
def test_reservoir_names_are_a_column_or_the_index(frame):
    reservoirs = ev.read_reservoirs(frame)
    assert (reservoirs.names, reservoirs.excluded) == (("0418", "Tarn"), ("Tarn",))
    assert reservoirs.energy_equivalent.tolist() == [1.234, 0.5]
    assert reservoirs.degree_of_regulation().tolist() == [2, 0.05]
    assert reservoirs.discharge_to == ("Tarn", "")


def test_limits_from_a_frame():
    limits = pd.DataFrame({"name": "0418", "week": [10, 20], "min_volume": [0, 50.0]})
    assert ev.read_reservoirs(RESERVOIRS, limits=limits).limits(14)[0].tolist() == [20, 0]


def test_a_fault_names_its_index_label():
    frame = RESERVOIRS.set_index("name").assign(max_volume=[1, True])
    with pytest.raises(ev.InputError, match="index Tarn, column max_volume: expected a number"):
        ev.read_reservoirs(frame)


@pytest.mark.parametrize(
    ("source", "options"),
    [
        (WIDE, {}),
        (WIDE.iloc[::-1, ::-1], {}),
        (WIDE.reset_index(), {}),
        (WIDE.reset_index(drop=True), {"first_week": 7}),
        (STACKED, {}),
        (STACKED.rename("value").reset_index(), {}),
        (pd.DataFrame(CURVES), {"first_week": 7, "order": "empty_to_full"}),
    ],
)
def test_water_values_from_pandas(source, options):
    values = ev.read_water_values(source, **options)
    assert values.weeks == range(7, 9)
    assert [values.curve(week).tolist() for week in (7, 8)] == CURVES


def test_an_antares_table_in_a_frame_is_read_by_day():
    days = pd.DataFrame(1000 * np.arange(1, 366)[:, None] - np.arange(101))
    assert ev.read_water_values(days).curve(2)[3] == 13997


def test_prodrisk_series_are_price_levels_from_full_to_empty():
    fillings = [100 - 2 * n for n in range(51)]
    levels = [pd.Series(100 * p + np.arange(51), index=fillings, name=p) for p in range(3)]
    values = ev.read_water_values(levels, unit="EUR/MWh")
    assert values.price_levels == 3
    assert values.curve(90, price_level=2)[[0, 1, 50]].tolist() == [250, 249, 200]


def test_one_series_is_one_curve():
    values = ev.read_water_values(pd.Series([5, 60, 20], index=[1, 0, 0.5], name="øre/kWh"))
    assert (values.curve(1).tolist(), values.unit) == ([60, 20, 5], "øre/kWh")
    values = ev.read_water_values(pd.Series([5, 20, 60]), order="full_to_empty")
    assert values.curve(1).tolist() == [60, 20, 5]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (WIDE.rename_axis(None), "index without a name"),
        (WIDE.reset_index(drop=True).reindex([0, 2, 1]).reset_index(drop=True), "at index 1"),
        (pd.DataFrame(CURVES), "without a header"),
        (pd.DataFrame(), "found no water values"),
        (pd.Series([60, 20, 5]), "has no fillings"),
        (pd.Series([60, None, 5], index=[0, 50, 100]), "index 50"),
        (pd.Series([60, 20, 9, 5], index=[0, 50, 50, 100]), "filling 50 is there twice"),
        (pd.Series([60, 20, 5], index=[100, 50, 0]), "upside down"),
        ([WIDE.loc[7], WIDE.loc[8, [0, 100]]], "same fillings"),
        ([WIDE.loc[8], WIDE.loc[7]], "rising price level"),
        ([WIDE.loc[8].rename("1"), WIDE.loc[7].rename("0")], "rising price level"),
        (np.array(CURVES), r"use Reservoirs\(...\) or WaterValues"),
    ],
)
def test_refusals(source, message):
    with pytest.raises(ev.InputError, match=message):
        ev.read_water_values(source)
