"""Worked calculations. Each folder's case.toml shows the calculation."""

import csv
import tomllib
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import endvalue as ev

CASES = sorted((Path(__file__).parents[1] / "cases").iterdir())


@pytest.mark.parametrize("folder", CASES, ids=lambda folder: folder.name)
def test_case(folder):
    case = tomllib.loads((folder / "case.toml").read_text(encoding="utf-8"))
    inputs = (
        ev.read_reservoirs(folder / "reservoirs.csv"),
        ev.read_water_values(folder / "water_values.csv", unit=case["unit"]),
        case["weeks"],
    )
    options = case["options"] | {"seasons": ev.Seasons(**case.get("seasons", {}))}
    result = ev.disaggregate_weeks(*inputs, **options)
    rows = list(csv.DictReader((folder / "expected.csv").read_text().splitlines()))
    for column, found in (("size_mm3", result.sizes), ("value_per_mm3", result.values)):
        expected = [float(row[column]) for row in rows]
        assert_allclose(found.ravel(), expected, rtol=case["tolerance"], atol=case["tolerance"])
    assert ev.verify(*inputs, **options)
