"""The options that say how to read input files, for every command that reads them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, cast

from typer import Option

from endvalue._base.files import is_same_file
from endvalue._method.areas import AreaWaterValues
from endvalue.errors import InputError
from endvalue.readers import read_reservoirs, read_water_values
from endvalue.readers._sources import TABLES, Source, open_source
from endvalue.reservoirs import Reservoirs


@dataclass(frozen=True)
class Reading:
    """Reads files by the user's options. Each is opened once, since it may be a pipe."""

    unit: Annotated[
        str | None,
        Option(help="Of the water values, such as EUR/MWh. Default: as stated, else mu/GWh."),
    ] = None
    limits: Annotated[Path | None, Option(help="Table of weekly volume limits.")] = None
    restrictions: Annotated[bool, Option(help="Use the limits that the reservoirs hold.")] = True
    include_buffers: Annotated[bool, Option(help="Give buffer reservoirs end values too.")] = False
    order: Annotated[
        str | None,
        Option(metavar="empty_to_full|full_to_empty", help="For a table that does not say."),
    ] = None
    first_week: Annotated[
        int | None, Option(help="The first row's week, for a table that does not say.")
    ] = None
    sheet: Annotated[str | None, Option(help="Excel sheet of the first input.")] = None
    water_values_sheet: Annotated[str | None, Option(help="Excel sheet of water values.")] = None
    decimal: Annotated[str | None, Option(help="Decimal mark in tables: . or ,")] = None
    encoding: Annotated[str | None, Option(help="Of text tables, such as cp1252.")] = None

    @cached_property
    def _sources(self) -> dict[Path, Source]:
        return {}

    def open(self, path: Path) -> Source:
        return open_source(path)

    def read_reservoirs(self, path: Path) -> Reservoirs:
        return read_reservoirs(
            path,
            include_buffers=self.include_buffers,
            restrictions=self.restrictions,
            limits=self.limits,
            sheet=self.sheet,
            **self.table_options(path, self.limits),
        )

    def read_water_values(
        self, path: Path, unit: str | Mapping[str, Any] | None
    ) -> AreaWaterValues:
        return read_water_values(
            path,
            unit,
            order=cast(Any, self.order),
            first_week=self.first_week,
            sheet=self.water_values_sheet,
            **self.table_options(path),
        )

    def table_options(self, *paths: Path | None) -> dict[str, Any]:
        """--decimal and --encoding serve every table, and pass other files by."""
        if self.decimal is None and self.encoding is None:
            return {}
        forms = {self.open(path).form for path in paths if path}
        if forms.isdisjoint(TABLES):
            return {}
        return {"decimal": self.decimal, "encoding": self.encoding if "text" in forms else None}


def parse_renames(pairs: Iterable[str] | None) -> dict[str, str] | None:
    """Each HEADING=COLUMN of --rename. A heading may hold "=" itself.

    >>> parse_renames(["Magasin=name", "Q (1=yes) = follows_target"])
    {'Magasin': 'name', 'Q (1=yes)': 'follows_target'}
    """
    renames: dict[str, str] = {}
    for pair in pairs or ():
        heading, _, column = (part.strip() for part in pair.rpartition("="))
        if not (heading and column):
            raise InputError(f"--rename is {pair!r}; expected HEADING=COLUMN, as in Magasin=name")
        if renames.setdefault(heading, column) != column:
            raise InputError(f"--rename makes {heading!r} both {renames[heading]} and {column}")
    return renames or None


def protect_inputs(output: Path, *inputs: Path | None) -> None:
    """Refuse to write over an input file."""
    if output.is_file() and any(path and is_same_file(output, path) for path in inputs):
        raise InputError(f"{output} is one of the input files; choose another output")
