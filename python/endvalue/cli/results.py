"""The end values that `value`, `plot` and `attach` work on: computed now, or read from --layers."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, NamedTuple

from typer import Option

from endvalue._tables.sources import Source
from endvalue.cli.areas import has_units_by_area
from endvalue.cli.console import tell
from endvalue.cli.parameters import Given, call_with, declared_parameters
from endvalue.cli.reading import parse_renames, quietly
from endvalue.cli.study import Study
from endvalue.disaggregation import disaggregate_weeks
from endvalue.errors import InputError, InputWarning, warn
from endvalue.result import EndValues, WeeklyEndValues
from endvalue.weeks import Weeks

# The study's arguments that still have an effect, for each of the three kinds of saved layers.
_FOR_WHOLE_RESULT = (
    *("week", "at", "first_year", "area", "only", "decimal", "encoding", "rename", "check_saved"),
    *("timezone", "check_doubts"),
)
_FOR_BARE_TABLE = (*_FOR_WHOLE_RESULT, "reservoirs", "unit", "sheet")
_FOR_TABLE_WITH_RESERVOIRS = (
    *_FOR_BARE_TABLE,
    *("limits", "restrictions", "include_buffers", "pumps", "allow_shared_lakes", "one_area"),
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Results:
    """A study's inputs, or the saved layers that stand for them."""

    layers: Annotated[
        Path | None,
        Option(
            help="Saved layers, in place of the two inputs. --week, --at and --area choose within "
            "them. A file of one week needs no --week, and a file remembers its --first-year."
        ),
    ] = None
    study: Study
    layers_reservoirs: Annotated[
        Path | None, Option("--reservoirs", help="For --layers in CSV: their reservoirs.")
    ] = None
    partial: Annotated[
        bool, Option(help="For --layers in CSV: take a reservoir's volume from its layers.")
    ] = False
    custom: Annotated[
        bool, Option(help="For --layers in CSV: accept layers of unequal energy.")
    ] = False

    def __post_init__(self) -> None:
        if self.layers is None:
            unused = ("layers_reservoirs", "partial", "custom")
            self.study.given.refuse_flags(unused, "there is no --layers")

    def one_week(self) -> EndValues:
        """Before --only, so that a table may still name the other reservoirs."""
        if self.layers is None:
            weeks = _only_one(self.study.weeks())
            return disaggregate_weeks(*self.study.inputs, weeks, **self.study.options(weeks))[0]
        saved = self.read_saved(self.layers)
        return saved.at_weeks(_only_one(saved.asked_weeks()))[0]

    def read_saved(self, path: Path) -> "Saved":
        """Parquet and Excel hold a whole result. A bare table is completed by the other flags."""
        # These are imported on use, so that a run without --layers starts sooner.
        from endvalue._saved.layers import describe_saved
        from endvalue.readers._layers import read_layers

        study = self.study
        if self.layers_reservoirs and "reservoirs" in study.given.flags:
            raise InputError("found both RESERVOIRS and --reservoirs; give one")
        if not study.at:
            study.given.refuse_flags(["timezone"], "there is no --at")
        reservoirs = self.layers_reservoirs or study.reservoirs
        source = study.reading.open_layers(path)
        described = describe_saved(source)
        is_whole = described is not None and described.provenance is not None
        if is_whole:
            study.given.refuse_flags(("layers_reservoirs", "partial", "custom"), _computed(path))
            _check_settings(path, study.given, _FOR_WHOLE_RESULT)
            result = read_layers(source, check_doubts=study.reading.check_doubts)
        else:
            usable = _FOR_TABLE_WITH_RESERVOIRS if reservoirs else _FOR_BARE_TABLE
            _check_settings(path, study.given, usable)
            result = self._read_bare_table(source, reservoirs)
        if study.area:
            result = result.select(*study.area)
        if study.given.study_file and study.check_saved and not self.custom:
            for doubt in _find_doubts(path, result, study):
                warn(InputWarning(doubt))
        return Saved(path, result, study)

    def _read_bare_table(self, source: Path | Source, reservoirs: Path | None) -> WeeklyEndValues:
        from endvalue.readers._layers import read_layers

        study, reading = self.study, self.study.reading

        def read_for(areas: list[str] | None, is_part: bool = False) -> WeeklyEndValues:
            own = study.read_reservoirs(reservoirs, areas) if reservoirs else None
            return read_layers(
                source,
                reservoirs=study.reservoirs_kept(own) if own and is_part else own,
                unit=None if has_units_by_area(study.given) else reading.unit,
                partial=self.partial,
                custom=self.custom,
                check_doubts=reading.check_doubts,
                sheet=None if reservoirs else reading.sheet,
                decimal=reading.decimal,
                encoding=reading.encoding,
                rename=parse_renames(reading.rename),
            )

        # The table may hold all the reservoirs, or have been written for the chosen ones.
        if reservoirs and (study.area or study.only):
            for areas in [None, study.area] if study.area and study.only else [None]:
                with suppress(InputError):
                    return read_for(areas)
        return read_for(study.area, is_part=True)

    def protect_inputs(self, output: Path, *others: Path | None) -> None:
        """Refuse to write over an input, or one of `others`."""
        self.study.protect_inputs(output, self.layers, self.layers_reservoirs, *others)


def _only_one(weeks: Weeks) -> Weeks:
    if len(weeks) > 1:
        raise InputError(f"this command takes one week, found {len(weeks)}")
    return weeks


class Saved(NamedTuple):
    """The chosen areas of a file of layers."""

    path: Path
    result: WeeklyEndValues
    study: Study

    def asked_weeks(self) -> Weeks:
        """Saved layers know their first year, and a file of one week needs no choice."""
        if not self.study.has_weeks and len(self.result) == 1:
            return Weeks(self.result.weeks)
        first_year = self.result.provenance["options"].get("first_year")
        if first_year is None:
            return self.study.weeks()
        if self.study.first_year not in (None, first_year):
            raise InputError(
                f"{self.path} counts its weeks from {first_year}, not {self.study.first_year}; "
                "leave out the first year"
            )
        return replace(self.study, first_year=first_year).weeks()

    def at_weeks(self, weeks: Weeks) -> list[EndValues]:
        found = []
        for week in weeks:
            try:
                found.append(self.result.at_week(week))
            except InputError as error:
                origin = f" ({weeks.origins[week]})" if week in weeks.origins else ""
                raise InputError(f"{self.path}: {error}{origin}") from None
        return found


def _computed(path: Path) -> str:
    return f"the layers in {path} are already computed"


def _check_settings(path: Path, given: Given, usable: Collection[str]) -> None:
    """Refuse flags that have no effect on saved layers, and name such keys of the study file."""
    unused = [name for name in declared_parameters(Study) if name not in usable]
    given.refuse_flags(unused, _computed(path))
    keys = [name for name in given.settings() if name in unused]
    if given.areas:
        keys.append("the areas' sections")
    if keys:
        tell(
            f"note: {path} is used as it was saved, without these of {given.study_file}: "
            + ", ".join(keys)
        )


def _find_doubts(path: Path, saved: WeeklyEndValues, study: Study) -> list[str]:
    """Warnings, if the study would no longer make these layers, or the models behind them."""
    from endvalue.cli.changes import Recipe

    # What this command's own section sets would hold in a run without the layers.
    sections = study.given.commands
    own = sections.get(study.given.command, {})
    unused = declared_parameters(Study).keys() - set(_FOR_WHOLE_RESULT)
    keys = sections.get("layers", {}) | {key: own[key] for key in own if key in unused}
    given = replace(study.given, commands=sections | {"layers": keys})
    provenance, recipe = saved.provenance, Recipe(given, "layers", Study)
    areas = saved.reservoirs.included.area_names
    stated = {} if saved.table or "scaling" in provenance else {"scaled_to": None}
    changes = recipe.changes([] if saved.table else provenance["inputs"], areas, stated)
    # A bare table has no provenance, so only its age can raise a doubt.
    is_old = bool(saved.table) and path.is_file() and recipe.is_newer_than(path, areas)
    if not (changes or is_old or _models_may_be_outdated(saved, study)):
        return []

    # This is the study as `endvalue layers` would run it today, for the same reservoirs and year.
    first_year = provenance["options"].get("first_year")
    flags = {"area": study.area, "only": study.only, "first_year": first_year}
    flags = {key: value for key, value in flags.items() if value and key not in changes.keys}
    today, doubts = call_with(Study, replace(recipe.given, flags=flags)), []
    try:
        doubts = quietly(lambda: today.outdated_models)
        # A key may have been set to its default, so only the layers themselves can tell.
        differs = changes.files or ((changes or is_old) and not quietly(_makes, today, saved))
    except InputError:
        # Layers are saved so that they can be used without their inputs.
        differs = bool(changes)
    if differs:
        doubts.append(changes.describe(path, study.given, "Save it again with `endvalue layers`"))
    return doubts


def _models_may_be_outdated(saved: WeeklyEndValues, study: Study) -> bool:
    if not saved.provenance.get("models"):
        return False
    from endvalue.cli.outdated import Models

    return Models(study.given).may_be_outdated(saved.provenance)


def _makes(study: Study, saved: WeeklyEndValues) -> bool:
    """Whether the study gives these very layers."""
    from endvalue.cli.changes import are_close

    fresh = disaggregate_weeks(*study.inputs, saved.weeks, **study.options(saved.weeks))
    if study.only or "only" in saved.provenance:
        fresh = fresh.only(list(zip(saved.areas, saved.names, strict=True)))
    names = ["targets", "values"]
    if not saved.table:
        names += ["max_volume", "energy_equivalent", "below_minimum_value"]
    is_alike = all(are_close(getattr(fresh, name), getattr(saved, name)) for name in names)
    in_same_money = bool(saved.table) or fresh.currency == saved.currency
    return is_alike and in_same_money and fresh.labels == saved.labels
