"""The four rules, measured on one area in one week. Each gives a deviation for each reservoir."""

import numpy as np

from endvalue._base.arrays import Floats

TINY = 1e-300


def volume_scale(max_volume: Floats, energy_equivalent: Floats) -> Floats:
    """What an error in Mm³ is measured against: the area's energy, else the reservoir's volume.

    Rounding in the area's energy can fall wholly on one tiny reservoir, if it alone is free.
    """
    area_energy = max_volume @ energy_equivalent
    has_energy = energy_equivalent > 1e-12 * energy_equivalent.max()
    scale = np.divide(area_energy, energy_equivalent, out=max_volume.copy(), where=has_energy)
    return np.maximum(scale, TINY)


def range_filled(sizes: Floats, lower: Floats, upper: Floats, max_volume: Floats) -> Floats:
    """Rule 1. A negative layer is infinitely wrong."""
    miss = np.abs(sizes.sum(axis=1) - (upper - lower)) / np.maximum(max_volume, TINY)
    return np.where((sizes >= 0).all(axis=1), miss, np.inf)


def equal_energy(sizes: Floats, max_volume: Floats, energy_equivalent: Floats) -> float:
    """Rule 2, for the whole area."""
    return float(
        np.ptp(energy_equivalent @ sizes) / max(float(max_volume @ energy_equivalent), TINY)
    )


def shared_damping(
    targets: Floats, anchors: Floats, slopes: Floats, scale: Floats, margin: Floats
) -> Floats:
    """Rule 3. A reservoir counts as free when it is more than `margin` from both its limits."""
    free = (targets > targets[:, :1] + margin[:, None]) & (
        targets < targets[:, -1:] - margin[:, None]
    )
    slopes = np.maximum(slopes, TINY)
    # Take each level's damping from the free reservoir that tells it most precisely.
    witness = np.where(free, (slopes / scale)[:, None], -1.0).argmax(axis=0)
    damping = (anchors[witness] - targets[witness, np.arange(len(witness))]) / slopes[witness]
    expected = anchors[:, None] - np.where(free, damping, 0.0) * slopes[:, None]
    worst: Floats = np.where(free, np.abs(targets - expected), 0.0).max(axis=1) / scale
    return worst
