"""Attaching end values to a stochastic LP, and reading their value."""

import gc
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import highspy
import linopy
import numpy as np
import pandas as pd
import pyomo.environ as pyo

import endvalue as ev
from benchmarks.speed import inputs
from benchmarks.speed.measure import Row, duration

# Each scenario has a volume and a release for 40 reservoirs in 250 periods: 20,000 columns.
RESERVOIRS, PERIODS = 40, 250
END = ev.disaggregate(inputs.resized(inputs.country()[0], RESERVOIRS), inputs.water_values(), 30)
START, PRICE = 0.8 * END.max_volume, 25_000 * END.energy_equivalent
SIZES, VALUES = END.segments()


def highs_model(scenarios: int) -> tuple[Any, Any]:
    """The model, and its end volumes' columns as [scenario, reservoir]."""
    model, count = highspy.Highs(), scenarios * RESERVOIRS * PERIODS
    model.silent()
    model.setMaximize()
    volume = np.arange(count, dtype=np.int32)
    lake, is_first = volume // PERIODS % RESERVOIRS, volume % PERIODS == 0
    # Only the first period may release water, which keeps the solve short.
    upper = np.append(END.max_volume[lake], START[lake] * is_first)
    model.addVars(2 * count, np.zeros(2 * count), upper)
    model.changeColsCost(count, volume + count, PRICE[lake] / scenarios)
    columns = np.column_stack([volume, volume + count, volume - 1])
    factors = np.column_stack([np.ones((count, 2)), -1.0 * ~is_first])
    starts, kept = np.cumsum(3 - is_first) - (3 - is_first), factors != 0
    held = START[lake] * is_first
    model.addRows(count, held, held, kept.sum(), starts, columns[kept], factors[kept])
    return model, volume[PERIODS - 1 :: PERIODS].reshape(scenarios, RESERVOIRS)


def named_highs_model(scenarios: int) -> tuple[Any, Any]:
    """As from a file. `attach` must then read every name, which the plain calls need not."""
    model, volumes = highs_model(scenarios)
    for column in range(model.getNumCol()):
        model.passColName(column, f"volume_{column}")
    for row in range(model.getNumRow()):
        model.passRowName(row, f"balance_{row}")
    return model, volumes


def attach_highs(model: Any, volumes: Any) -> list[Any]:
    attach = partial(ev.adapters.highspy.attach, model, END, weight=1 / len(volumes))
    return [attach(own.tolist()) for own in volumes]


def by_hand_highs(model: Any, volumes: Any) -> None:
    """The plain calls that add and name the same rows and columns."""
    rows, columns = np.arange(RESERVOIRS, dtype=np.int32), np.arange(SIZES.size, dtype=np.int32)
    zeros, ones, segments = np.zeros(SIZES.size), np.ones(SIZES.size), SIZES.shape[1]
    for scenario, own in enumerate(volumes):
        first_row, first_column = model.getNumRow(), model.getNumCol()
        model.addRows(RESERVOIRS, zeros[rows], zeros[rows], RESERVOIRS, rows, own, ones[rows])
        costs, row_of = VALUES.ravel() / len(volumes), first_row + columns // segments
        model.addCols(SIZES.size, costs, zeros, SIZES.ravel(), SIZES.size, columns, row_of, -ones)
        for row, name in enumerate(END.names):
            model.passRowName(first_row + row, f"wv{scenario}_{name}")
            for n in range(segments):
                model.passColName(first_column + row * segments + n, f"wv{scenario}_{name}_{n}")


def linopy_model(scenarios: int) -> tuple[Any, Any]:
    model, lakes = linopy.Model(), pd.Index(END.names, name="reservoir")
    coords = [pd.RangeIndex(scenarios, name="scenario"), lakes, pd.RangeIndex(PERIODS, name="time")]
    volume = model.add_variables(0, coords=coords, name="volume")
    release = model.add_variables(0, coords=coords, name="release")
    model.add_constraints(volume + release == pd.Series(START, lakes))
    last = release.isel(time=-1, drop=True)
    sales = (last * pd.Series(PRICE / scenarios, lakes)).sum() - release.sum() / 1e6
    model.add_objective(sales, sense="max")
    return model, volume.isel(time=-1, drop=True)


def attach_linopy(model: Any, volumes: Any) -> list[Any]:
    count = volumes.sizes["scenario"]
    return [ev.adapters.linopy.attach(model, END, volumes, weight=np.full(count, 1 / count))]


def by_hand_linopy(model: Any, volumes: Any) -> None:
    """One variable, one constraint and one more sum in the objective, with no checks."""
    scenarios, lakes = volumes.indexes["scenario"], volumes.indexes["reservoir"]
    segments = pd.RangeIndex(SIZES.shape[1], name="segment")
    sizes, values = (pd.DataFrame(array, lakes, segments) for array in (SIZES, VALUES))
    layers = model.add_variables(0, sizes, coords=[scenarios, lakes, segments])
    model.add_constraints(volumes - layers.sum("segment") == 0)
    model.objective.expression += (layers * (values / len(scenarios))).sum()


def pyomo_model(scenarios: int) -> tuple[Any, Any]:
    model = pyo.ConcreteModel()
    model.scenario, sales = pyo.Block(range(scenarios)), []
    for own in model.scenario.values():
        own.volume, own.release = (
            pyo.Var(range(RESERVOIRS), range(PERIODS), bounds=(0, None)) for _ in range(2)
        )
        own.balance = pyo.ConstraintList()
        for lake, (held, price) in enumerate(zip(START.tolist(), PRICE.tolist(), strict=True)):
            releases = [own.release[lake, period] for period in range(PERIODS)]
            own.balance.add(own.volume[lake, PERIODS - 1] + sum(releases) == held)
            sales += [price / scenarios * release for release in releases]
    model.profit = pyo.Objective(expr=pyo.quicksum(sales), sense=pyo.maximize)
    ends = [[own.volume[n, PERIODS - 1] for n in range(RESERVOIRS)] for own in model.scenario[:]]
    return model, ends


def attach_pyomo(model: Any, volumes: Any) -> list[Any]:
    pairs, weight = zip(model.scenario.values(), volumes, strict=True), 1 / len(volumes)
    return [ev.adapters.pyomo.attach(block, END, own, weight=weight) for block, own in pairs]


LIBRARIES: dict[str, tuple[Callable[..., Any], ...]] = {
    "highspy": (highs_model, attach_highs, lambda model: model.run()),
    "linopy": (
        linopy_model,
        attach_linopy,
        lambda model: model.solve("highs", output_flag=False, progress=False),
    ),
    "Pyomo": (
        pyomo_model,
        attach_pyomo,
        lambda model: pyo.SolverFactory("appsi_highs").solve(model),
    ),
}


def timed(call: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    """As in `timeit`, the collector rests, since its time depends on all that is in memory."""
    gc.disable()
    start = time.perf_counter()
    result = call(*arguments)
    seconds = time.perf_counter() - start
    gc.enable()
    return seconds, result


def against_plain_calls() -> Iterator[Row]:
    """Each round needs a new model, whose building is not timed."""
    for work, build, ours, plain, scenarios, most in (
        ("highspy `attach`", highs_model, attach_highs, by_hand_highs, 3, 2),
        ("highspy `attach`", highs_model, attach_highs, by_hand_highs, 30, 2),
        ("highspy `attach`, named model", named_highs_model, attach_highs, by_hand_highs, 30, None),
        ("linopy `attach`", linopy_model, attach_linopy, by_hand_linopy, 30, 3),
    ):
        rounds = [[timed(call, *build(scenarios))[0] for call in (ours, plain)] for _ in range(7)]
        fast, bare = np.min(rounds, axis=0).tolist()
        baseline = f"by hand {duration(bare)}"
        yield Row(f"{work}, {scenarios} scenarios", duration(fast), baseline, fast / bare, most)


def attach_and_value(library: str, scenarios: int) -> tuple[float, float]:
    """The seconds that each takes for all scenarios."""
    build, attach, solve = LIBRARIES[library]
    model, volumes = build(scenarios)
    attaching, blocks = timed(attach, model, volumes)
    solve(model)
    return attaching, timed(lambda: [block.value() for block in blocks])[0]


def with_more_scenarios() -> Iterator[Row]:
    for library in LIBRARIES:
        rounds = [[attach_and_value(library, count) for count in (10, 100)] for _ in range(3)]
        few, many = np.min(rounds, axis=0)
        for work, parts, most in (("`attach` and `value`", [0, 1], 15), ("`value`", [1], None)):
            ten, hundred = few[parts].sum(), many[parts].sum()
            baseline = f"10 scenarios {duration(ten)}"
            yield Row(f"{library} {work}, 100", duration(hundred), baseline, hundred / ten, most)
