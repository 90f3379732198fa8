"""The back-test's command and tables, and its reading of real areas."""

import pytest
from numpy.testing import assert_allclose

import endvalue as ev
from benchmarks.backtest.__main__ import main
from benchmarks.backtest.cascade import Cascade
from benchmarks.backtest.data import FIRST_HALF, detd_path
from benchmarks.backtest.report import cost_table
from benchmarks.backtest.study import Outcome


def test_without_data_it_says_what_is_missing(tmp_path):
    with pytest.raises(SystemExit, match=r"needs real data.*--data"):
        main(["--data", str(tmp_path)])


def test_costs_are_set_against_the_cheaper_baseline():
    def area(*costs):
        methods = ("equal", "target", "balanced")
        return {name: Outcome(cost, 0, 0, 0) for name, cost in zip(methods, costs, strict=True)}

    found = [area(100, 110, 94), area(60, 50, 50), area(10, 10, 10.3)]
    assert list(cost_table(dict(zip(FIRST_HALF, found, strict=True))))[2:] == [
        "| SORLAND | 100.00 | +0.0 | +10.0 | -6.0 |",
        "| HELGELAND | 50.00 | +20.0 | +0.0 | +0.0 |",
        "| NORGEMIDT | 10.00 | +0.0 | +0.0 | +3.0 |",
        "| **Mean, first half** |  | +6.7 | +3.3 | -1.0 |",
    ]


@pytest.mark.parametrize("buffers", [False, True])
def test_the_cascade_lines_up_with_the_end_values(shared, buffers):
    path = detd_path(shared, "SORLAND")
    reservoirs = ev.read_reservoirs(path, include_buffers=buffers)
    cascade = Cascade.of(ev.read_detd(path), reservoirs)
    assert len(cascade.stores) == (130 if buffers else 96)
    assert_allclose(cascade.max_volume[cascade.stores], reservoirs.included.max_volume)
    assert_allclose(cascade.equivalent[cascade.stores], reservoirs.included.energy_equivalent)
