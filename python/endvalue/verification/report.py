"""What `verify` found."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from endvalue.errors import listing

CHECKS = {
    "sizes": "Layer sizes against the reference",
    "values": "Layer values against the reference",
    "limits": "Limits against the reference",
    "rule 1": "Rule 1: layers are not negative and fill the range",
    "rule 2": "Rule 2: every layer holds the same energy",
    "rule 3": "Rule 3: free reservoirs share one damping",
    "rule 4": "Rule 4: the order of reservoirs does not matter",
}
NOTES = {
    "restricted": "Algorithm 1 as written differs where a maximum restriction is in force, since "
    "it never frees a reservoir that it has pinned. The equations decide there",
    "unrestricted": "Algorithm 1 as written differs from the equations with no maximum restriction "
    "in force. The equations decide there",
    "undetermined": "The equations leave the volume of a reservoir with energy equivalent 0 open, "
    "so any volume that they allow is accepted",
    "smoothed": "Smoothed layers are blends, so rule 3 is not checked for them, nor rule 2 where "
    "limits change within the window",
    "fractional": "Layers within a week are blends of two weeks, so rule 3 is not checked for them",
    "moved edge": "An edge was moved onto a limit of the fit, so rules 2 and 3 are not checked "
    "for those layers",
    # Only reports that were pickled with 0.1.0 hold this one.
    "no reference": "The reference does not implement this method, so its layer sizes are checked "
    "by rules 1, 2 and 4 only",
}


class Deviation(NamedTuple):
    """The worst case of one check.

    Attributes:
        size: A share of the reservoir's volume or largest value, or of the area's energy.
        place: The area, week, levels and reservoir.
    """

    size: float
    place: str


@dataclass(frozen=True)
class Verification:
    """True if something was checked, and every check holds. Print it for the report.

    Attributes:
        deviations: The worst case of each check that applied: "sizes", "values", "limits" and
            "rule 1" to "rule 4".
        largest_difference: Between any layer size and the reference's, Mm³.
        notes: For each special case that was met, the places where.
        cases: The number of combinations of area, week and levels.
        tolerance: The largest deviation that passes.
        weeks: Those that were checked.
        method: The one that was checked.
    """

    deviations: Mapping[str, Deviation]
    largest_difference: float
    notes: Mapping[str, tuple[str, ...]]
    cases: int
    tolerance: float
    weeks: tuple[float, ...] = ()
    method: str = "target"

    @property
    def ok(self) -> bool:
        """Whether there were cases, and no deviation is above the tolerance."""
        if not (self.cases and self.deviations):
            return False
        return all(worst.size <= self.tolerance for worst in self.deviations.values())

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        return f"<Verification: {'passed' if self.ok else 'MISMATCH'}, {self.cases} cases>"

    def __str__(self) -> str:
        lines = [f"Checked {self.cases} cases of area, week and level, to {self.tolerance:g}."]
        if self.weeks:
            lines.append(f"Method {self.method!r}, in {_describe_weeks(self.weeks)}.")
        if "sizes" in self.deviations:
            lines.append(f"Largest difference in a layer: {self.largest_difference:.3g} Mm3.")
        lines.append("")
        for check, title in CHECKS.items():
            worst = self.deviations.get(check)
            if worst is None:
                verdict = "does not apply"
            elif worst.size <= self.tolerance:
                verdict = f"{worst.size:.1e}  ok"
            else:
                verdict = f"{worst.size:.1e}  FAILS in {worst.place}"
            lines.append(f"{title:<52}{verdict}")
        lines.append("")
        compared = self.method == "target" and "sizes" in self.deviations
        if compared and not {"restricted", "unrestricted"} & set(self.notes):
            lines.append("Algorithm 1 as written agrees with the equations in every case.")
        for note, places in self.notes.items():
            lines.append(f"{NOTES[note]} ({len(places)} cases: {listing(places, 3)}).")
        lines.append("Passed." if self.ok else "MISMATCH: do not use these layers.")
        return "\n".join(lines)


def _describe_weeks(weeks: tuple[float, ...]) -> str:
    if len(weeks) == 1:
        return f"week {weeks[0]}"
    if all(later == earlier + 1 for earlier, later in pairwise(weeks)):
        return f"weeks {weeks[0]} to {weeks[-1]}"
    return f"weeks {listing(weeks)}"
