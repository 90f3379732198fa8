"""Runs every check on one area in one week, the four rules too, and keeps the worst findings."""

from collections import defaultdict

import numpy as np

from endvalue import reference
from endvalue._base.arrays import Floats
from endvalue._method.areas import AreaInput
from endvalue.result import EndValues
from endvalue.verification.bridge import ReferenceArea
from endvalue.verification.report import Deviation, Verification

_TINY = 1e-300


class Findings:
    """The worst deviation of each check so far, and the special cases that were met."""

    def __init__(self, tolerance: float) -> None:
        self.tolerance, self.cases, self.largest_difference = tolerance, 0, 0.0
        self.deviations: dict[str, Deviation] = {}
        self.notes: dict[str, list[str]] = defaultdict(list)

    def record(self, check: str, size: float, place: str) -> None:
        size = np.inf if np.isnan(size) else size
        if check not in self.deviations or size > self.deviations[check].size:
            self.deviations[check] = Deviation(float(size), place)

    def report(self, weeks: tuple[float, ...], method: str) -> Verification:
        notes = {note: tuple(places) for note, places in self.notes.items()}
        return Verification(
            self.deviations,
            self.largest_difference,
            notes,
            self.cases,
            self.tolerance,
            weeks,
            method,
        )


class Case:
    """One area of a result. The week and the options are those asked for, not the result's own.

    `area` holds the levels of this week alone.
    """

    def __init__(
        self, end: EndValues, week: float, area: AreaInput, ref: ReferenceArea, findings: Findings
    ) -> None:
        self.end, self.ref, self.findings = end, ref, findings
        self.week, self.levels = week, area.levels_at(0)
        self.rows = np.flatnonzero([name == area.name for name in end.reservoirs.included.area])
        self.layers = area.water_values.points - 1
        self.sizes = end.sizes[self.rows, : self.layers]
        self.max_volume = end.max_volume[self.rows]
        self.equivalent = end.energy_equivalent[self.rows]
        self.scale = _volume_scale(self.max_volume, self.equivalent)
        self.undetermined = np.zeros(len(self.rows), dtype=bool)
        place = area.water_values.place(week, self.levels).rpartition(": ")[2]
        self.place = f"{area.name}, {place}".removeprefix(", ")

        windows = ref.windows(week)
        self.smoothed = any(len(window) > 1 for window in windows)
        # One [week, 2, reservoir] for each window.
        self.window_limits = [np.array([ref.limits(w) for w in window]) for window in windows]

    def check(self, reordered_sizes: Floats) -> None:
        end, rows, findings = self.end, self.rows, self.findings
        findings.cases += 1
        self._check_sizes()
        lower, upper = limits = self.ref.limits(self.week)
        miss = np.abs([end.lower[rows], end.upper[rows]] - limits).max(axis=0)
        self._record("limits", miss / np.maximum(self.max_volume, _TINY))
        expected = self.ref.values(self.week, self.levels)
        found = np.column_stack([end.below_minimum_value[rows], end.values[rows, : self.layers]])
        largest = np.maximum(np.abs(expected).max(axis=1), _TINY)
        self._record("values", np.abs(found - expected).max(axis=1) / largest)

        self._record("rule 1", range_filled(end.sizes[rows], lower, upper, self.max_volume))
        moved_edge = self.ref.has_moved_edge(self.week)
        if not moved_edge and all((window == window[0]).all() for window in self.window_limits):
            spread = equal_energy(self.sizes, self.max_volume, self.equivalent)
            findings.record("rule 2", spread, self.place)
        if moved_edge:
            self._note("moved edge")
        elif self.smoothed:
            self._note("smoothed")
        elif self.week != int(self.week):
            self._note("fractional")
        elif self.ref.method == "target" and self.equivalent @ (upper - lower) > 0:
            self._check_damping()
        moved = np.abs(reordered_sizes[rows] - end.sizes[rows]).max(axis=1)
        self._record("rule 4", moved / self.scale)

    def _check_sizes(self) -> None:
        tolerance = self.findings.tolerance
        exact = self.ref.sizes(self.week, self.levels)
        difference = np.abs(self.sizes - exact).max(axis=1)
        if (difference > tolerance * self.scale)[self.equivalent == 0].any():
            allowed = self.ref.open_range(self.week, self.levels) * (self.equivalent == 0)
            self.undetermined = (difference > tolerance * self.scale) & (difference <= allowed)
            difference[self.undetermined] = 0.0
            if self.undetermined.any():
                self._note("undetermined")
        self._record("sizes", difference / self.scale)
        largest = max(self.findings.largest_difference, float(difference.max()))
        self.findings.largest_difference = largest
        if self.ref.method == "target":
            self._compare_algorithm_1(exact)

    def _compare_algorithm_1(self, exact: Floats) -> None:
        written = self.ref.sizes(self.week, self.levels, solve=reference.algorithm_1)
        differs = np.abs(written - exact).max(axis=1) > self.findings.tolerance * self.scale
        # Algorithm 1 cannot place a reservoir without energy once the others are pinned.
        if differs[self.equivalent > 0].any():
            restricted = (np.concatenate(self.window_limits)[:, 1] < self.max_volume).any()
            self._note("restricted" if restricted else "unrestricted")

    def _check_damping(self) -> None:
        miss = shared_damping(
            self.end.targets[self.rows, : self.layers + 1],
            self.ref.anchors(int(self.week), self.levels),
            self.ref.slopes(),
            self.scale,
            margin=np.where(self.undetermined, np.inf, 1e-12 * self.max_volume),
        )
        self._record("rule 3", miss)

    def _record(self, check: str, by_reservoir: Floats) -> None:
        worst = int(by_reservoir.argmax())
        name = self.end.names[self.rows[worst]]
        self.findings.record(check, by_reservoir[worst], f"{self.place}, reservoir {name!r}")

    def _note(self, note: str) -> None:
        self.findings.notes[note].append(self.place)


def _volume_scale(max_volume: Floats, energy_equivalent: Floats) -> Floats:
    """What an error in Mm³ is measured against: the area's energy, else the reservoir's volume.

    Rounding in the area's energy can fall wholly on one tiny reservoir, if it alone is free.
    """
    area_energy = max_volume @ energy_equivalent
    has_energy = energy_equivalent > 1e-12 * energy_equivalent.max()
    scale = np.divide(area_energy, energy_equivalent, out=max_volume.copy(), where=has_energy)
    return np.maximum(scale, _TINY)


def range_filled(sizes: Floats, lower: Floats, upper: Floats, max_volume: Floats) -> Floats:
    """Rule 1. A negative layer is infinitely wrong."""
    miss = np.abs(sizes.sum(axis=1) - (upper - lower)) / np.maximum(max_volume, _TINY)
    return np.where((sizes >= 0).all(axis=1), miss, np.inf)


def equal_energy(sizes: Floats, max_volume: Floats, energy_equivalent: Floats) -> float:
    """Rule 2, for the whole area."""
    return float(
        np.ptp(energy_equivalent @ sizes) / max(float(max_volume @ energy_equivalent), _TINY)
    )


def shared_damping(
    targets: Floats, anchors: Floats, slopes: Floats, scale: Floats, margin: Floats
) -> Floats:
    """Rule 3. A reservoir counts as free when it is more than `margin` from both its limits."""
    free = (targets > targets[:, :1] + margin[:, None]) & (
        targets < targets[:, -1:] - margin[:, None]
    )
    slopes = np.maximum(slopes, _TINY)
    # Take each level's damping from the free reservoir that tells it most precisely.
    witness = np.where(free, (slopes / scale)[:, None], -1.0).argmax(axis=0)
    damping = (anchors[witness] - targets[witness, np.arange(len(witness))]) / slopes[witness]
    expected = anchors[:, None] - np.where(free, damping, 0.0) * slopes[:, None]
    worst: Floats = np.where(free, np.abs(targets - expected), 0.0).max(axis=1) / scale
    return worst
