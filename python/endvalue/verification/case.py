"""Runs every check on one area in one week, and keeps the worst findings."""

from collections import defaultdict

import numpy as np

from endvalue import reference
from endvalue._base.arrays import Floats
from endvalue._method.areas import AreaInput
from endvalue.result import EndValues
from endvalue.verification import rules
from endvalue.verification.bridge import ReferenceArea
from endvalue.verification.report import Deviation, Verification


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
        self.scale = rules.volume_scale(self.max_volume, self.equivalent)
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
        self._record("limits", miss / np.maximum(self.max_volume, rules.TINY))
        expected = self.ref.values(self.week, self.levels)
        found = np.column_stack([end.below_minimum_value[rows], end.values[rows, : self.layers]])
        largest = np.maximum(np.abs(expected).max(axis=1), rules.TINY)
        self._record("values", np.abs(found - expected).max(axis=1) / largest)

        self._record("rule 1", rules.range_filled(end.sizes[rows], lower, upper, self.max_volume))
        moved_edge = self.ref.has_moved_edge(self.week)
        if not moved_edge and all((window == window[0]).all() for window in self.window_limits):
            spread = rules.equal_energy(self.sizes, self.max_volume, self.equivalent)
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
        miss = rules.shared_damping(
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
