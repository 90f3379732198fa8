"""Whatever carries labels is read by them, in any order and under any spelling."""

import highspy
import linopy
import numpy as np
import pandas as pd
import polars as pl
import pyomo.environ as pyo
import pytest
import xarray as xr

import endvalue as ev
from adapters.networks import empty_network
from adapters.solvers import highs
from endvalue.adapters.storage import Pairing

# With equal shares, each reservoir's lower half is worth 30 EUR/MWh and its upper half 10. The
# models pay 20 for what they keep, so each ends half full.
RESERVOIRS = ev.Reservoirs(
    ["Lake", "Lake", "418", "Tarn"], [100, 60, 30, 8], 1, regulation=1, area=["N", "S", "S", "N"]
)
CURVE = ev.WaterValues([50, 30, 10], unit="EUR/MWh")
END = ev.disaggregate(RESERVOIRS, {"N": CURVE, "S": CURVE}, 1, method="equal")
UNITS = np.array([1, 0.5, 2, 4])
PRICES = 20_000 * UNITS
KEPT = np.array([50, 30, 15, 4]) / UNITS
SPELLINGS = [
    ["N/Lake", "S/Lake", "418", "Tarn"],
    ["N/Lake", "S/Lake", "S/418", "N/Tarn"],
    [("N", "Lake"), ("S", "Lake"), ("S", 418), ("N", "Tarn")],
]
SEEDS = pytest.mark.parametrize("seed", range(9))


def shuffled(items, rng, forms=(dict, pd.Series, xr.DataArray)):
    """The reservoirs' items in a random order, spelling and container."""
    labels = SPELLINGS[rng.integers(len(SPELLINGS))]
    given = {labels[row]: items[row] for row in rng.permutation(len(labels))}
    form = forms[rng.integers(len(forms))]
    if form is xr.DataArray:
        return xr.DataArray(pd.Series(given), dims="reservoir")
    return form(given)


@SEEDS
def test_highspy(seed):
    rng, model = np.random.default_rng(seed), highspy.Highs()
    model.silent()
    volumes = [model.addVariable(obj=price) for price in PRICES]
    ev.adapters.highspy.attach(model, END, shuffled(volumes, rng), volume_unit=shuffled(UNITS, rng))
    model.run()
    assert model.vals(volumes) == pytest.approx(KEPT)


@SEEDS
def test_linopy(seed):
    rng, model = np.random.default_rng(seed), linopy.Model()
    order = rng.permutation(4)
    labels = pd.Index(np.array(SPELLINGS[seed % 2])[order], name="reservoir")
    volume = model.add_variables(0, coords=[labels])
    model.add_objective((volume * pd.Series(PRICES[order], labels)).sum())
    ev.adapters.linopy.attach(model, END, volume, volume_unit=shuffled(UNITS, rng))
    model.solve("highs", io_api="direct", output_flag=False)
    assert volume.solution.values == pytest.approx(KEPT[order])


@SEEDS
def test_pyomo(seed):
    rng, model, labels = np.random.default_rng(seed), pyo.ConcreteModel(), SPELLINGS[seed % 3]
    model.volume = pyo.Var([labels[row] for row in rng.permutation(4)])
    volumes = [model.volume[label] for label in labels]
    model.cost = pyo.Objective(expr=pyo.sum_product(PRICES.tolist(), volumes, index=range(4)))
    given = model.volume if seed % 2 else shuffled(volumes, rng, [dict])
    ev.adapters.pyomo.attach(model, END, given, volume_unit=shuffled(UNITS, rng))
    pyo.SolverFactory("appsi_highs").solve(model)
    assert [volume.value for volume in volumes] == pytest.approx(KEPT)


@SEEDS
def test_model_file(seed, tmp_path):
    rng, source, target = np.random.default_rng(seed), tmp_path / "in.lp", tmp_path / "out.lp"
    terms = " ".join(f"+ {price} {name}" for price, name in zip(PRICES, "abcd", strict=True))
    source.write_text(f"min\n cost: {terms}\nst\n cap: a <= 999\nend\n")
    table = pd.DataFrame({"column": [*"abcd"], "reservoir": END.names, "area": END.areas})
    table = table.sample(frac=1, random_state=seed)
    columns = [shuffled("abcd", rng), table, pl.DataFrame(table.to_dict("list"))][seed % 3]
    ev.adapters.model_file.attach(source, END, columns, target, volume_unit=shuffled(UNITS, rng))
    assert [highs(target)[1][name] for name in "abcd"] == pytest.approx(KEPT)


@SEEDS
def test_shop(seed):
    tables = ev.adapters.shop.water_value_input(
        END, names=shuffled("abcd", np.random.default_rng(seed))
    )
    assert [tables[name][0].index[1] for name in "abcd"] == pytest.approx([50, 30, 15, 4])


def test_pypsa():
    network = empty_network()
    network.add("Bus", "grid")
    network.add("Store", [*"dcba"], bus="grid", e_nom=2 * KEPT[::-1])
    for rng in map(np.random.default_rng, range(20)):
        pairing = Pairing(None, shuffled("abcd", rng), shuffled(UNITS, rng), 0)
        found = pairing.find(network, END, network.snapshots[-1])
        assert [(each.name, each.volume_unit) for each in found] == [
            *zip("abcd", UNITS, strict=True)
        ]


def test_a_label_given_twice_is_refused():
    names = pd.Series([*"abcde"], [*SPELLINGS[0], "Tarn"])
    with pytest.raises(ev.InputError, match="'Tarn' is given 2 times"):
        ev.adapters.shop.water_value_input(END, names=names)
    with pytest.raises(ev.InputError, match="'Tarn' is given 2 times"):
        Pairing(None, names, None, 0).find(empty_network(), END, "now")
