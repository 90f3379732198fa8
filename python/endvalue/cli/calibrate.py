"""`endvalue calibrate`: finds water values that run an area as it has been run."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from endvalue.cli import figures
from endvalue.cli.changes import Recipe
from endvalue.cli.console import answer, naming_area, progress
from endvalue.cli.history_tables import HistoryTables, parse_years, warn_of_shared_figures
from endvalue.cli.modelling import (
    Areas,
    ModelOutput,
    Task,
    drawing,
    tell_written,
    write_models,
)
from endvalue.cli.parameters import Json, Strict, call_with
from endvalue.cli.reading import MODEL_SUFFIX
from endvalue.errors import InputError

if TYPE_CHECKING:
    from endvalue.history import History


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CalibrationInputs:
    """An area, its record, and the options of its calibration."""

    tables: HistoryTables
    areas: Areas
    price: Annotated[
        float | None, Option(help="The mean price in --unit, for a record without --prices.")
    ] = None
    slope: Annotated[
        float | None,
        Option(
            metavar="PERCENT",
            help="How much the value falls for ten points of filling. Default: from the prices, "
            "or 20 without them.",
        ),
    ] = None
    unseen: Annotated[
        str | None,
        Option(
            metavar="LIST",
            help="Years to leave out and test on, or none. Default: each half is tested by a "
            "search on the other, and the model then uses all years.",
        ),
    ] = None
    points: Annotated[int | None, Option(help="Points on each curve. Default: 51.")] = None
    check_units: Annotated[bool, Option(help="Warn of figures out of proportion.")] = True

    def read(self, task: Task) -> tuple["History", dict[str, Any]]:
        """The area's record, and the other keywords of `calibrate_water_values`."""
        if not (self.tables.stored and (self.tables.inflow or self.tables.production)):
            raise InputError(
                "found no record; give --stored with --production or --inflow, or name them in a "
                "study file (--config)"
            )
        options = {
            **self.areas.keywords(task),
            "price": self.price,
            "unit": self.areas.reading.unit,
            "slope": self.slope,
            "unseen": self._unseen_years(),
            "points": self.points,
            "check_units": self.check_units,
        }
        record = self.read_history(task.area)
        study = Recipe(task.given, "calibrate", CalibrationInputs).record([task.area])
        record = replace(record, files=(*record.files, *study))
        return record, {name: value for name, value in options.items() if value is not None}

    def read_history(self, area: str) -> "History":
        return self.areas.read_history(self.tables, area)

    def _unseen_years(self) -> Any:
        if self.unseen is None:
            return None
        return () if self.unseen.lower() == "none" else parse_years("--unseen", self.unseen)


def calibrate(
    inputs: CalibrationInputs,
    output: ModelOutput = None,
    picture: Annotated[
        Path | None, Option(help="Observed against simulated filling: .png, .svg or .pdf.")
    ] = None,
    strict: Strict = False,
    json: Json = False,
) -> None:
    """Calibrate a model of water values to an area's public record.

    The curves describe how the area has been run. They are no optimum and no price forecast. The
    report compares observed and simulated filling, in years that the search did not see.

    Example:
      endvalue calibrate --config study/calibrated.toml --picture filling.png

    The other commands take the model as their water values, and --scaled-to puts it in today's
    money. In a study file, the areas that have `stored` are calibrated and the others are fitted.
    """
    from endvalue.fitting import calibrate_water_values

    inputs.areas.check_picture(picture)
    records, options = {}, {}
    with inputs.areas.reading.noting():
        tasks = inputs.areas.plan("calibrate", output, (MODEL_SUFFIX,))
        for task in tasks:
            with naming_area(task.area, len(tasks) > 1):
                own = call_with(CalibrationInputs, task.given)
                records[task.area], options[task.area] = own.read(task)
                if picture and options[task.area].get("unseen") == ():
                    raise InputError("--picture shows the unseen years, but --unseen is none")
    warn_of_shared_figures(records, inputs.areas.given)

    models = []
    for task in progress(tasks, len(tasks), "Areas"):
        with naming_area(task.area, len(tasks) > 1):
            models.append(calibrate_water_values(records[task.area], **options[task.area]))

    panels = [(model.area, model.calibration.plot) for model in models if model.calibration]
    with drawing(picture, panels):
        write_models(tasks, models)
    saved = zip(models, (task.output for task in tasks), strict=True)
    answer(
        lambda: "\n\n".join(f"{model.area or 'Area'}\n{model.calibration}" for model in models),
        lambda: {"models": [figures.of_model(model, file) for model, file in saved]},
    )
    tell_written(tasks, picture)
