"""Runs every check on one area in one week, and keeps the worst findings."""

from collections import defaultdict

import numpy as np

from endvalue import reference
from endvalue._base.arrays import Floats
from endvalue._method.areas import Area
from endvalue._method.smoothing import transition_near
from endvalue.result import EndValues
from endvalue.verification import rules
from endvalue.verification.bridge import ReferenceArea
from endvalue.verification.report import Deviation, Verification


class Findings:
    def __init__(self, tolerance: float) -> None:
        self.tolerance, self.cases, self.largest_difference = tolerance, 0, 0.0
        self.deviations: dict[str, Deviation] = {}
        self.notes: dict[str, list[str]] = defaultdict(list)

    def record(self, check: str, size: float, place: str) -> None:
        size = np.inf if np.isnan(size) else size
        if check not in self.deviations or size > self.deviations[check].size:
            self.deviations[check] = Deviation(float(size), place)

    def report(self) -> Verification:
        notes = {note: tuple(places) for note, places in self.notes.items()}
        return Verification(
            self.deviations, self.largest_difference, notes, self.cases, self.tolerance
        )


class Case:
    def __init__(
        self, end: EndValues, index: int, area: Area, ref: ReferenceArea, findings: Findings
    ) -> None:
        """`area` holds the levels of this week alone."""
        self.end, self.ref, self.findings = end, ref, findings
        self.week, self.levels = end.week, area.levels_at(0)
        self.rows = np.flatnonzero(end.reservoirs.included.area_index == index)
        self.layers = area.water_values.points - 1
        self.sizes = end.sizes[self.rows, : self.layers]
        self.max_volume = end.max_volume[self.rows]
        self.equivalent = end.energy_equivalent[self.rows]
        self.scale = rules.volume_scale(self.max_volume, self.equivalent)
        self.undetermined = np.zeros(len(self.rows), dtype=bool)
        place = area.water_values.place(end.week, self.levels).rpartition(": ")[2]
        self.place = f"{area.name}, {place}".removeprefix(", ")

        half = end.smoothing if end.method != "equal" else 0
        last = transition_near(end.week, area.seasons, half)
        window = [end.week] if last is None else range(last - half + 1, last + half + 1)
        self.smoothed = last is not None
        self.window_limits = np.array([ref.limits(week) for week in window])

    def check(self, reordered_sizes: Floats) -> None:
        end, rows, findings = self.end, self.rows, self.findings
        findings.cases += 1
        if end.method in ("target", "equal"):
            self._check_sizes()
        else:
            self._note("no reference")
        lower, upper = limits = self.ref.limits(self.week)
        miss = np.abs([end.lower[rows], end.upper[rows]] - limits).max(axis=0)
        self._record("limits", miss / np.maximum(self.max_volume, rules.TINY))
        expected = self.ref.values(self.week, self.levels)
        found = np.column_stack([end.below_minimum_value[rows], end.values[rows, : self.layers]])
        largest = np.maximum(np.abs(expected).max(axis=1), rules.TINY)
        self._record("values", np.abs(found - expected).max(axis=1) / largest)

        self._record("rule 1", rules.range_filled(end.sizes[rows], lower, upper, self.max_volume))
        if (self.window_limits == limits).all():
            spread = rules.equal_energy(self.sizes, self.max_volume, self.equivalent)
            findings.record("rule 2", spread, self.place)
        if self.smoothed:
            self._note("smoothed")
        elif end.method == "target" and self.equivalent @ (upper - lower) > 0:
            self._check_damping()
        moved = np.abs(reordered_sizes[rows] - end.sizes[rows]).max(axis=1)
        self._record("rule 4", moved / self.scale)

    def _check_sizes(self) -> None:
        tolerance = self.findings.tolerance
        exact = self.ref.sizes(self.week, self.levels, reference.solve_equations)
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

        written = self.ref.sizes(self.week, self.levels, reference.algorithm_1)
        differs = np.abs(written - exact).max(axis=1) > tolerance * self.scale
        # Algorithm 1 cannot place a reservoir without energy once the others are pinned.
        if differs[self.equivalent > 0].any():
            restricted = (self.window_limits[:, 1] < self.max_volume).any()
            self._note("restricted" if restricted else "unrestricted")

    def _check_damping(self) -> None:
        miss = rules.shared_damping(
            self.end.targets[self.rows, : self.layers + 1],
            self.ref.anchors(self.week, self.levels),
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
