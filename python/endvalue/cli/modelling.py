"""What `fit` and `calibrate` share: which areas get a model, and where each is saved."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from typer import Option

from endvalue._base.extras import require
from endvalue._base.files import accessing, atomic_path, write_together
from endvalue._base.html import without_controls
from endvalue._base.names import name_key
from endvalue.cli.console import before_writing, doubts_of_run, tell
from endvalue.cli.history_tables import HistoryTables, history_files
from endvalue.cli.parameters import CURVE_SETTINGS, Given, check_sections
from endvalue.cli.reading import (
    MODEL_SUFFIX,
    VVERD_SUFFIXES,
    Reading,
    protect_inputs,
    without_warnings,
)
from endvalue.errors import InputError, listing, quoted
from endvalue.reservoirs import Reservoirs

if TYPE_CHECKING:
    from endvalue.fitting import FittedModel
    from endvalue.history import History

_PICTURES = (".png", ".svg", ".pdf")
_EMPS_SUFFIXES = (".detd", *VVERD_SUFFIXES)

ModelOutput = Annotated[
    Path | None,
    Option(
        "--output",
        "-o",
        metavar="PATH",
        help="The model, such as NO2.npz, or a folder for each area's. Default: the study's "
        "water_values.",
    ),
]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ModelReading(Reading):
    """The reading options, less those for water values."""

    unit: Annotated[
        str | None,
        Option(metavar="UNIT", help="Of prices and costs, such as EUR/MWh. Default: as stated."),
    ] = None
    sheet: Annotated[
        str | None,
        Option(metavar="NAME", help="Excel sheet of the reservoirs, or else of the history."),
    ] = None
    check_doubts: bool = field(default=True, init=False)
    order: None = field(default=None, init=False)
    first_week: None = field(default=None, init=False)
    water_values_sheet: None = field(default=None, init=False)


class Task(NamedTuple):
    """One area that is to get a model."""

    area: str
    """Empty if it has no name."""
    reservoirs: Reservoirs | None
    given: Given
    """With the area's section of the study file."""
    output: Path | None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Areas:
    """The areas' reservoirs or sizes, as the user gave them."""

    reservoirs: Annotated[
        Path | None,
        Option(help="DETD file, table or EMPS folder. It gives storage, capacity and limits."),
    ] = None
    storage: Annotated[
        float | None, Option(metavar="GWH", help="When full; in place of --reservoirs.")
    ] = None
    capacity: Annotated[float | None, Option(metavar="MW", help="Of all its plants.")] = None
    area: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="The area, where the files hold several. May be repeated."),
    ] = None
    one_area: Annotated[bool, Option(help="Pool all reservoirs.")] = False
    reading: ModelReading
    given: Given

    def plan(self, command: str, output: Path | None, suffixes: Sequence[str]) -> list[Task]:
        """A task for each area that `command` is to make a model of.

        Args:
            command: "fit" or "calibrate".
            output: Of -o. Without it, a model goes where the study reads its water values.
            suffixes: Those that `output` may have, if it is no folder.
        """
        if output and not _is_folder(output):
            self._protect(output, self.given)
            _check_suffix(output, suffixes)
        tasks = []
        for area, reservoirs in self._read_areas().items():
            given = self.given.for_area(area)
            if "reservoirs" not in given.settings():
                reservoirs = None
            tasks.append(Task(area, reservoirs, given, output or _model_place(given)))
        tasks = [task._replace(output=_file_of(task)) for task in _own(command, tasks, output)]
        files = [name_key(task.output.resolve()) for task in tasks if task.output]
        if len(tasks) > 1 and len(set(files)) < len(tasks):
            raise InputError(
                f"each model is of one area, found {listing([task.area for task in tasks])}; "
                "choose one with --area, give a folder for their models with -o, or pool them "
                "with --one-area"
            )
        if len(tasks) > 1:
            cause = "several areas cannot share a size; set it in each [areas.NAME] section"
            self.given.refuse_flags(("storage", "capacity"), cause)
        for task in tasks:
            if task.output:
                self._protect(task.output, task.given)
        return tasks

    def check_picture(self, picture: Path | None) -> None:
        """Refuse now what could not be drawn afterwards."""
        if picture:
            self._protect(picture, self.given)
            _check_suffix(picture, _PICTURES)
            require("matplotlib.figure", "plot")

    def keywords(self, task: Task) -> dict[str, Any]:
        """The area's name and size, as a fit and a calibration both take them."""
        return {
            "area": task.area or None,
            "reservoirs": task.reservoirs,
            "storage": self.storage,
            "capacity": self.capacity,
        }

    def read_history(self, tables: HistoryTables, area: str, **options: Any) -> "History":
        sheet = None if self._sheet_is_of_reservoirs() else self.reading.sheet
        return tables.read(self.reading, area, sheet=sheet, **options)

    def reservoirs_of(self, area: str) -> Reservoirs | None:
        """One area's, or all that are pooled; None if the area has a `storage` instead."""
        chosen = self if self.one_area or not area else replace(self, area=[area])
        return next(iter(chosen._read_areas().values()))

    def _read_areas(self) -> dict[str, Reservoirs | None]:
        # The sections of a study for EMPS curves say nothing of the areas to be modelled.
        sections = [x for x, keys in self.given.areas.items() if keys.keys() - set(CURVE_SETTINGS)]
        if self.reservoirs is None and not self.one_area:
            return dict.fromkeys(self.area or sections or [""])
        pooled_name = self.area[0] if self.area and len(self.area) == 1 else ""
        if self.reservoirs is None:
            return {pooled_name: None}
        reading = self.reading
        if not self._sheet_is_of_reservoirs():
            reading = replace(reading, sheet=None)
        found = reading.read_reservoirs(self.reservoirs, self.area)
        if self.one_area:
            check_sections(self.given, sections, [""])
            return {pooled_name: found.as_one_area()}
        if sections:
            with without_warnings():
                every = reading.read_reservoirs(self.reservoirs) if self.area else found
            check_sections(self.given, sections, (every if any(every.area) else found).area_names)
        return {area: found.select(area) for area in found.included.area_names}

    def _sheet_is_of_reservoirs(self) -> bool:
        paths = filter(None, (self.reservoirs, self.reading.limits))
        return any(self.reading.open(path).form == "workbook" for path in paths)

    def _protect(self, output: Path, given: Given) -> None:
        settings = given.settings()
        others = [settings.get(name) for name in ("limits", "filling_limits", "inflow_argument")]
        protect_inputs(output, self.reservoirs, given.study_file, *others, *history_files(settings))
        # The water values in an EMPS folder are input to the other commands.
        if self.reservoirs and self.reservoirs.is_dir() and not is_model_file(output):
            protect_inputs(output, *self.reservoirs.iterdir())


def is_model_file(path: Path) -> bool:
    return path.suffix.lower() == MODEL_SUFFIX


@contextmanager
def drawing(
    picture: Path | None, panels: Sequence[tuple[str, Callable[..., Any]]]
) -> Iterator[None]:
    """Draw a panel for each area. The picture takes its place only if the block succeeds."""
    before_writing()
    if picture is None:
        yield
        return
    figure = require("matplotlib.figure", "plot").Figure(
        figsize=(6.4, 4.8 * len(panels)), layout="constrained"
    )
    for (area, draw), (ax,) in zip(
        panels, figure.subplots(len(panels), squeeze=False), strict=True
    ):
        draw(ax)
        if len(panels) > 1:
            ax.set_title(f"{without_controls(area)}: {ax.get_title()}", parse_math=False)
    with atomic_path(picture) as draft:
        figure.savefig(draft, dpi=110)
        yield


def write_models(tasks: Sequence[Task], models: Sequence["FittedModel"]) -> None:
    from endvalue._saved.model_file import pack_model

    contents = {}
    for task, model in zip(tasks, models, strict=True):
        model._add_doubts(doubts_of_run(task.area))
        if task.output:
            with accessing(task.output.parent, "make"):
                task.output.parent.mkdir(parents=True, exist_ok=True)
            contents[task.output] = pack_model(task.output, model)
    write_together(contents)


def tell_written(tasks: Sequence[Task], picture: Path | None) -> None:
    written = [str(path) for path in (*(task.output for task in tasks), picture) if path]
    if written:
        tell(f"wrote {' and '.join(written) if len(written) == 2 else ', '.join(written)}")
    if tasks[0].output is None:
        tell(
            f"the water values are not saved; give -o {quoted(model_name(tasks[0].area))} for a "
            "model that the other commands take without any copied flags"
        )


def model_name(area: str) -> str:
    """The name of an area's model file, without the characters that a system may refuse."""
    return re.sub(r'[\\/:*?"<>|\x00-\x1f]|^\.', "_", area or "model") + MODEL_SUFFIX


def _own(command: str, tasks: list[Task], output: Path | None) -> list[Task]:
    """The tasks of `command`. In a study, other areas may have EMPS curves or the other command."""
    if len(tasks) == 1 and (output or not tasks[0].output):
        return tasks
    is_saved = any(task.output for task in tasks)
    own, passed = [], []
    for task in tasks:
        maker = task.given.model_maker
        has_curves = "water_values" in task.given.section and not _model_place(task.given)
        if has_curves or (is_saved and not task.output):
            passed.append(f"{task.area} has curves, not a model")
        elif maker != command and "stored" not in task.given.flags:
            has = "has" if maker == "calibrate" else "has no"
            passed.append(f"{task.area or 'the area'} {has} `stored`, so it is for `{maker}`")
        else:
            own.append(task)
    if not own:
        raise InputError(f"found no area to {command}; to choose one, give --area and -o", passed)
    for reason in passed:
        tell(f"note: {reason}")
    return own


def _model_place(given: Given) -> Path | None:
    """The area's `water_values` in the study file, if that is a model or a folder for models."""
    path: Path | None = given.settings().get("water_values")
    if path is None or is_model_file(path):
        return path
    if not _is_folder(path) or any(x.suffix.lower() in _EMPS_SUFFIXES for x in path.glob("*")):
        return None
    return path


def _file_of(task: Task) -> Path | None:
    if task.output and _is_folder(task.output):
        return task.output / model_name(task.area)
    return task.output


def _is_folder(path: Path) -> bool:
    """Whether it is one, or would be made as one. "-" stands for standard output."""
    return path.is_dir() or not (path.suffix or path.exists() or str(path) == "-")


def _check_suffix(path: Path, suffixes: Sequence[str]) -> None:
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: expected a name that ends in {listing(suffixes)}")
