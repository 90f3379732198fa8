"""The back-test's command and tables, and its reading of real areas."""

import pytest
from numpy.testing import assert_allclose

import endvalue as ev
from benchmarks.backtest.__main__ import main
from benchmarks.backtest.cascade import Cascade
from benchmarks.backtest.data import LARGE, OTHERS, detd_path
from benchmarks.backtest.report import (
    cost_table,
    layer_table,
    saving_table,
    scenario_table,
    variant_table,
)
from benchmarks.backtest.single_reservoir import Trial
from benchmarks.backtest.study import VARIANTS, Outcome


def test_without_data_it_says_what_is_missing(tmp_path):
    with pytest.raises(SystemExit, match=r"needs real data.*--data"):
        main(["--data", str(tmp_path)])


def test_costs_are_set_against_the_cheaper_baseline():
    def area(*costs):
        methods = ("equal", "target", "balanced")
        return {name: Outcome(cost, 0, 0, 0) for name, cost in zip(methods, costs, strict=True)}

    found = [area(100, 110, 94), area(60, 50, 50), area(10, 10, 10.3), area(8, 10, 8)]
    assert list(cost_table(dict(zip(OTHERS, found, strict=True))))[2:] == [
        "| HALLINGDAL | 100.0 | +0.0 | +10.0 |  | -6.0 |  |",
        "| VESTSYD | 50.0 | +20.0 | +0.0 |  | +0.0 |  |",
        "| FINNMARK | 10.0 | +0.0 | +0.0 |  | +3.0 |  |",
        "| SOROST | 8.0 | +0.0 | +25.0 |  | +0.0 |  |",
        "| **Mean, others** |  | +5.0 | +8.8 |  | -0.8 |  |",
    ]


def test_other_assumptions_count_only_the_large_areas():
    def area(balanced):
        costs = {"equal": 100, "target": 100, "balanced": balanced}
        return {name: Outcome(cost, 0, 0, 0) for name, cost in costs.items()}

    found = {"Dry": {LARGE[0]: area(98), OTHERS[0]: area(150)}, "Small": {OTHERS[0]: area(150)}}
    assert list(scenario_table(found))[2:] == ["| Dry | +0.0 | +0.0 |  | -2.0 |  | -2.0 |"]


def test_a_variant_is_set_against_the_method_that_it_varies():
    def areas(*costs):
        plain = {variant.method: Outcome(100, 0, 0, 0) for variant in VARIANTS.values()}
        plain["fitted"] = Outcome(50, 0, 0, 0)
        return {
            str(cost): plain | dict.fromkeys(VARIANTS, Outcome(cost, 0, 0, 0)) for cost in costs
        }

    assert list(variant_table(areas(49, 45, 50), areas(51, 40, 47)))[2:4] == [
        "| Pooled, default fit, target | -51.0 | -52.0 | -50.0 | -53.0 | -54.0 | -49.0 |",
        "| Pooled, default fit, balanced | -2.0 | -4.0 | +0.0 | -6.0 | -8.0 | +2.0 |",
    ]


def test_savings_are_averaged_over_every_split():
    costs = [(0, 80), (0, 90), (8, 104), (8, 100), (17, 98), (17, 92)]
    trials = {"A": [Trial(100, cost, on_grid=80, rotation=years) for years, cost in costs]}
    assert list(saving_table(trials))[3:] == [
        "| **Mean** | 15.0 | -2.0 | 5.0 | 6.0 |",
        "| Worst trial | 10.0 | -4.0 | 2.0 | -4.0 |",
        "| Best trial | 20.0 | 0.0 | 8.0 | 20.0 |",
    ]
    assert list(layer_table({"isolated": trials}))[2] == "| isolated | 6 | 17.50 | 30.00 |"


@pytest.mark.parametrize("buffers", [False, True])
def test_the_cascade_lines_up_with_the_end_values(shared, buffers):
    path = detd_path(shared, "SORLAND")
    reservoirs = ev.read_reservoirs(path, include_buffers=buffers, pumps=False)
    cascade = Cascade.of(ev.read_detd(path), reservoirs)
    assert len(cascade.stores) == (130 if buffers else 96)
    assert_allclose(cascade.max_volume[cascade.stores], reservoirs.included.max_volume)
    assert_allclose(cascade.equivalent[cascade.stores], reservoirs.included.energy_equivalent)
