"""The four rules in every week of the demo and real areas, without the package's own checks."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import endvalue as ev
from endvalue import reference
from samples import DETD_AREAS, telemark_values

WEEKS = range(1, 53)


def assert_rules(reservoirs, values):
    result = ev.disaggregate_weeks(reservoirs, values, WEEKS, snow_level=1)
    used = reservoirs.included
    volume, equivalent = used.max_volume, used.energy_equivalent

    assert result.sizes.min() >= 0
    assert (abs(result.sizes.sum(axis=2) - (result.upper - result.lower)) <= 1e-9 * volume).all()

    expected = (result.upper - result.lower) @ equivalent / 50
    assert abs(equivalent @ result.sizes - expected[:, None]).max() <= 1e-9 * used.energy.sum()

    compared = 0
    for end in result:
        plain = [
            reference.Reservoir(v, e, r, q, [low], [high])
            for v, e, r, q, low, high in zip(
                *(volume, equivalent, np.nan_to_num(used.regulation), used.annual_inflow),
                *used.limits(end.week),
                strict=True,
            )
        ]
        anchors = reference.anchors(
            plain, end.week, lambda week: values.curve(week, 1), solve=reference.solve_equations
        )
        slopes = np.array([float(r.slope) for r in plain])
        for level in end.targets.T:
            free = (level > end.lower + 1e-9 * volume) & (level < end.upper - 1e-9 * volume)
            if free.sum() > 1:
                damping = (np.array(anchors, float) - level)[free] / slopes[free]
                slack = 1e-9 * volume[free] / slopes[free]
                assert (damping - slack).max() <= (damping + slack).min()
                compared += 1
    assert compared > 1000

    order = np.random.default_rng(1).permutation(len(used))
    shuffled = ev.Reservoirs(
        [used.names[i] for i in order],
        volume[order],
        equivalent[order],
        used.regulation[order],
        annual_inflow=used.annual_inflow[order],
        min_volume=used.min_volume[..., order],
        max_limit=used.max_limit[..., order],
    )
    again = ev.disaggregate_weeks(shuffled, values, WEEKS, snow_level=1)
    assert_array_equal(again.sizes, result.sizes[:, order])


@pytest.mark.parametrize("buffers", [False, True])
@pytest.mark.parametrize("area", ["Fjell", "Fjord"])
def test_demo_area(study, area, buffers):
    reservoirs = ev.read_reservoirs(
        study / "reservoirs.csv", limits=study / "limits.csv", include_buffers=buffers
    )
    assert_rules(reservoirs.select(area), ev.read_water_values(study / f"{area}.SAMK", "EUR/MWh"))


@pytest.mark.parametrize("buffers", [False, True])
@pytest.mark.parametrize("area", DETD_AREAS)
def test_detd_area(shared, area, buffers):
    reservoirs = ev.read_reservoirs(
        shared / "detd" / f"{area}.DETD", include_buffers=buffers, pumps=False
    )
    assert_rules(reservoirs, telemark_values(shared))


def test_nve_reservoirs_with_their_limits(shared):
    nve = ev.read_reservoirs(shared / "nve/reservoirs.csv", limits=shared / "nve/limits.csv")
    assert len(nve) == 780
    assert nve.min_volume.any()
    values = telemark_values(shared)
    assert_rules(nve.as_one_area(), values)

    together = ev.disaggregate_weeks(
        nve, dict.fromkeys(nve.area_names, values), WEEKS, snow_level=1
    )
    for area in nve.area_names:
        assert_rules(nve.select(area), values)
        alone = ev.disaggregate_weeks(nve.select(area), values, WEEKS, snow_level=1)
        assert_array_equal(together.sizes[:, np.array(nve.area) == area], alone.sizes)
