"""The reservoirs that water values are spread over."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from endvalue._base.arrays import Floats, blend, read_only
from endvalue._base.doubts import keeps_doubts
from endvalue._base.extras import require
from endvalue._base.file_records import FileRecord, copy_records, mark_edited
from endvalue._base.html import html_table
from endvalue._base.names import NameIndex, own_spelling
from endvalue._inputs.reservoir_checks import (
    check_arguments,
    limit_tables,
    repeat_weeks,
    warn_of_huge_volumes,
    warn_of_shared_lakes,
)
from endvalue._inputs.unit_checks import warn_of_reservoir_units
from endvalue.errors import InputError, listing
from endvalue.frozen import Frozen
from endvalue.weeks import YEAR, are_whole_years, name_week, to_week, whole_weeks

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike, NDArray

MIN_REGULATION, MAX_REGULATION = 1e-6, 1e6

_BY_RESERVOIR = (
    "names",
    "max_volume",
    "energy_equivalent",
    "regulation",
    "annual_inflow",
    "area",
    "follows_target",
    "min_volume",
    "max_limit",
    "max_discharge",
    "discharge_to",
)


class Reservoirs(Frozen):
    """Reservoirs in one or more areas. Immutable; each argument is kept as an attribute.

    A figure is one number for all, a list in the order of `names`, or a mapping, Series or
    DataArray that is labelled by name. Figures are not converted, and one that states another
    unit than those below gives a warning.

    Args:
        names: Unique within an area.
        max_volume: Physical maximum, Mm³.
        energy_equivalent: GWh/Mm³ (= kWh/m³), counted down to the sea.
        regulation: Degree of regulation, years. Where it is missing or 0, it is computed.
        annual_inflow: Mm³ a year, with all that comes from upstream.
        area: One name, or one for each reservoir.
        follows_target: True for reservoirs that follow a predefined volume and get no end value.
        min_volume: Hard minimum, Mm³, as [reservoir] or [week, reservoir] from week 1. Whole
            years repeat.
        max_limit: Maximum restriction, Mm³, shaped like `min_volume`. None or inf is no limit.
        max_discharge: The most that can be released without spill, m³/s.
        discharge_to: The name of the next reservoir downstream; empty for the sea.
        files: What the readers note of their files, for a result's `provenance`.

    Raises:
        InputError: Lists every figure that is missing, negative or not finite, and every name,
            limit or route that contradicts another.

    >>> Reservoirs(names=["Upper", "Lower"], max_volume=[100, 20], energy_equivalent=[1.5, 0.5],
    ...            annual_inflow=[50, 400])
    <Reservoirs: 2, 160.0 GWh>
    """

    _fields = (*_BY_RESERVOIR, "files")
    names: tuple[str, ...]
    max_volume: Floats
    energy_equivalent: Floats
    regulation: Floats
    annual_inflow: Floats
    area: tuple[str, ...]
    follows_target: NDArray[np.bool_]
    min_volume: Floats
    max_limit: Floats
    max_discharge: Floats
    discharge_to: tuple[str, ...]
    files: tuple[FileRecord, ...]
    _cached_with_doubts = ("_without_excluded", "_split")
    _is_part = False
    """Whether they come from a result of `only`, and so lack some of their area."""
    _module_numbers: Mapping[tuple[str, str], int] = MappingProxyType({})
    """Those of a DETD file, by area and name."""

    @keeps_doubts
    def __init__(
        self,
        names: Iterable[str],
        max_volume: ArrayLike,
        energy_equivalent: ArrayLike,
        regulation: ArrayLike | None = None,
        *,
        annual_inflow: ArrayLike | None = None,
        area: str | Iterable[str] | None = None,
        follows_target: ArrayLike | None = None,
        min_volume: ArrayLike | None = None,
        max_limit: ArrayLike | None = None,
        max_discharge: ArrayLike | None = None,
        discharge_to: Iterable[str | None] | None = None,
        files: Iterable[FileRecord] = (),
    ) -> None:
        arguments = {
            "names": names,
            "max_volume": max_volume,
            "energy_equivalent": energy_equivalent,
            "regulation": regulation,
            "annual_inflow": annual_inflow,
            "area": area,
            "follows_target": follows_target,
            "min_volume": min_volume,
            "max_limit": max_limit,
            "max_discharge": max_discharge,
            "discharge_to": discharge_to,
        }
        self._set(**check_arguments(arguments), files=copy_records(files))
        warn_of_reservoir_units(arguments, self.energy_equivalent)
        warn_of_huge_volumes(self.labels, self.max_volume, self.energy_equivalent)

    @classmethod
    def _rebuild(cls, files: Iterable[FileRecord] = (), **arguments: Any) -> Self:
        unknown = arguments.keys() - set(_BY_RESERVOIR)
        if unknown:
            raise TypeError(f"Reservoirs has no argument {listing(sorted(unknown))}")
        rebuilt = cls.__new__(cls)
        rebuilt._set(**check_arguments(arguments), files=copy_records(files))
        warn_of_reservoir_units(arguments, rebuilt.energy_equivalent)
        return rebuilt

    def __len__(self) -> int:
        return len(self.names)

    def __repr__(self) -> str:
        where = f" in {listing(self.area_names)}" if any(self.area_names) else ""
        excluded = f", {len(self.excluded)} excluded" if self.excluded else ""
        return f"<Reservoirs: {len(self)}{where}, {self.energy.sum():,.1f} GWh{excluded}>"

    def _repr_html_(self) -> str:
        return html_table(repr(self)[1:-1], self._columns(None))

    def to_pandas(self, week: float | None = None) -> pd.DataFrame:
        """A row for each reservoir, with the columns and units that `read_reservoirs` takes.

        Args:
            week: Whose limits to give. Without it, limits that differ by week come as
                `highest_min_volume` and `lowest_max_limit`.

        Raises:
            MissingExtraError: Without pandas.
        """
        frame: pd.DataFrame = require("pandas", "pandas").DataFrame(self._columns(week))
        # This tells the readers that a name such as "#1" is no comment.
        frame.attrs["has_comments"] = False
        return frame

    def _columns(self, week: float | None) -> dict[str, Any]:
        columns = {"name": self.names} | {
            field: getattr(self, field) for field in _BY_RESERVOIR[1:]
        }
        lower, upper = np.atleast_2d(self.min_volume, self.max_limit)
        if week is not None:
            columns["min_volume"], columns["max_limit"] = self.limits(week)
        elif (lower == lower[0]).all() and (upper == upper[0]).all():
            columns["min_volume"], columns["max_limit"] = lower[0], upper[0]
        else:
            del columns["min_volume"], columns["max_limit"]
            columns["highest_min_volume"] = lower.max(axis=0)
            columns["lowest_max_limit"] = upper.min(axis=0)
        return columns

    @property
    def energy(self) -> Floats:
        """[reservoir]: GWh when full."""
        return self.max_volume * self.energy_equivalent

    @cached_property
    def area_names(self) -> tuple[str, ...]:
        """The areas, in order of first appearance."""
        return tuple(dict.fromkeys(self.area))

    @cached_property
    def area_index(self) -> NDArray[np.uintp]:
        """Each reservoir's position in `area_names`."""
        index = {area: position for position, area in enumerate(self.area_names)}
        return read_only(np.array([index[area] for area in self.area], dtype=np.uintp))

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """The names, with "area/name" for those that occur in several areas."""
        counts = Counter(self.names)
        pairs = zip(self.area, self.names, strict=True)
        return tuple(name if counts[name] == 1 else f"{area}/{name}" for area, name in pairs)

    @property
    def _count_gwh(self) -> bool:
        """Whether they were read as energy alone, and so have GWh where our names say Mm³."""
        return any(record.get("volume_unit") == "GWh" for record in self.files)

    @cached_property
    def _name_index(self) -> NameIndex:
        return NameIndex(self.names, self.area)

    @cached_property
    def excluded(self) -> tuple[str, ...]:
        """The names of those that follow a predefined volume."""
        return tuple(self.names[i] for i in np.flatnonzero(self.follows_target))

    @property
    def included(self) -> Reservoirs:
        """Those that get an end value."""
        return self._without_excluded if self.excluded else self

    @cached_property
    def _without_excluded(self) -> Reservoirs:
        if self.follows_target.all():
            raise InputError(
                f"every reservoir follows a predefined volume ({listing(self.labels)}), so none "
                "gets an end value; clear follows_target, or read with include_buffers=True "
                "(--include-buffers)"
            )
        return self._subset(np.flatnonzero(~self.follows_target))

    @property
    def by_area(self) -> tuple[Reservoirs, ...]:
        """The reservoirs of each of `area_names`."""
        return self._split if len(self.area_names) > 1 else (self,)

    @cached_property
    def _split(self) -> tuple[Reservoirs, ...]:
        in_order = np.argsort(self.area_index, kind="stable")
        ends = np.unique(self.area_index, return_counts=True)[1].cumsum()
        return tuple(map(self._subset, np.split(in_order, ends[:-1])))

    def degree_of_regulation(self, *, computed: bool = False) -> Floats:
        """[reservoir]: the regulation that the method uses, in years, within [1e-6, 1e6].

        Args:
            computed: Take `max_volume / annual_inflow` even where a regulation is given.

        Raises:
            InputError: If `computed`, and a reservoir has no `annual_inflow`.
        """
        return self._computed_regulation if computed else self._given_regulation

    @cached_property
    def _given_regulation(self) -> Floats:
        return self._regulation_with(self.regulation > 0)

    @cached_property
    def _computed_regulation(self) -> Floats:
        unknown = np.isnan(self.annual_inflow) & (self.max_volume > 0) & ~self.follows_target
        if unknown.any():
            names = [self.labels[i] for i in np.flatnonzero(unknown)]
            raise InputError(f"computed regulation needs an annual_inflow for {listing(names)}")
        return self._regulation_with(False)

    def _regulation_with(self, use_given: NDArray[np.bool_] | bool) -> Floats:
        with np.errstate(all="ignore"):
            years = np.where(use_given, self.regulation, self.max_volume / abs(self.annual_inflow))
        return read_only(np.fmax(np.fmin(years, MAX_REGULATION), MIN_REGULATION))

    @cached_property
    def limit_tables(self) -> tuple[Floats, Floats]:
        """`lower` and `upper` in Mm³, as [row, reservoir]; see `limit_rows`."""
        lower, upper = limit_tables(self.max_volume, self.min_volume, self.max_limit)
        return read_only(lower), read_only(upper)

    def limit_rows(self, weeks: Sequence[float], *, nearest: bool = False) -> list[int]:
        """The row of `limit_tables` for each of these whole `weeks`.

        Args:
            nearest: Give a week outside the limits their nearest row.

        Raises:
            InputError: For such a week, without `nearest`.
        """
        rows = len(self.limit_tables[0])
        if rows == 1 or are_whole_years(rows):
            return [(int(week) - 1) % rows for week in weeks]
        outside = [week for week in weeks if not 1 <= week <= rows]
        if outside and not nearest:
            raise InputError(
                f"{name_week(outside[0], weeks)} lies outside the reservoirs' limits, which cover "
                f"weeks 1 to {rows}; only whole years of {YEAR} weeks repeat"
            )
        return [min(max(int(week), 1), rows) - 1 for week in weeks]

    def limits(self, week: float) -> tuple[Floats, Floats]:
        """`lower` and `upper` at the end of a week, as [reservoir] in Mm³. Fractions blend.

        Raises:
            InputError: If the week lies outside limits that do not repeat.
        """
        week = to_week(week)
        rows = self.limit_rows(whole_weeks([week]))
        lower, upper = self.limit_tables
        if len(rows) == 1:
            return lower[rows[0]], upper[rows[0]]
        before, after = rows
        return (
            blend(lower[before], lower[after], week % 1),
            blend(upper[before], upper[after], week % 1),
        )

    @keeps_doubts
    def replace(self, **changes: Any) -> Reservoirs:
        """A copy with some of the constructor's arguments changed, and checked anew.

        Its `files` are marked as edited, unless they are among the changes.
        """
        arguments = self._arguments()
        arguments["files"] = mark_edited(self.files)
        build = Reservoirs if "max_volume" in changes else Reservoirs._rebuild
        changed = build(**(arguments | changes))
        changed._set(_is_part=self._is_part, _module_numbers=self._module_numbers)
        return changed

    def select(self, *areas: str) -> Reservoirs:
        """The reservoirs of the areas with these names.

        Raises:
            InputError: For a name that is none of `area_names`.
        """
        areas = tuple(own_spelling(area, self.area_names) for area in areas)
        unknown = [area for area in areas if area not in self.area_names]
        if unknown:
            raise InputError(f"no area {listing(unknown)}; found {listing(self.area_names, 30)}")
        return self._subset(np.flatnonzero([area in areas for area in self.area]))

    def as_one_area(self, area: str = "") -> Reservoirs:
        """All reservoirs in one `area`, to share one curve. They are named by their `labels`."""
        label = dict(zip(zip(self.area, self.names, strict=True), self.labels, strict=True))
        routes = [label.get(key, "") for key in zip(self.area, self.discharge_to, strict=True)]
        return self.replace(names=self.labels, area=area, discharge_to=routes, files=self.files)

    @staticmethod
    @keeps_doubts
    def concat(parts: Iterable[Reservoirs], *, allow_shared_lakes: bool = False) -> Reservoirs:
        """Several `parts` as one set of reservoirs, each keeping its areas.

        Args:
            allow_shared_lakes: Give no warning when two DETD files hold the same lake.

        Raises:
            InputError: If a name repeats within an area, or weekly limits cover different weeks.
        """
        parts = list(parts)
        if not parts:
            raise InputError("found no reservoirs to join")
        if not allow_shared_lakes:
            warn_of_shared_lakes(parts)
        joined: dict[str, Any] = {}
        for field in _BY_RESERVOIR:
            values = [getattr(part, field) for part in parts]
            is_text = isinstance(values[0], tuple)
            joined[field] = sum(values, ()) if is_text else _side_by_side(field, values)
        whole = Reservoirs._rebuild(**joined, files=[x for part in parts for x in part.files])
        whole._add_doubts(doubt for part in parts for doubt in part._doubts)
        whole._set(_module_numbers=dict(x for part in parts for x in part._module_numbers.items()))
        return whole

    def _subset(self, kept: NDArray[np.intp]) -> Reservoirs:
        fields: dict[str, Any] = {}
        for field in _BY_RESERVOIR:
            value = getattr(self, field)
            fields[field] = (
                [value[i] for i in kept] if isinstance(value, tuple) else value[..., kept]
            )
        # A route to a reservoir that is left out continues to the next one that remains.
        remaining = set(zip(fields["area"], fields["names"], strict=True))
        receivers = []
        for area, receiver in zip(fields["area"], fields["discharge_to"], strict=True):
            while receiver and (area, receiver) not in remaining:
                receiver = self._receivers[area, receiver]
            receivers.append(receiver)
        subset = Reservoirs._rebuild(**(fields | {"discharge_to": receivers}))
        # The records are checked already, and a folder has one for every area.
        subset._set(files=self.files, _is_part=self._is_part, _doubts=self._doubts)
        subset._set(_module_numbers=self._module_numbers)
        return subset

    @cached_property
    def _receivers(self) -> dict[tuple[str, str], str]:
        return dict(zip(zip(self.area, self.names, strict=True), self.discharge_to, strict=True))


def _side_by_side(field: str, arrays: list[Floats]) -> Floats:
    if all(array.ndim == 1 for array in arrays):
        return np.concatenate(arrays)
    tables = [np.atleast_2d(array) for array in arrays]
    lengths = {len(table) for table in tables} - {1}
    if len(lengths) > 1 and not all(map(are_whole_years, lengths)):
        raise InputError(f"cannot join {field} that covers {sorted(lengths)} weeks")
    rows = math.lcm(*lengths)
    return np.hstack([repeat_weeks(table, rows) for table in tables])
