"""What `verify` and `reconcile` found."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

from endvalue.errors import listing
from endvalue.options import Options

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
_INPUT_UNITS = {
    **dict.fromkeys(("max_volume", "min_volume", "max_limit"), "Mm3"),
    "energy_equivalent": "GWh/Mm3",
    "regulation": "years",
    "annual_inflow": "Mm3/year",
}
_SHOWN = 8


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


class Suspect(NamedTuple):
    """An input of one reservoir that seems to differ on their side.

    Attributes:
        reservoir: Its name.
        input: The argument of `Reservoirs`, such as "max_volume".
        ours, theirs: In that argument's unit. Theirs is worked out from their layers.
        week: For a limit, the one in which it differs most.
    """

    area: str
    reservoir: str
    input: str
    ours: float
    theirs: float
    week: float | None = None

    @property
    def unit(self) -> str | None:
        """That of `ours` and `theirs`; None for `follows_target`."""
        return _INPUT_UNITS.get(self.input)


class Gap(NamedTuple):
    """How far their layers lie from ours, at most.

    Attributes:
        reservoir: Its name, or None for all that were compared in the area.
        week, money_week: Where the energy differs most, and where the money does.
        mm3, gwh: The largest distance between the two targets at one filling of the area. For an
            area, it is all that lies in other reservoirs.
        share: `gwh` as a share of the area's energy.
        money: The largest difference in what one end volume is worth; for an area, their sum.
        currency: That of our water values, or None if they name none.
    """

    area: str
    reservoir: str | None
    week: float
    mm3: float
    gwh: float
    share: float
    money: float
    money_week: float
    currency: str | None

    def size(self) -> tuple[float, float, float]:
        """What gaps are sorted by."""
        return self.gwh, self.money, self.mm3


@dataclass(frozen=True)
class Reconciliation:
    """True if their layers are ours, under what was found. Print it for the report.

    Attributes:
        ok: Whether every figure agrees, within the tolerance and their rounding.
        options: The keywords for `disaggregate_weeks`, with those that you gave. Unless `ok`, they
            only come closest.
        weeks: Ours, for that call. They are not their own numbers if those are off by one.
        changes: By area, the options that were found, named as in a study file.
        conventions: How their table is written otherwise than ours, in sentences.
        ties: Other values of an option that were seen to fit equally well, in words.
        suspects: The inputs that seem to differ on their side.
        totals, remainder: What is left, for areas and for reservoirs, the largest first.
        notes: What else differs, or was not compared, in sentences.
    """

    ok: bool
    options: Options
    weeks: tuple[float, ...]
    changes: Mapping[str, Mapping[str, Any]]
    conventions: tuple[str, ...]
    ties: tuple[str, ...]
    suspects: tuple[Suspect, ...]
    totals: tuple[Gap, ...]
    remainder: tuple[Gap, ...]
    notes: tuple[str, ...]

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        return (
            f"<Reconciliation: {'explained' if self.ok else 'MISMATCH'}, {len(self.weeks)} weeks>"
        )

    def __str__(self) -> str:
        verdict = "Their layers are NOT ours under any setting that was tried."
        if self.ok:
            under = self.conventions or any(self.changes.values())
            verdict = "Their layers are ours" + (", under what follows." if under else ".")
        remainder = [_describe_gap(gap) for gap in (*self.totals, *self.remainder[:_SHOWN])]
        if len(self.remainder) > _SHOWN:
            remainder.append(f"and {len(self.remainder) - _SHOWN} more reservoirs")
        sections = {
            "Inputs to look at": list(map(_describe_suspect, self.suspects[:_SHOWN])),
            "What is left, at most": remainder,
            "Their table": self.conventions,
            "Options that give their numbers" if self.ok else "Closest options": self._settings(),
            "Other settings that were seen to fit equally well": self.ties,
            "Notes": self.notes,
        }
        lines = [verdict]
        for heading, items in sections.items():
            if items:
                lines += ["", f"{heading}:", *(f"  {item}" for item in items)]
        return "\n".join(lines)

    def _settings(self) -> list[str]:
        """What was found, as keywords and as flags."""
        names = {name for own in self.changes.values() for name in own}
        if not names:
            return []
        if names - Options.__annotations__.keys():
            names.add("seasons")
        keywords = []
        for name, value in self.options.items():
            text = repr(value).replace("Seasons(", "ev.Seasons(")
            if name in names:
                is_long = name.endswith("_level") and len(text) > 100
                keywords.append(f"{name}=found.options[{name!r}]" if is_long else f"{name}={text}")
        lines = ["In Python: " + ", ".join(keywords)]
        first, *others = self.changes.values()
        if all(own == first for own in others):
            return [*lines, f"As flags:  {_as_flags(first)}"]
        lines.append("As flags, or as keys in each area's section of a study file:")
        return lines + [
            f"  {area}: {_as_flags(own) or 'none'}" for area, own in self.changes.items()
        ]


def _as_flags(changes: Mapping[str, Any]) -> str:
    flags, remarks = [], []
    for name, value in changes.items():
        if isinstance(value, tuple):
            remarks.append(f"({name} differs by week, which takes Python or --snow)")
        else:
            flags.append(f"--{name.replace('_', '-')} {str(value).removesuffix('.0')}")
    return " ".join(flags + remarks)


def _name(area: str, reservoir: str | None) -> str:
    if reservoir is None:
        return f"All that were compared in {area or 'the area'}"
    return f"{reservoir!r} in {area}" if area else repr(reservoir)


def _describe_suspect(suspect: Suspect) -> str:
    area, reservoir, name, ours, theirs, week = suspect
    if name == "follows_target":
        fault = "is left out there" if theirs else "gets an end value there, and is left out here"
        return f"{_name(area, reservoir)} {fault} (follows_target)"
    when = "" if week is None else f" in week {week}"
    return (
        f"{_name(area, reservoir)}: {name} is {ours:.6g} {suspect.unit}{when}, and seems to "
        f"be {theirs:.6g} there"
    )


def _describe_gap(gap: Gap) -> str:
    return (
        f"{_name(gap.area, gap.reservoir)}: {short(gap.gwh)} GWh ({short(100 * gap.share)} % of "
        f"the area, {short(gap.mm3)} Mm3) in week {gap.week}; {short(gap.money)} "
        f"{gap.currency or 'in money'} in week {gap.money_week}"
    )


def short(figure: float) -> str:
    return f"{figure:,.0f}" if figure >= 100 else f"{figure:.3g}"
