"""The back-test's command and tables, and its reading of real areas."""

import pytest
from numpy.testing import assert_allclose

import endvalue as ev
from benchmarks.backtest.__main__ import main
from benchmarks.backtest.cascade import Cascade
from benchmarks.backtest.data import OTHERS, detd_path
from benchmarks.backtest.report import cost_table, layer_table, saving_table
from benchmarks.backtest.single_reservoir import Trial
from benchmarks.backtest.study import Outcome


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
