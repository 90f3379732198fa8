"""An input on each side of the tolerances of `verify` and `compare_layers`."""

import dataclasses

import pytest

import endvalue as ev
from samples import CURVE, pair

BY_SNOW = ev.WaterValues([[[15, 10, 8, 4, 0]] * 2])


@pytest.mark.parametrize(
    ("column", "slack"),
    [
        # A size may differ by a millionth of the reservoir's 120 Mm³.
        ("size_mm3", 120e-6),
        # A week may differ by a billionth of itself, and a level by a billionth of 1 + itself.
        ("week", 30.5e-9),
        ("snow_level", 1.5e-9),
    ],
)
def test_their_layers_may_be_rounded(column, slack):
    end = ev.disaggregate(pair(), BY_SNOW, 30.5, snow_level=0.5)
    table = end.to_pandas().assign(snow_level=0.5)
    assert ev.compare_layers(end, table.assign(**{column: table[column] + 0.95 * slack}))
    assert not ev.compare_layers(end, table.assign(**{column: table[column] + 1.05 * slack}))


def test_verify_allows_a_deviation_of_a_billionth():
    report = ev.verify(pair(), CURVE, [30])
    for size, passes in ((0.95e-9, True), (1.05e-9, False)):
        deviations = {"sizes": report.deviations["sizes"]._replace(size=size)}
        assert dataclasses.replace(report, deviations=deviations).ok is passes


def test_a_tolerance_must_be_below_1():
    end = ev.disaggregate(pair(), CURVE, 30)
    assert ev.verify(pair(), CURVE, [30], tolerance=0.95)
    assert ev.compare_layers(end, end.to_pandas(), tolerance=0.95)
    with pytest.raises(ev.InputError, match="tolerance is 1"):
        ev.verify(pair(), CURVE, [30], tolerance=1)
    with pytest.raises(ev.InputError, match="tolerance is 1"):
        ev.compare_layers(end, end.to_pandas(), tolerance=1)
