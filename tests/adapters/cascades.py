"""One period of a watercourse, built and solved through each adapter.

Each reservoir releases up to `turbine` Mm³ to the next one downstream, for `revenue` a Mm³, and
may spill, at a cost of 1 a Mm³ that breaks ties. Its end volume is at least `floor`.
"""

from typing import NamedTuple

import highspy
import linopy
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import xarray as xr

import endvalue as ev
from adapters.networks import empty_network, solve_network
from adapters.solvers import SOLVERS


class Cascade(NamedTuple):
    end: ev.EndValues
    start: np.ndarray
    turbine: np.ndarray
    revenue: np.ndarray
    below: list
    """The position of the next reservoir downstream, or None for the sea."""
    floor: np.ndarray

    def above(self, position):
        return [upper for upper, lower in enumerate(self.below) if lower == position]


class Solution(NamedTuple):
    profit: float
    """The objective as if maximised: revenue plus end value."""
    volumes: list
    end_value: float


def highs_model(case, sign):
    model, count = highspy.Highs(), len(case.start)
    model.silent()
    volume = [model.addVariable(lb=case.floor[i], name=f"volume{i}") for i in range(count)]
    release = [model.addVariable(ub=case.turbine[i], name=f"release{i}") for i in range(count)]
    spill = [model.addVariable(name=f"spill{i}") for i in range(count)]
    out = [release[i] + spill[i] for i in range(count)]
    for i in range(count):
        arriving = sum(out[j] for j in case.above(i))
        model.addConstr(volume[i] + out[i] - arriving == case.start[i], name=f"balance{i}")
    sense = highspy.ObjSense.kMaximize if sign > 0 else highspy.ObjSense.kMinimize
    model.setObjective(
        sign * sum(case.revenue[i] * release[i] - spill[i] for i in range(count)), sense
    )
    return model, volume


def with_highspy(case, sign, folder, **options):
    model, volume = highs_model(case, sign)
    block = ev.adapters.highspy.attach(model, case.end, volume, **options)
    model.run()
    return Solution(sign * model.getObjectiveValue(), model.vals(volume), block.value())


def with_file(suffix, solver):
    def solve(case, sign, folder, **options):
        source, target = folder / f"model{suffix}", folder / f"out{suffix}"
        highs_model(case, sign)[0].writeModel(str(source))
        count = len(case.start)
        columns = {label: f"volume{i}" for i, label in enumerate(case.end.labels)}
        summary = ev.adapters.model_file.attach(
            source, case.end, columns, target, minimize=suffix == ".mps", **options
        )
        objective, values = SOLVERS[solver](target)
        profit = objective if summary.sense == "max" else -objective
        revenue = sum(
            case.revenue[i] * values[f"release{i}"] - values[f"spill{i}"] for i in range(count)
        )
        return Solution(profit, [values[name] for name in columns.values()], profit - revenue)

    return solve


def with_linopy(case, sign, folder, **options):
    model, labels = linopy.Model(), pd.Index(case.end.labels, name="reservoir")
    volume = model.add_variables(pd.Series(case.floor, labels), name="volume")
    release = model.add_variables(0, pd.Series(case.turbine, labels), name="release")
    spill = model.add_variables(0, coords=[labels], name="spill")
    out = release + spill
    routes = [[float(lower == i) for i in range(len(labels))] for lower in case.below]
    routes = xr.DataArray(routes, [labels, labels.rename("to")])
    arriving = (out * routes).sum("reservoir").rename(to="reservoir")
    model.add_constraints(volume + out - arriving == pd.Series(case.start, labels))
    revenue = sign * (release * pd.Series(case.revenue, labels) - spill).sum()
    model.add_objective(revenue, sense="max" if sign > 0 else "min")
    block = ev.adapters.linopy.attach(model, case.end, volume, **options)
    model.solve("highs", io_api="direct", output_flag=False)
    return Solution(sign * model.objective.value, volume.solution.values, block.value())


def with_pyomo(case, sign, folder, **options):
    model, each = pyo.ConcreteModel(), range(len(case.start))
    model.volume = pyo.Var(each, bounds=lambda _, i: (case.floor[i], None))
    model.release = pyo.Var(each, bounds=lambda _, i: (0, case.turbine[i]))
    model.spill = pyo.Var(each, bounds=(0, None))
    model.balance = pyo.ConstraintList()
    out = [model.release[i] + model.spill[i] for i in each]
    for i in each:
        arriving = sum(out[j] for j in case.above(i))
        model.balance.add(model.volume[i] + out[i] - arriving == case.start[i])
    revenue = sign * sum(case.revenue[i] * model.release[i] - model.spill[i] for i in each)
    model.goal = pyo.Objective(expr=revenue, sense=pyo.maximize if sign > 0 else pyo.minimize)
    volume = list(model.volume.values())
    block = ev.adapters.pyomo.attach(model, case.end, volume, **options)
    pyo.SolverFactory("appsi_highs").solve(model)
    return Solution(sign * pyo.value(model.goal), [v.value for v in volume], block.value())


def with_pypsa(case, sign, folder, **options):
    """Stores in MWh down to the sea, or in Mm³ where the water gives no energy."""
    end, labels = case.end, pd.Index(case.end.labels)
    mwh = np.where(end.energy_equivalent > 0, 1000 * end.energy_equivalent, 1.0)
    network = empty_network()
    network.add("Bus", [*labels, "sea"])
    network.add("Generator", "sea", bus="sea", p_nom=1e9, p_min_pu=-1, p_max_pu=0)
    levels = {"e_initial": case.start * mwh, "e_min_pu": case.floor / end.max_volume}
    network.add("Store", labels, bus=labels, e_nom=end.max_volume * mwh, **levels)
    route = {
        "bus0": labels,
        "bus1": ["sea" if lower is None else labels[lower] for lower in case.below],
        "efficiency": [1.0 if lower is None else mwh[lower] for lower in case.below] / mwh,
    }
    sales = {"p_nom": case.turbine * mwh, "marginal_cost": -case.revenue / mwh}
    network.add("Link", labels, suffix=" turbine", **route, **sales)
    network.add("Link", labels, suffix=" spill", p_nom=1e9, marginal_cost=1 / mwh, **route)
    in_mm3 = dict.fromkeys(labels[end.energy_equivalent == 0], 1.0)
    extra = ev.adapters.pypsa.extra_functionality(end, volume_unit=in_mm3, **options)
    objective, levels = solve_network(network, extra)
    return Solution(-objective, [levels[label] for label in labels] / mwh, extra.block.value())


ADAPTERS = {
    "highspy": with_highspy,
    "linopy": with_linopy,
    "pyomo": with_pyomo,
    "pypsa": with_pypsa,
} | {
    f"{suffix[1:]}-{solver}": with_file(suffix, solver)
    for suffix in (".mps", ".lp")
    for solver in SOLVERS
}
