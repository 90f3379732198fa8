import random

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr

import endvalue as ev
from endvalue.readers import reading_notes

HEADER = "name,area,max_volume,energy_equivalent,regulation"
ROWS = "A,Nord,100,1,1\nB,NORD,50,2,1\n"


@pytest.mark.parametrize(
    "text",
    [
        f"{ROWS}C,Sør,30,1,1\nSum,,180,,\n",
        f"Totalt,,180.4,1.3,\n{ROWS}C,Sør,30,1,1\n",
        f"{ROWS}C,Sør,30,1,1\n,,180,,\n",
        f"{ROWS}Nord total,Nord,150,1.3,1\nC,Sør,30,1,1\nSum Sør,,30,,\nGrand Total,,180,,\n",
    ],
)
def test_rows_of_sums_are_left_out_with_one_warning(file, text):
    with pytest.warns(ev.InputWarning, match="left out, since max_volume is the sum") as caught:
        found = ev.read_reservoirs(file(f"{HEADER}\n{text}"))
    assert len(caught) == 1
    assert (found.names, found.area) == (("A", "B", "C"), ("Nord", "Nord", "Sør"))


def test_a_reservoir_whose_name_ends_like_a_sum_stays(file):
    assert len(ev.read_reservoirs(file(f"{HEADER}\n{ROWS}Lule total,Nord,70,1,1\n"))) == 3


@pytest.mark.parametrize(
    "text",
    [
        "fill,value\n0,90\n20,70\n100,10\n40,40\n",
        "fill (GWh),value\n0,90\n500,70\n1000,40\n2500,10\n",
        "100 %,40 %,20 %,0 %\n10,40,70,90\n",
        "week,0,0.2,0.4,1\n1,90,70,40,10\n",
        "week,0 GWh,500 GWh,1000 GWh,2500 GWh\n1,90,70,40,10\n",
    ],
)
def test_uneven_fillings_lie_on_the_coarsest_even_grid(file, text):
    with reading_notes() as notes:
        values = ev.read_water_values(file(text), "EUR/MWh")
    assert values.curve(1).tolist() == [90, 70, 40, 30, 20, 10]
    assert "interpolated onto 6 even points" in notes.tables[0].remarks[-1]


def test_fillings_on_no_grid_get_1001_points(file):
    values = ev.read_water_values(file("fill,value\n0,90\n12.3456,50\n100,10\n"), "EUR/MWh")
    assert values.points == 1001
    assert values.curve(1)[100] == pytest.approx(90 - 40 * 10 / 12.3456)


def test_fillings_in_energy_must_say_so(file):
    path = file("fill,value\n0,90\n500,50\n1000,10\n")
    with pytest.raises(ev.InputError, match=r"as in 'fill \(GWh\)'"):
        ev.read_water_values(path, "EUR/MWh")
    values = ev.read_water_values(path, "EUR/MWh", rename={"fill": "fill (GWh)"})
    assert values.curve(1).tolist() == [90, 50, 10]


def test_a_series_by_stored_energy():
    series = pd.Series([10, 70, 90], index=pd.Index([900, 300, 0], name="stored_gwh"))
    assert ev.read_water_values(series, "EUR/MWh").curve(1).tolist() == [90, 70, 40, 10]


def test_only_a_table_that_names_its_one_week_is_bound_to_it(file):
    reservoirs = ev.Reservoirs(["Lake"], 10, 1, 1)
    ev.disaggregate(reservoirs, ev.read_water_values(file("0,100\n60,5\n"), "EUR/MWh"), 5)
    values = ev.read_water_values(file("week,0,100\n30,60,5\n"), "EUR/MWh")
    ev.disaggregate(reservoirs, values, 30)
    with pytest.warns(ev.InputWarning, match="30"):
        ev.disaggregate(reservoirs, values, 5)


def test_an_areas_one_curve_does_not_stand_in_for_a_lacking_week(file):
    with pytest.raises(ev.InputError, match="area B: no values for week 31, which another area"):
        ev.read_water_values(file("area,week,0,100\nA,30,9,1\nA,31,8,1\nB,30,7,1\n"), "EUR/MWh")


RESERVOIRS = {"name": ["A", "B"], "max_volume": [100, 20], "energy_equivalent": [1.234, 0.5]}
RESERVOIRS |= {"regulation": [2.0, None], "annual_inflow": [None, 400]}


@pytest.mark.parametrize(
    "source",
    [
        pl.DataFrame(RESERVOIRS),
        pl.LazyFrame(RESERVOIRS),
        pd.DataFrame(RESERVOIRS).set_index("name").to_xarray(),
    ],
)
def test_reservoirs_from_other_libraries(source):
    limits = pl.DataFrame({"name": ["B"], "week": [1], "min_volume": [5.0]})
    found = ev.read_reservoirs(source, limits=limits)
    assert (found.names, found.energy_equivalent.tolist()) == (("A", "B"), [1.234, 0.5])
    assert (found.degree_of_regulation().tolist(), found.limits(1)[0][1]) == ([2, 0.05], 5)


def test_a_datasets_units_are_converted():
    data = pd.DataFrame(RESERVOIRS).set_index("name").to_xarray()
    data["max_volume"].attrs["units"] = "1000 m3"
    assert ev.read_reservoirs(data).max_volume.tolist() == [0.1, 0.02]


# Week w, snow level s and point p give 100 w + 10 s − p.
TABLE = 100.0 * np.arange(7, 9)[:, None, None] + 10 * np.arange(2)[:, None] - np.arange(3)
COORDINATES = {"week": [7, 8], "snow_level": [0, 1], "fill": [0, 50, 100]}
ARRAY = xr.DataArray(TABLE, COORDINATES, tuple(COORDINATES), attrs={"units": "EUR/MWh"})


@pytest.mark.parametrize("seed", range(5))
def test_water_values_are_read_by_label_in_any_order(seed):
    rng = random.Random(seed)
    order = {name: rng.sample(range(size), size) for name, size in ARRAY.sizes.items()}
    array = ARRAY.isel(order).transpose(*rng.sample(ARRAY.dims, 3))
    series = array.to_series()
    long = series.rename("value").reset_index()
    frames = [series.unstack(level) for level in ARRAY.dims]
    for source in (array, series, long, pl.DataFrame(long.to_dict("list")), *frames):
        values = ev.read_water_values(source, "EUR/MWh")
        assert values.first_week == 7
        assert values.table[:, 0, :, 0].tolist() == TABLE.tolist()


def test_a_selected_week_and_the_unit_come_with_an_array():
    values = ev.read_water_values(ARRAY.sel(week=8))
    assert (values.first_week, values.unit, values.curve(8, 1)[0]) == (8, "EUR/MWh", 810)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (ARRAY.drop_vars("week"), "no coordinates for 'week'"),
        (xr.DataArray([3, 2, 1]), "no coordinates for 'dim_0'"),
        (pd.Series([2, 1], index=pd.Index([0, 1], name="week")), "is indexed by week"),
        (pd.DataFrame([[3, 2], [2, 1]]).rename_axis(columns="snow_level"), "no column fill"),
    ],
)
def test_labels_that_are_no_fillings_are_not_taken_for_them(source, message):
    with pytest.raises(ev.InputError, match=message):
        ev.read_water_values(source, "EUR/MWh")
