"""The keyword options that every disaggregation takes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict, cast

from endvalue._base.labels import labelled
from endvalue._base.names import own_spelling
from endvalue.errors import InputError, listing
from endvalue.seasons import Seasons
from endvalue.weeks import is_whole

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from endvalue.history import History

LevelOption: TypeAlias = "ArrayLike | Mapping[Any, Any] | None"


class Options(TypedDict, total=False):
    """Keywords of `disaggregate`, `disaggregate_weeks` and `verify`; defaults come first.

    Attributes:
        method: "target" (target reservoirs), "equal" (equal shares of each range) or "balanced"
            (weighs spill against lost capacity; ignores `regulation` and `depletion_…`).
        recent: For a model: a `History` up to about today, or a mapping by area. It sets the levels
            that are not given. A week after its last gets the levels that the model expects.
        snow_level, price_level, inflow_level: From 0; fractions interpolate. Needed when the table
            has several. In a batch also one for each week, in their order or labelled by week; with
            several areas also by area name.
        seasons: `Seasons`, or a mapping with one for each area. A model brings its own.
        smoothing: Weeks on each side of a change of season over which layers are blended; 0 is
            off. Also a mapping with one for each area.
        regulation: "given", or "computed" from volume and inflow for every reservoir.
        layer_value: A layer takes the value at its "upper" edge, the "mean", or the "lower" edge.
            The default for a model is the "mean", which it takes over its whole grid.
        depletion_curve: Seek the threshold in the curve of the "week", or of depletion's "end".
        depletion_search: "interpolate" there, or "step" to the first point at or below it.
        depletion_limits: Spread that filling under the limits of the "week", or of the "end".
        repair: Fit a falling curve to one that rises, and warn, where it would be refused.
        first_year: The study's first year; with it, dates can stand for weeks.
        check_limits: True warns if the storage or limits differ from those of the fit.
        check_recent: True warns if `recent` is stale, or lies outside the fitted years.
    """

    method: Literal["target", "equal", "balanced"]
    recent: History | Mapping[str, History] | None
    snow_level: LevelOption
    price_level: LevelOption
    inflow_level: LevelOption
    seasons: Seasons | Mapping[str, Seasons] | None
    smoothing: int | Mapping[str, int]
    regulation: Literal["given", "computed"]
    layer_value: Literal["upper", "mean", "lower"] | None
    depletion_curve: Literal["week", "end"]
    depletion_search: Literal["interpolate", "step"]
    depletion_limits: Literal["week", "end"]
    repair: bool
    first_year: int | None
    check_limits: bool
    check_recent: bool


CHOICES: dict[str, tuple[Any, ...]] = {
    "method": ("target", "equal", "balanced"),
    "regulation": ("given", "computed"),
    "layer_value": ("upper", "mean", "lower"),
    "depletion_curve": ("week", "end"),
    "depletion_search": ("interpolate", "step"),
    "depletion_limits": ("week", "end"),
    "repair": (False, True),
    "check_limits": (True, False),
    "check_recent": (True, False),
}
_MOST_THREADS = 1024
_DEFAULTS = (
    dict.fromkeys(Options.__annotations__)
    | {name: choices[0] for name, choices in CHOICES.items()}
    | {"smoothing": 0, "layer_value": None}
)


def with_defaults(given: Options) -> Options:
    """Every option, checked as far as that can be done without the input."""
    problems, chosen = [], dict(given)
    for name, value in given.items():
        if name not in _DEFAULTS:
            raise TypeError(f"unknown option {name!r}; the options are {', '.join(_DEFAULTS)}")
        if name in CHOICES and value is not _DEFAULTS[name]:
            chosen[name] = own_spelling(cast(str, value), CHOICES[name])
            if chosen[name] not in CHOICES[name]:
                problems.append(f"{name} is {value!r}; expected one of {listing(CHOICES[name])}")
        elif name == "smoothing":
            for weeks in _entries(value):
                if not (is_whole(weeks) and weeks >= 0):
                    problems.append(f"smoothing is {weeks!r}; expected a whole number, 0 or more")
    if problems:
        raise InputError("invalid options", problems)
    return cast(Options, _DEFAULTS | chosen)


def check_threads(threads: int | None) -> int | None:
    """An upper limit on threads that the Rust core can take; None is all cores."""
    if threads is None:
        return None
    if not (is_whole(threads) and threads >= 1):
        raise InputError(f"threads is {threads!r}; expected a whole number, 1 or more")
    return min(int(threads), _MOST_THREADS)


def _entries(option: Any) -> Iterable[Any]:
    """An option's value, or its value for each area."""
    option = labelled(option)
    return option.values() if isinstance(option, Mapping) else [option]
