"""The arguments that name an area's history, for a fit and for today's levels alike."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from typer import Option

from endvalue._base.names import suggest
from endvalue.cli.parameters import Given
from endvalue.cli.reading import Reading, parse_pairs
from endvalue.errors import InputError, InputWarning, listing, warn

if TYPE_CHECKING:
    from endvalue.history import History

TABLES = ("inflow", "prices", "stored", "production", "unregulated", "demand", "supply")
"""By the names of `read_history`'s arguments. The last three are only for a fit."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class HistoryTables:
    """The tables and how to read them."""

    inflow: Annotated[
        list[Path] | None,
        Option(
            help="Table of inflow, by week or date. For any history table in several files, repeat "
            'its flag or give a pattern in quotes, as in "inflow-*.csv".'
        ),
    ] = None
    prices: Annotated[list[Path] | None, Option(help="Table of market prices.")] = None
    stored: Annotated[
        list[Path] | None, Option(help="Table of stored energy or filling, at each week's end.")
    ] = None
    production: Annotated[
        list[Path] | None, Option(help="Table of hydro production. With --stored it gives inflow.")
    ] = None
    years: Annotated[
        str | None,
        Option(metavar="LIST", help="Years to use, such as 1991-2020 or 1-10,15. Default: all."),
    ] = None
    inflow_unit: Annotated[
        str | None, Option(metavar="UNIT", help="GWh, MWh or MW, for a table that does not say.")
    ] = None
    stored_unit: Annotated[str | None, Option(metavar="UNIT", help="Such as GWh or %.")] = None
    production_unit: Annotated[str | None, Option(metavar="UNIT", help="As --inflow-unit.")] = None
    stored_at: Annotated[
        str | None,
        Option(metavar="start|end", help="When in each row's time --stored holds. Default: end."),
    ] = None
    timezone: Annotated[
        str | None,
        Option(metavar="NAME", help="The market's clock, such as Europe/Oslo, also for --at."),
    ] = None
    fill_gaps: Annotated[
        str | None,
        Option(
            metavar="HOURS|hold",
            help="The most hours in a week to fill; 0 refuses gaps, and hold keeps each figure "
            "until the next row. Default: 24, with a warning.",
        ),
    ] = None
    history_area: Annotated[
        list[str] | None,
        Option(
            metavar="TABLE=NAME",
            help="What one table calls the area, such as prices=Oslo. May be repeated.",
        ),
    ] = None
    history_sheet: Annotated[
        list[str] | None,
        Option(metavar="TABLE=SHEET", help="Such as prices=Spot. May be repeated."),
    ] = None
    where: Annotated[
        list[str] | None,
        Option(metavar="HEADING=VALUE", help="Read only the rows that hold this. May be repeated."),
    ] = None

    @property
    def paths(self) -> dict[str, list[Path]]:
        """The paths or patterns of each table that was given."""
        return {name: found for name in TABLES if (found := getattr(self, name, None))}

    def read(
        self,
        reading: Reading,
        area: str,
        *,
        sheet: str | None = None,
        default_years: Any = None,
        **options: Any,
    ) -> "History":
        """One area's history.

        Args:
            reading: Opens the files, and has the options that all tables share.
            area: Empty if it has no name.
            sheet: For the workbooks that --history-sheet does not name.
            default_years: Stands in for --years.
            options: More of `read_history`'s.
        """
        from endvalue._history.reading import UNUSED_COLUMNS, expand
        from endvalue.readers import read_history

        files: dict[str, Any] = {name: expand(paths) for name, paths in self.paths.items()}
        sources: dict[str, Any] = {name: list(map(reading.open, x)) for name, x in files.items()}
        sheets = {}
        if sheet:
            workbooks = [name for name in sources if sources[name][0].form == "workbook"]
            sheets = dict.fromkeys(workbooks or sources, sheet)
        sheets |= self._by_table("--history-sheet", self.history_sheet, "prices=Spot")
        areas = dict.fromkeys(sources, area) if area else {}
        own_names = self._by_table("--history-area", self.history_area, "prices=Oslo")
        shared = reading.options_for(*(path for paths in files.values() for path in paths))
        fill_gaps: float | str | None = self.fill_gaps
        with suppress(ValueError):
            fill_gaps = float(self.fill_gaps or "")
        history = read_history(
            **sources,
            area=areas | own_names if own_names else area or None,
            years=parse_years("--years", self.years) if self.years else default_years,
            unit=reading.unit,
            inflow_unit=self.inflow_unit,
            stored_unit=self.stored_unit,
            production_unit=self.production_unit,
            stored_at=self.stored_at,
            timezone=self.timezone,
            fill_gaps=fill_gaps,
            where=parse_pairs("--where", self.where, "Sequence=1") or None,
            sheet=sheets or None,
            decimal=shared.decimal,
            encoding=shared.encoding,
            rename=shared.rename,
            **options,
        )
        # A command tells of these itself, once it knows that no other area uses them.
        remarks = tuple(remark for remark in history.remarks if UNUSED_COLUMNS not in remark)
        return replace(history, remarks=remarks)

    def _by_table(self, flag: str, pairs: list[str] | None, example: str) -> dict[str, str]:
        by_table = parse_pairs(flag, pairs, example)
        for name in by_table:
            if name not in TABLES:
                hint = suggest(name, TABLES) or f"; the tables are {listing(TABLES)}"
                raise InputError(f"{flag}: unknown table {name!r}{hint}")
        # A study file may also name tables that only another command or area reads.
        return {name: value for name, value in by_table.items() if name in self.paths}


def warn_of_shared_figures(histories: Mapping[str, "History"], given: Given) -> None:
    """A table that names no area serves any area. That suits prices, but not inflow or demand."""
    for quantity, field, tables in (
        ("inflow", "recent_inflow", {"inflow", "stored", "production"}),
        ("demand", "demand", {"demand"}),
    ):
        figures = {
            area: getattr(history, field)
            for area, history in histories.items()
            if getattr(history, field) is not None
        }
        for one, other in combinations(figures, 2):
            is_meant = tables.isdisjoint(given.flags) and all(
                tables & given.for_area(area).section.keys() for area in (one, other)
            )
            if not is_meant and np.array_equal(figures[one], figures[other]):
                warn(
                    InputWarning(
                        f"{one} and {other} get the same {quantity}. Give its table a column for "
                        "each area, or a column area; or choose one with --area. If it is meant, "
                        "name the table in each [areas.NAME] section of a study file"
                    )
                )
                break


def history_files(settings: Mapping[str, Any]) -> list[Path]:
    """Every history file that these settings name, with the patterns expanded."""
    patterns = [path for name in TABLES for path in settings.get(name, ())]
    if not patterns:
        return []
    from endvalue._history.reading import expand

    files: list[Any] = []
    for pattern in patterns:
        # A pattern that matches nothing is refused if its table is read.
        with suppress(InputError):
            files += expand(pattern)
    return files


def parse_years(flag: str, text: str) -> Iterable[int]:
    """The years of a list.

    >>> parse_years("--years", "1-3, 7")
    [1, 2, 3, 7]
    """
    years: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,4})\s*(?:(?:[-–:]|\.\.)\s*(\d{1,4})\s*)?", part)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not span:
            raise InputError(f"{flag} is {text!r}; expected such as 1991-2020 or 1-10,15")
        years += span
    return years
