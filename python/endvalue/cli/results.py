"""The end values that `value`, `plot` and `attach` work on: computed now, or saved earlier."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated

from typer import Option

from endvalue._base.names import matching_names
from endvalue.cli.console import tell
from endvalue.cli.parameters import declared_parameters, flag_of
from endvalue.cli.reading import parse_renames
from endvalue.cli.study import Study
from endvalue.disaggregation import disaggregate_weeks
from endvalue.errors import InputError
from endvalue.export.layer_files import describe_saved, read_layers
from endvalue.readers._sources import Source
from endvalue.result import EndValues, WeeklyEndValues
from endvalue.weeks import Weeks

# Of the study's arguments, those that choose within saved layers or say how to read a table.
_FOR_ANY_LAYERS = {"week", "at", "first_year", "area", "decimal", "encoding", "rename"}
# Those that complete a table that holds only the layers.
_FOR_RESERVOIRS = {
    "limits",
    "restrictions",
    "include_buffers",
    "pumps",
    "allow_shared_lakes",
    "one_area",
}
_FOR_BARE_LAYERS = {"reservoirs", "layers_reservoirs", "unit", "sheet", "partial", "custom"}


@dataclass(frozen=True, kw_only=True)
class Results:
    """Computes the study's weeks, or takes them from --layers."""

    layers: Annotated[
        Path | None, Option(metavar="FILE", help="Saved layers, in place of the two inputs.")
    ] = None
    study: Study
    layers_reservoirs: Annotated[
        Path | None,
        Option("--reservoirs", metavar="FILE", help="For --layers in CSV: their reservoirs."),
    ] = None
    partial: Annotated[bool, Option(help="For --layers in CSV: accept what they lack.")] = False
    custom: Annotated[
        bool, Option(help="For --layers in CSV: accept layers of unequal energy.")
    ] = False

    def __post_init__(self) -> None:
        if self.layers is None:
            self._refuse_flags({field.name for field in fields(self)}, "there is no --layers")

    def weeks(self) -> Weeks:
        """Those asked for. Saved layers know their first year, and one week needs no choice."""
        study = self.study
        if self.layers is None:
            return study.weeks()
        if not study.has_weeks and len(self.saved) == 1:
            return Weeks(self.saved.weeks)
        first_year = self.saved.provenance["options"].get("first_year")
        if first_year is None:
            return study.weeks()
        if study.first_year not in (None, first_year):
            raise InputError(
                f"{self.layers} counts its weeks from {first_year}, not {study.first_year}; leave "
                "out the first year"
            )
        return replace(study, first_year=first_year).weeks()

    def one_week(self) -> EndValues:
        weeks = self.weeks()
        if len(weeks) > 1:
            raise InputError(f"this command takes one week, found {len(weeks)}")
        if self.layers is None:
            return disaggregate_weeks(*self.study.inputs, weeks, **self.study.options())[0]
        return self.saved_week(weeks[0], weeks)

    def saved_week(self, week: float, among: Weeks) -> EndValues:
        try:
            return self.saved.at_week(week)
        except InputError as error:
            origin = f" ({among.origins[week]})" if week in among.origins else ""
            raise InputError(f"{self.layers}: {error}{origin}") from None

    @cached_property
    def saved(self) -> WeeklyEndValues:
        """The chosen areas of --layers."""
        assert self.layers is not None
        study = self.study
        # A file of layers may be larger than any table, and is read in pieces.
        source = self.layers if self.layers.is_file() else study.reading.open(self.layers)
        described = describe_saved(source)
        is_whole = described is not None and described.provenance is not None
        reservoirs = None if is_whole else self._reservoirs_path()
        usable = _FOR_ANY_LAYERS if is_whole else _FOR_ANY_LAYERS | _FOR_BARE_LAYERS
        self._check_settings(usable | _FOR_RESERVOIRS if reservoirs else usable)
        result = read_layers(source) if is_whole else self._read_bare(source, reservoirs)
        if not study.area:
            return result
        names = result.reservoirs.area_names
        return result.select(*[(matching_names(area, names) or [area])[0] for area in study.area])

    def protect_inputs(self, output: Path, *others: Path | None) -> None:
        """Refuse to write over an input, or one of `others`."""
        self.study.protect_inputs(output, self.layers, self.layers_reservoirs, *others)

    def _reservoirs_path(self) -> Path | None:
        if self.layers_reservoirs and "reservoirs" in self.study.given.flags:
            raise InputError("found both RESERVOIRS and --reservoirs; give one")
        return self.layers_reservoirs or self.study.reservoirs

    def _read_bare(self, source: Path | Source, reservoirs: Path | None) -> WeeklyEndValues:
        study, reading = self.study, self.study.reading

        def read_with(areas: list[str] | None) -> WeeklyEndValues:
            return read_layers(
                source,
                reservoirs=study.read_reservoirs(reservoirs, areas) if reservoirs else None,
                unit=None if study.has_units_by_area else reading.unit,
                partial=self.partial,
                custom=self.custom,
                sheet=None if reservoirs else reading.sheet,
                decimal=reading.decimal,
                encoding=reading.encoding,
                rename=parse_renames(reading.rename),
            )

        try:
            return read_with(None)
        except InputError:
            if not (reservoirs and study.area):
                raise
        # The table may have been written for the chosen areas alone.
        return read_with(study.area)

    def _check_settings(self, usable: set[str]) -> None:
        """Nothing may seem to change layers that were computed earlier."""
        given = self.study.given
        fixed = {*declared_parameters(Study), *_FOR_BARE_LAYERS} - usable
        self._refuse_flags(fixed, f"the layers in {self.layers} are already computed")
        filed = [name for name in given.settings() if name in fixed]
        if given.areas:
            filed.append("the areas' sections")
        if filed:
            tell(
                f"note: {self.layers} is used as it was saved, without these of "
                f"{given.study_file}: {', '.join(filed)}"
            )

    def _refuse_flags(self, names: set[str], cause: str) -> None:
        spellings = {
            "reservoirs": "RESERVOIRS",
            "water_values": "WATER_VALUES",
            "layers_reservoirs": "--reservoirs",
        }
        given = [name for name in self.study.given.flags if name in names]
        if given:
            flags = ", ".join(spellings.get(name) or flag_of(name) for name in given)
            raise InputError(f"{flags} would have no effect, since {cause}")
