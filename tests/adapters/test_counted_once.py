"""No adapter counts the same water twice in silence."""

import highspy
import linopy
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import endvalue as ev
from adapters.networks import empty_network
from adapters.pair import END, PRICE
from adapters.solvers import read


def highspy_model(folder):
    model = highspy.Highs()
    model.silent()
    volumes = [model.addVariable(obj=PRICE, name=f"v[{n}]") for n in range(2)]
    model.addConstr(volumes[0] <= 1000, name="c[0]")

    def attach(**options):
        ev.adapters.highspy.attach(model, END, volumes, **options)
        model.writeModel(str(folder / "model.lp"))

    return attach


def linopy_model(folder):
    model = linopy.Model()
    volume = model.add_variables(0, coords=[pd.Index(END.names, name="reservoir")])
    model.add_objective(PRICE * volume.sum())

    def attach(**options):
        ev.adapters.linopy.attach(model, END, volume, **options)
        model.to_file(folder / "model.lp")

    return attach


def pyomo_model(folder):
    model = pyo.ConcreteModel()
    model.volume = pyo.Var(END.names)
    model.cost = pyo.Objective(expr=PRICE * sum(model.volume.values()))

    def attach(**options):
        ev.adapters.pyomo.attach(model, END, model.volume, **options)
        model.write(str(folder / "model.lp"))

    return attach


def pypsa_model(folder):
    network = empty_network()
    network.add("Bus", "grid")
    network.add("Generator", "gas", bus="grid", p_nom=1, marginal_cost=20)
    network.add("Store", list(END.names), bus="grid", e_nom=[200e3, 20e3])
    network.optimize.create_model()

    def attach(**options):
        ev.adapters.pypsa.extra_functionality(END, **options)(network, network.snapshots)

    return attach


def file_model(folder):
    path = folder / "model.lp"
    path.write_text(f"min\n cost: {PRICE} u + {PRICE} l\nst\n c: u <= 1000\nend\n")

    def attach(**options):
        ev.adapters.model_file.attach(path, END, ["u", "l"], path, in_place=True, **options)

    return attach


@pytest.mark.parametrize(
    "build", [highspy_model, linopy_model, pyomo_model, pypsa_model, file_model]
)
class TestWeightsOnOneVariable:
    def test_over_one_they_warn(self, build, tmp_path):
        attach = build(tmp_path)
        attach(weight=0.99)
        with pytest.raises(ev.InputError, match="count its water twice"):
            attach()
        with pytest.warns(ev.InputWarning, match=r"'Upper', 'Lower' .* sum to 1\.98") as caught:
            attach(weight=0.99)
        assert len([each for each in caught if each.category is ev.InputWarning]) == 1
        attach(weight=1, total_weight=2.98)

    def test_shares_of_an_exchange_rate_pass(self, build, tmp_path):
        attach = build(tmp_path)
        attach(weight=0.4 * 11.5)
        attach(weight=0.6 * 11.5, total_weight=11.5)
        with pytest.warns(ev.InputWarning, match=r"total_weight=11\.6 "):
            attach(weight=0.1, total_weight=11.5)


@pytest.mark.parametrize("build", [highspy_model, linopy_model, pyomo_model])
def test_a_block_is_noticed_in_a_file_that_has_lost_its_names(build, tmp_path):
    build(tmp_path)()
    source, target = tmp_path / "model.lp", tmp_path / "out.lp"
    lp = read(source).getLp()
    columns = [name for name, cost in zip(lp.col_names_, lp.col_cost_, strict=True) if cost > 0]
    with pytest.warns(ev.InputWarning, match="look like end values"):
        ev.adapters.model_file.attach(source, END, columns, target)
    with pytest.warns(ev.InputWarning, match="look like end values"):
        ev.adapters.highspy.attach(read(source), END, columns)
    assert ev.adapters.model_file.attach(source, END, columns, target, total_weight=2).rows == 2


def test_a_volume_split_for_a_flood_penalty_is_no_end_value(tmp_path):
    source = tmp_path / "model.lp"
    source.write_text(
        "min\n cost: u + l + 9 flood\nst\n split: u - safe - flood = 0\n"
        "bounds\n safe <= 90\n flood <= 10\nend\n"
    )
    assert ev.adapters.model_file.attach(source, END, ["u", "l"], tmp_path / "out.lp").rows == 2


@pytest.mark.parametrize("keep_matrix", ["ensureRowwise", "ensureColwise"])
def test_such_a_block_is_noticed_in_a_large_model_too(keep_matrix, tmp_path):
    """Past 200,000 entries, the matrix is searched in another way."""
    linopy_model(tmp_path)()
    model, count = read(tmp_path / "model.lp"), 200_001
    first, volumes = model.getNumCol(), np.flatnonzero(model.getLp().col_cost_ > 0)
    model.addVars(count, np.zeros(count), np.ones(count))
    model.addRow(0, 1, count, np.arange(first, first + count), np.ones(count))
    getattr(model, keep_matrix)()
    with pytest.warns(ev.InputWarning, match="look like end values"):
        ev.adapters.highspy.attach(model, END, volumes)
