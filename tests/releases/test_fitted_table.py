"""The table of `fit --area --storage` was read as curves in 0.2.0, and as a dict in 0.3.0."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest

import endvalue as ev
from command_line import clean_run


def lakes(area=None):
    return ev.Reservoirs(["A", "B"], [1000, 2000], [1, 1], regulation=[0.5, 2], area=area)


def layers(reservoirs, values):
    seasons = ev.Seasons(end_filling=0.3)
    return ev.disaggregate(reservoirs, values, 30, seasons=seasons).values


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    study = tmp_path_factory.mktemp("study")
    ev.demo.write(study)
    clean_run(
        *("fit", study / "inflow.csv", "--prices", study / "prices.csv", "--area", "Fjell"),
        *("--storage", 3000, "--capacity", 545, "--points", 11, "--price-levels", 1),
        *("--inflow-levels", 1, "--curves-only", "-o", study / "v.csv"),
    )
    return study / "v.csv"


@pytest.mark.parametrize(
    "passed", [lambda x: x, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_it_serves_as_curves_and_as_a_dict(path, passed, tmp_path):
    read = passed(ev.read_water_values(path))
    written = pd.read_csv(path).query("week == 30")["value (EUR/MWh)"]
    assert isinstance(read, ev.WaterValues)
    np.testing.assert_allclose(read.curve(30), written)
    ev.write_vverd(tmp_path / "v.SAMK", read, unit=read.unit)
    assert isinstance(read, dict)
    assert [(area, type(own)) for area, own in read.items()] == [("Fjell", ev.WaterValues)]
    for reservoirs in (lakes(), lakes("Fjell")):
        for values in (read, {"Fjell": read}, read["Fjell"]):
            np.testing.assert_allclose(layers(reservoirs, values)[0], 1000 * written[1:])


def test_it_serves_an_area_of_another_name_as_curves_do(path):
    with pytest.warns(ev.InputWarning, match="made for the area 'Fjell'.*check_limits=False"):
        layers(lakes("NO2"), ev.read_water_values(path))


def test_changes_to_the_dict_count(path):
    read = ev.read_water_values(path)
    read["Fjell"] = ev.WaterValues([7, 7], unit="EUR/MWh")
    assert layers(lakes("Fjell"), read).tolist() == [[7000], [7000]]
    read["Fjord"] = ev.WaterValues([3, 3], unit="EUR/MWh")
    assert not isinstance(read, ev.WaterValues)
    assert not hasattr(read, "curve")
    assert layers(lakes(["Fjell", "Fjord"]), read).tolist() == [[7000], [3000]]


def test_other_tables_with_an_area_give_a_plain_dict(path):
    frame = pd.read_csv(path)
    assert type(ev.read_water_values(frame.iloc[:, :6])) is dict
    assert type(ev.read_water_values(pd.concat([frame, frame.assign(area="Fjord")]))) is dict
