"""The options that say how to read input files, for every command that reads them."""

import io
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, redirect_stderr
from contextvars import Context
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias, cast

from typer import Option

from endvalue._base.doubts import warn_again
from endvalue._base.files import is_same_file
from endvalue._tables.read_options import ReadOptions
from endvalue._tables.sources import TABLES, Source, open_source, read_table, sha256_of_file
from endvalue.cli.console import count, run_log, tell
from endvalue.cli.parameters import Given, Result
from endvalue.errors import EndValueWarning, InputError, listing
from endvalue.readers import ReadingNotes, read_reservoirs, read_water_values, reading_notes
from endvalue.reservoirs import Reservoirs
from endvalue.water_values import WaterValues

if TYPE_CHECKING:
    from endvalue._tables.table import Table
    from endvalue.fitting import FittedModel

Unit: TypeAlias = str | Mapping[str, str | None] | None

MODEL_SUFFIX = ".npz"
VVERD_SUFFIXES = (".samk", ".eops", ".vverd")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Reading:
    """Reads files by the user's options. Each is opened once, since it may be a pipe."""

    unit: Annotated[
        str | None,
        Option(
            metavar="UNIT",
            help="Of the water values, such as EUR/MWh. VVERD files state none, and without it "
            "are read as mu/GWh, with a warning.",
        ),
    ] = None
    limits: Annotated[Path | None, Option(help="Table of weekly volume limits.")] = None
    restrictions: Annotated[bool, Option(help="Use the limits in the reservoirs' own file.")] = True
    include_buffers: Annotated[bool, Option(help="Give buffer reservoirs end values too.")] = False
    pumps: Annotated[
        bool | None,
        Option(
            help="Whether pumps count in a DETD file's energy equivalents. With neither they do "
            "not, and a warning names the reservoirs that they would raise."
        ),
    ] = None
    allow_shared_lakes: Annotated[
        bool, Option(help="Accept lakes that stand in two DETD files.")
    ] = False
    check_doubts: Annotated[
        bool, Option(help="Give again the warnings that a model or layers were saved with.")
    ] = True
    rename: Annotated[
        list[str] | None,
        Option(
            metavar="HEADING=COLUMN",
            help="Read a heading as that column, in every table. HEADING= leaves it out, and "
            '"#=" the rows that start with #. May be repeated.',
        ),
    ] = None
    order: Annotated[
        str | None,
        Option(metavar="empty_to_full|full_to_empty", help="For water values without fillings."),
    ] = None
    first_week: Annotated[
        int | None, Option(metavar="WEEK", help="Of the first row of water values without weeks.")
    ] = None
    sheet: Annotated[str | None, Option(metavar="NAME", help="Excel sheet of the first input.")] = (
        None
    )
    water_values_sheet: Annotated[
        str | None, Option(metavar="NAME", help="Excel sheet of water values.")
    ] = None
    decimal: Annotated[str | None, Option(metavar=".|,", help="The decimal mark in tables.")] = None
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="Of text tables, such as cp1252.")
    ] = None
    given: Given

    def open(self, path: Path) -> Source:
        opened: dict[Path, Source] = self.given.opened
        if path not in opened:
            opened[path] = open_source(path)
        return opened[path]

    @contextmanager
    def noting(self) -> Iterator[None]:
        """Read all tables in this block. It tells what was ignored, and checks --rename."""
        renames = parse_renames(self.rename)
        with reading_notes(shared_rename=True) as notes:
            yield
        tell_ignored_columns(notes)
        try:
            notes.check_rename(renames)
        except InputError as error:
            if "rename" in self.given.flags:
                raise
            # A study file serves every command, so it may rename a table that this one never reads.
            tell(f"note: {error}")

    def read_reservoirs(self, path: Path, areas: Sequence[str] | None = None) -> Reservoirs:
        """A table that names no area is that of the one area that was chosen."""
        is_table = self.open(path).form in TABLES
        found = read_reservoirs(
            self.open(path),
            include_buffers=self.include_buffers,
            restrictions=self.restrictions,
            limits=self.open(self.limits) if self.limits else None,
            pumps=self.pumps,
            areas=None if is_table else areas or None,
            allow_shared_lakes=self.allow_shared_lakes,
            **vars(self.options_for(path, self.limits, sheet=self.sheet)),
        )
        run_log().inputs += found.files
        if not (is_table and areas):
            return found
        if len(areas) == 1 and not any(found.area):
            tell(f"note: {path} names no area, so all its reservoirs are taken to be {areas[0]}'s")
            return found.replace(area=areas[0], files=found.files)
        return found.select(*areas)

    def read_water_values(
        self, path: Path, unit: Unit, sheet: str | None = None
    ) -> "WaterValues | FittedModel | Mapping[str, WaterValues | FittedModel]":
        """Call `warn_of_doubts` for each model that is used, since a folder may hold others."""
        found = read_water_values(
            self.open(path),
            unit,
            order=cast(Any, self.order),
            first_week=self.first_week,
            check_doubts=False,
            **vars(self.options_for(path, sheet=sheet or self.water_values_sheet)),
        )
        for values in found.values() if isinstance(found, Mapping) else [found]:
            run_log().inputs += values.files
        return found

    def read_table(
        self, path: Path, required: Sequence[str], optional: Sequence[str], sheet: str | None = None
    ) -> "Table":
        options = self.options_for(path, sheet=sheet)
        return read_table(self.open(path), required=required, optional=optional, options=options)

    def open_layers(self, path: Path) -> Path | Source:
        """A file of layers may be larger than any table, so it is left to be read in pieces."""
        if not path.is_file():
            return self.open(path)
        if run_log().is_json:
            run_log().inputs.append({"name": path.name, "sha256": sha256_of_file(path)})
        return path

    def warn_of_doubts(self, model: "FittedModel") -> None:
        if self.check_doubts:
            warn_again(model.files[0]["name"], model.provenance)

    def options_for(self, *paths: Path | None, sheet: str | None = None) -> ReadOptions:
        """--rename, --decimal and --encoding, as far as they apply to one of these files."""
        forms = {self.open(path).form for path in paths if path}
        if forms.isdisjoint(TABLES):
            return ReadOptions(sheet)
        encoding = self.encoding if "text" in forms else None
        return ReadOptions(sheet, self.decimal, encoding, parse_renames(self.rename))


def tell_ignored_columns(notes: ReadingNotes) -> None:
    # A table is read once for each area, and a column is ignored only if no area uses it.
    ignored: dict[str, list[str]] = {}
    for table in notes.tables:
        before = ignored.get(table.source, table.ignored)
        ignored[table.source] = [heading for heading in before if heading in table.ignored]
    for source, headings in ignored.items():
        if headings:
            tell(
                f"note: {source}: ignored {count(len(headings), 'column')}: {listing(headings, 30)}"
            )


def parse_renames(pairs: Iterable[str] | None) -> dict[str, str] | None:
    """Each HEADING=COLUMN of --rename. A heading may hold "="; no column leaves it out.

    >>> parse_renames(["Magasin=name", "Q (1=yes) = follows_target"])
    {'Magasin': 'name', 'Q (1=yes)': 'follows_target'}
    """
    renames: dict[str, str] = {}
    for pair in pairs or ():
        heading, sign, column = (part.strip() for part in pair.rpartition("="))
        if not sign:
            raise InputError(f"--rename is {pair!r}; expected HEADING=COLUMN, as in Magasin=name")
        if renames.setdefault(heading, column) != column:
            raise InputError(f"--rename makes {heading!r} both {renames[heading]!r} and {column!r}")
    return renames or None


def parse_pairs(flag: str, pairs: Iterable[str] | None, example: str) -> dict[str, str]:
    """Each KEY=VALUE of a flag.

    >>> parse_pairs("--history-area", ["prices=BZN|NO2"], "prices=Oslo")
    {'prices': 'BZN|NO2'}
    """
    found: dict[str, str] = {}
    for pair in pairs or ():
        key, _, value = pair.partition("=")
        key = key.strip()
        if not (key and value):
            raise InputError(f"{flag} has {pair!r}; expected such as {example}")
        if found.setdefault(key, value) != value:
            raise InputError(f"{flag} makes {key!r} both {found[key]!r} and {value!r}")
    return found


def without_warnings() -> AbstractContextManager[None]:
    """For a first look at a file, whose warnings come when it is read for use."""
    return warnings.catch_warnings(action="ignore", category=EndValueWarning)


def quietly(function: Callable[..., Result], *arguments: Any) -> Result:
    """Read files only to compare them, which adds nothing to the run's notes and warnings."""

    def call() -> Result:
        with reading_notes(shared_rename=True), without_warnings(), redirect_stderr(io.StringIO()):
            return function(*arguments)

    return Context().run(call)


def protect_inputs(output: Path, *inputs: Path | None) -> None:
    """Refuse to write over an input file."""
    if output.is_file() and any(path and is_same_file(output, path) for path in inputs):
        raise InputError(f"{output} is one of the input files; choose another output")
