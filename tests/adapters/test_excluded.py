"""A model that holds an excluded reservoir would empty it, so every adapter names it."""

import highspy
import linopy
import pandas as pd
import pyomo.environ as pyo
import pytest

import endvalue as ev
from adapters.networks import empty_network
from adapters.pair import RESERVOIRS, WATER_VALUES

END = ev.disaggregate(RESERVOIRS.replace(follows_target=[0, 1]), WATER_VALUES, 1, method="equal")


def in_highspy(names, **options):
    model = highspy.Highs()
    model.silent()
    ev.adapters.highspy.attach(model, END, model.addVariables(names), sense="min", **options)


def in_linopy(names, **options):
    model = linopy.Model()
    volume = model.add_variables(0, coords=[pd.Index(names, name="reservoir")])
    ev.adapters.linopy.attach(model, END, volume, sense="min", **options)


def in_pyomo(names, **options):
    model = pyo.ConcreteModel()
    model.volume = pyo.Var(names, [1, 2])
    ev.adapters.pyomo.attach(model, END, model.volume[:, 2], sense="min", **options)


def in_pypsa(names, prefix="", **options):
    network = empty_network()
    network.add("Bus", "grid")
    stores = [prefix + name for name in names]
    network.add("Store", [*stores, "battery"], bus="grid", e_nom=200e3, marginal_cost=1)
    network.optimize.create_model()
    mapping = dict(zip(names, stores, strict=True)) if prefix else None
    extra = ev.adapters.pypsa.extra_functionality(END, names=mapping, weight=0.5, **options)
    extra(network, network.snapshots)
    extra(network, network.snapshots)


def in_pypsa_by_other_names(names, **options):
    in_pypsa(names, "hydro ", **options)


@pytest.mark.parametrize(
    "attach", [in_highspy, in_linopy, in_pyomo, in_pypsa, in_pypsa_by_other_names]
)
def test_a_variable_for_an_excluded_reservoir_warns_until_it_is_meant(attach):
    message = "^'Lower' follow a predefined volume.* ignore_unmatched=True"
    with pytest.warns(ev.InputWarning, match=message) as caught:
        attach(["Lower", "Upper"])
    assert sum(each.category is ev.InputWarning for each in caught) == 1
    attach(["Lower", "Upper"], ignore_unmatched=True)
    attach(["Upper"])


def test_a_name_in_shop_warns_until_it_is_left_out():
    with pytest.warns(ev.InputWarning, match="^'Lower' follow .* out of names="):
        ev.adapters.shop.to_yaml(END, names={"Upper": "A", "Lower": "B"})
    assert list(ev.adapters.shop.water_value_input(END, names={"Upper": "A"})) == ["A"]
    assert list(ev.adapters.shop.water_value_input(END)) == ["Upper"]
