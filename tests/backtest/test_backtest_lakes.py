"""The comparison of each method's split with observed lakes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import endvalue as ev
from benchmarks.backtest.__main__ import main
from benchmarks.backtest.lakes import (
    METHODS,
    SEASONAL_MEAN,
    Record,
    compare,
    error_table,
    read_lakes,
    run_area,
    seasonal_mean,
    split,
)

TWO_LAYERS = ev.WaterValues([50, 30, 10], unit="mu/GWh")


def test_the_lakes_share_their_energy_by_their_layers_in_the_whole_area():
    """A holds 200 GWh, B 100 and the unobserved C 300, so the two layers meet at 300 GWh.

    In summer the volumes are 100 - 200d, 100 - 50d and 300 - 300d, and hold 600 - 750d GWh. So
    d = 0.4, and A has 20 Mm³ and B 80, which is 120 GWh. Alone they would meet at 150 GWh.

    Fillings of 0.1 and 0.4 are 60 GWh, or half of the first layer: 0.1 and 0.4 by `target`, and
    0.2 by `equal`. Fillings of 0.9 and 0.3 are 210 GWh, or half of the second: 0.6 and 0.9 by
    `target`, and 0.7 by `equal`.
    """
    area = ev.Reservoirs(["C", "B", "A"], [300, 100, 100], [1, 1, 2], regulation=[1, 2, 0.5])
    fillings = np.array([[0.1, 0.4], [0.9, 0.3]])
    record = Record(["A", "B"], np.array([2003, 2004]), np.array([30, 30]), fillings)
    misses = compare(record, area, TWO_LAYERS)
    assert_allclose(misses["target"], [[0, 0], [-0.3, 0.6]], atol=1e-12)
    assert_allclose(misses["equal"], [[0.1, -0.2], [-0.2, 0.4]])
    assert_allclose(misses[SEASONAL_MEAN], [[0.8, -0.1], [-0.8, 0.1]])


def test_each_row_takes_the_layers_of_its_own_week():
    """At half of the energy, summer has 100 - 200d + 100 - 50d = 100 GWh, so 20 and 80 Mm³.

    Week 18 aims at empty reservoirs, so it has -200d - 50d = 100 GWh, or 80 and 20 Mm³.
    """
    pair = ev.Reservoirs(["A", "B"], [100, 100], [1, 1], regulation=[0.5, 2])
    weeks = np.array([30, 18, 18, 30])
    record = Record(["A", "B"], np.array([2003, 2003, 2004, 2004]), weeks, np.full((4, 2), 0.5))
    misses = compare(record, pair, ev.WaterValues([9, 6, 3], unit="mu/GWh"))
    assert_allclose(misses["target"][:, 0], [-0.3, 0.3, 0.3, -0.3])


def test_energy_outside_the_layers_leaves_the_lakes_at_their_limits():
    pair = ev.Reservoirs(
        ["A", "B"], [100, 100], [1, 1], regulation=1, min_volume=[30, 0], max_limit=[100, 60]
    )
    end = ev.disaggregate(pair, TWO_LAYERS, 30)
    assert_allclose(split(end, np.array([[0.1, 0.1], [0.9, 0.9]])), [[0.3, 0], [1, 0.6]])


def test_the_seasonal_mean_sees_only_the_same_week_of_the_other_half():
    years, weeks = np.repeat([2003, 2004, 2005, 2006], 2), np.tile([1, 2], 4)
    fillings = np.array([[0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.9, 1.0]]).T
    found = seasonal_mean(Record(["A"], years, weeks, fillings))
    assert_allclose(found.ravel(), [0.7, 0.8, 0.7, 0.8, 0.2, 0.3, 0.2, 0.3])


def test_reading_drops_an_areas_own_gaps_and_clips_the_fillings(tmp_path):
    (tmp_path / "observed").mkdir()
    (tmp_path / "observed" / "lakes.csv").write_text(
        "date,X/A,Y/C,X/Ø\n2004-12-26,0.5,,1.02\n2005-01-02,-0.01,1,0.4\n2005-01-09,,1,0.3\n",
        encoding="utf-8",
    )
    record = read_lakes(tmp_path, "X")
    assert record.names == ["A", "Ø"]
    # 2 January 2005 ends week 53 of 2004.
    assert (record.years.tolist(), record.weeks.tolist()) == ([2004, 2004], [52, 52])
    assert record.fillings.tolist() == [[0.5, 1], [0, 0.4]]


def test_every_lake_and_week_weighs_the_same():
    """One miss of 14 points and three of 2 give the root of (196 + 12) / 4, which is 7.2."""
    misses = {"X": np.array([[0.14]]), "Y": np.array([[0.02, -0.02, 0.02]])}
    by_area = {area: dict.fromkeys([*METHODS, SEASONAL_MEAN], own) for area, own in misses.items()}
    assert list(error_table(by_area))[2:] == [
        "| X | 14.0 | 14.0 | 14.0 | 14.0 |",
        "| Y | 2.0 | 2.0 | 2.0 | 2.0 |",
        "| **All** | 7.2 | 7.2 | 7.2 | 7.2 |",
    ]


def test_real_lakes_keep_their_energy_under_every_method(shared):
    """The GWh are the volumes and energy equivalents of Møsvatn and Songa in the DETD file."""
    storage = np.array([1064 * 2.104, 750 * 2.247])
    misses, observed = run_area("TELEMARK", shared), read_lakes(shared, "TELEMARK").fillings
    # The file has 931 weeks, and the two lakes have 7 and 5 gaps.
    assert observed.shape == (919, 2)
    for method in METHODS:
        assert misses[method] @ storage == pytest.approx(0, abs=1e-6)
    assert_allclose(
        observed + misses["equal"], np.outer(observed @ storage / storage.sum(), [1, 1])
    )


def test_the_command_prints_the_figures_of_the_manual(shared, capsys):
    """A separate calculation in pandas, on the same layers, gave 17.19, 10.84, 9.54 and 17.10."""
    main(["--data", str(shared), "--studies", "lakes", "--jobs", "1"])
    assert "| **All** | 17.2 | 10.8 | 9.5 | 17.1 |" in capsys.readouterr().out
