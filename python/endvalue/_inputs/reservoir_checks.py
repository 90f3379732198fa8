"""Turns the arguments of `Reservoirs` into arrays, and finds every fault in them."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from endvalue._base.arrays import Floats, to_floats
from endvalue._base.labels import split_labels
from endvalue._base.names import NameIndex
from endvalue._inputs.reservoir_labels import ArgumentAligner
from endvalue._inputs.routing import downstream_first, routes_by_name
from endvalue.errors import InputError, InputWarning, listing, warn
from endvalue.size_limits import MAX_FIGURE, MAX_RESERVOIRS, MAX_TABLE_VALUES, check_size
from endvalue.weeks import YEAR

# Each figure, and what stands for it when it is not given; None if it is required.
_FIGURES = {
    "max_volume": None,
    "energy_equivalent": None,
    "regulation": math.nan,
    "annual_inflow": math.nan,
    "max_discharge": math.nan,
    "follows_target": 0.0,
    "min_volume": 0.0,
    "max_limit": math.inf,
}
_WEEKLY = ("min_volume", "max_limit")
# These are in Mm³ and GWh, and somewhat above those of any real reservoir.
_LARGEST_VOLUME, _LARGEST_ENERGY = 3e5, 1e5


def check_arguments(given: dict[str, Any]) -> dict[str, Any]:
    """The attributes for these arguments; raises one `InputError` with all their problems."""
    if isinstance(given["names"], str | set | frozenset) or not isinstance(
        given["names"], Iterable
    ):
        raise InputError(f"names must be a list of names, found {given['names']!r}")
    index = split_labels(given["names"])
    if index is not None and len(index.axes) > 1:
        raise InputError("names must be a list of names, found a table; see read_reservoirs()")
    names = tuple(map(_text, given["names"] if index is None else index.values.tolist()))
    check_size("reservoirs", len(names), MAX_RESERVOIRS)
    if not names:
        raise InputError("found no reservoirs; give at least one")
    fields: dict[str, Any] = {"names": names}
    problems: list[str] = []
    aligner = ArgumentAligner(names, None if index is None else index.axes[0])
    for field in ("area", "discharge_to", *_FIGURES):
        try:
            convert = _figure if field in _FIGURES else _texts
            in_order = aligner.in_order(field, given[field], fields.get("area"))
            fields[field] = convert(field, in_order, names)
        except InputError as error:
            problems += error.problems

    areas = fields.get("area", ("",) * len(names))
    places = places_of(names, areas)
    problems += _name_problems(names, areas)
    for field in _FIGURES:
        if field in fields:
            problems += _figure_problems(field, fields[field], places)
    if len(fields) == len(given):
        problems += _regulation_problems(fields, places)
        problems += _limit_problems(fields, places)
        fields["discharge_to"] = _spell_receivers(names, areas, fields["discharge_to"])
        problems += _route_problems(fields, places)
    if problems:
        raise InputError("invalid reservoirs", problems)
    return fields | {"follows_target": fields["follows_target"] == 1}


def warn_of_huge_volumes(labels: Sequence[str], volume: Floats, equivalent: Floats) -> None:
    """Warns of volumes that seem to be in m³, unless a tiny energy equivalent makes up for it."""
    huge = np.flatnonzero(
        (volume > _LARGEST_VOLUME) & (volume * equivalent > _LARGEST_ENERGY)
    ).tolist()
    if huge:
        warn(
            InputWarning(
                f"{listing([labels[row] for row in huge])}: max_volume is {volume[huge[0]]:g} Mm³, "
                "but the largest real reservoirs hold about 200,000. If it is in m³, divide it by "
                "1e6, or head a table's column 'max_volume (m3)'"
            )
        )


def places_of(names: Sequence[str], areas: Sequence[str]) -> list[str]:
    """The words that name each reservoir at the start of a message."""
    several = len(set(areas)) > 1
    return [
        f"reservoir {name!r}" + (f" in {area}" if several else "")
        for name, area in zip(names, areas, strict=True)
    ]


def repeat_weeks(limits: Floats, rows: int) -> Floats:
    """A new [week, reservoir] table, repeated to a multiple of its weeks."""
    return np.tile(limits, (rows // len(limits), 1))


def limit_tables(
    max_volume: Floats, min_volume: Floats, max_limit: Floats
) -> tuple[Floats, Floats]:
    """`lower` and `upper` as [week, reservoir], over a common number of weeks."""
    lower, upper = np.atleast_2d(min_volume, np.minimum(max_limit, max_volume))
    rows = math.lcm(len(lower), len(upper))
    if len({len(lower), len(upper)} - {1}) > 1 and (len(lower) % YEAR or len(upper) % YEAR):
        raise InputError(
            f"min_volume covers {len(lower)} weeks and max_limit {len(upper)}; "
            "give both for the same weeks, or for whole years"
        )
    check_size("weekly limits", rows * len(max_volume), MAX_TABLE_VALUES)
    return repeat_weeks(lower, rows), repeat_weeks(upper, rows)


def _text(value: object) -> str:
    missing = value is None or (isinstance(value, float) and math.isnan(value))
    return "" if missing else str(value)


def _texts(field: str, given: Any, names: tuple[str, ...]) -> tuple[str, ...]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        return (_text(given),) * len(names)
    texts = tuple(_text(item) for item in given)
    if len(texts) != len(names):
        raise InputError(f"{field} has {len(texts)} entries for {len(names)} reservoirs")
    return texts


def _figure(field: str, given: Any, names: tuple[str, ...]) -> Floats:
    default = _FIGURES[field]
    array = to_floats(given, field)
    if default is not None and np.isnan(array).any() and np.asarray(given).dtype == object:
        array[np.asarray(given, dtype=object) == np.array(None)] = default
    if array.ndim == 0:
        return np.full(len(names), array)
    most_axes = 2 if field in _WEEKLY else 1
    if array.shape[-1] != len(names) or array.ndim > most_axes or not array.size:
        weekly = f" or (weeks, {len(names)})" if field in _WEEKLY else ""
        raise InputError(f"{field} has shape {array.shape}; expected ({len(names)},){weekly}")
    return array


def _name_problems(names: tuple[str, ...], areas: tuple[str, ...]) -> Iterator[str]:
    some_have_areas = any(areas)
    for position, (name, area) in enumerate(zip(names, areas, strict=True), start=1):
        if not name.strip():
            yield f"reservoir number {position} has no name"
        if not area and some_have_areas:
            yield f"reservoir {name!r} has no area, although others have one"
    for (area, name), count in Counter(zip(areas, names, strict=True)).items():
        if count > 1 and name.strip():
            yield f"the name {name!r} is used {count} times in {area or 'the area'}; rename them"


def _faults(bad: Any, places: list[str]) -> Iterator[tuple[tuple[int, ...], str]]:
    """The first bad cell of each reservoir, and its place in words."""
    for reservoir in np.flatnonzero(np.atleast_2d(bad).any(axis=0)).tolist():
        if bad.ndim == 1:
            yield (reservoir,), places[reservoir]
        elif len(bad) == 1:
            yield (0, reservoir), places[reservoir]
        else:
            rows = np.flatnonzero(bad[:, reservoir])
            more = f" and {len(rows) - 1} more" if len(rows) > 1 else ""
            yield (rows[0], reservoir), f"{places[reservoir]}, week {rows[0] + 1}{more}"


def _figure_problems(field: str, array: Floats, places: list[str]) -> Iterator[str]:
    default = _FIGURES[field]
    if field == "follows_target":
        sound, expected = (array == 0) | (array == 1), "true or false"
    else:
        sound, expected = (array >= 0) & (array <= MAX_FIGURE), "a finite number, 0 or more"
    if default is not None:
        sound |= np.isnan(array) if math.isnan(default) else array == default
    if field in _WEEKLY:
        expected += ", or None for no limit"
    for cell, place in _faults(~sound, places):
        yield f"{place}: {field} is {array[cell]:g}; expected {expected}"


def _regulation_problems(fields: dict[str, Any], places: list[str]) -> Iterator[str]:
    missing = np.isnan(fields["regulation"]) | (fields["regulation"] == 0)
    needed = (fields["max_volume"] > 0) & (fields["follows_target"] == 0)
    for _, place in _faults(missing & needed & np.isnan(fields["annual_inflow"]), places):
        yield f"{place}: give a regulation above 0, or an annual_inflow to compute it from"


def _limit_problems(fields: dict[str, Any], places: list[str]) -> Iterator[str]:
    try:
        lower, upper = limit_tables(fields["max_volume"], fields["min_volume"], fields["max_limit"])
    except InputError as error:
        yield from error.problems
        return
    for cell, place in _faults((lower > upper) & (upper >= 0), places):
        ceiling = "max_volume" if upper[cell] == fields["max_volume"][cell[-1]] else "max_limit"
        yield f"{place}: min_volume {lower[cell]:.12g} is above {ceiling} {upper[cell]:.12g}"


def _spell_receivers(
    names: tuple[str, ...], areas: tuple[str, ...], receivers: tuple[str, ...]
) -> tuple[str, ...]:
    """Each receiver as its own reservoir spells it. An unknown one stays as it is."""
    known = set(zip(areas, names, strict=True))
    if all(key in known for key in zip(areas, receivers, strict=True) if key[1]):
        return receivers
    index = NameIndex(names, areas)
    found = [index.find(key) for key in zip(areas, receivers, strict=True)]
    pairs = zip(found, receivers, strict=True)
    return tuple(names[rows[0]] if len(rows) == 1 else given for rows, given in pairs)


def _route_problems(fields: dict[str, Any], places: list[str]) -> Iterator[str]:
    if not any(fields["discharge_to"]):
        return
    routes = routes_by_name(fields["area"], fields["names"], fields["discharge_to"])
    for place, receiver, route in zip(places, fields["discharge_to"], routes, strict=True):
        if receiver and not route:
            yield (
                f"{place}: discharge_to {receiver!r} is no reservoir of its area; "
                "leave it empty for the sea or another area"
            )
    try:
        downstream_first(routes, fields["names"])
    except InputError as error:
        yield from error.problems
