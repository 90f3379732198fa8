"""End values in an MPS or LP file, for models written in other languages."""

import os
from typing import Any, NamedTuple

import numpy as np

from endvalue._base.files import FilePath
from endvalue.adapters._shared import highs_files, highs_model, names
from endvalue.adapters._shared.checks import checked_sense
from endvalue.adapters._shared.scaling import scaling
from endvalue.errors import InputError, InputWarning, warn
from endvalue.lp import Sense
from endvalue.readers._sources import read_table
from endvalue.result import EndValues


class Summary(NamedTuple):
    """What `attach` wrote."""

    rows: int
    """Rows added."""
    columns: int
    """Columns added."""
    sense: Sense
    """The sense of the new file."""

    def __str__(self) -> str:
        verb = "maximises" if self.sense == "max" else "minimises"
        return f"added {self.rows} rows and {self.columns} columns; the model {verb}"


def attach(
    model_path: FilePath,
    end: EndValues,
    columns: Any,
    output_path: FilePath,
    *,
    compact: bool = True,
    limit_penalty: float = 0.0,
    weight: float = 1.0,
    volume_unit: Any = 1.0,
    sense: Sense | None = None,
    minimize: bool = False,
) -> Summary:
    """Read a model, add the end values, and write it. Each path's suffix tells its format.

    Args:
        columns: The name of each reservoir's end-volume column: a mapping, or the path of a
            table with `reservoir`, `column` and optionally `area`.
        compact, limit_penalty, weight, volume_unit: As for `endvalue.adapters.linopy.attach`.
        sense: For an MPS file that states none. Give "max" if you tell the solver to maximise.
        minimize: Write a maximising model as the minimisation of minus its objective, which
            every solver reads alike.
    """
    scale = scaling(end, limit_penalty, weight, volume_unit)
    formats = highs_files.format_of(model_path, zipped=True), highs_files.format_of(output_path)
    if isinstance(columns, str | os.PathLike):
        given = _read_columns(columns, end)
    else:
        given = end.align(columns, "column")
    model, stated = highs_files.read(model_path)
    try:
        sense = checked_sense(stated, sense or stated or "min", how="")
        volumes = highs_model.find_columns(model, end, given, scale)
    except InputError as error:
        error.args = (f"{model_path}: {error}",)
        raise
    if sense == "max" and minimize:
        _negate_objective(model)
        sense = "min"
    highs_model.set_sense(model, sense)

    before = model.getNumCol()
    highs_model.add_block(model, scale.block(end, sense, compact), volumes, end.sizes.shape[1])
    # From MPS to MPS, each solver goes on reading the constant in its own way.
    if formats != ("mps", "mps"):
        _move_offset_to_column(model)
    if sense == "max" and formats[1] == "mps":
        warn(
            InputWarning(
                f"{output_path} maximises, but CBC ignores that in an MPS file and minimises "
                "unless given -max, and GLPK refuses the file. For those solvers write .lp, or "
                "turn the objective round with minimize=True (--minimize)"
            )
        )
    highs_files.write(model, output_path)
    return Summary(len(volumes), model.getNumCol() - before, sense)


def _read_columns(path: FilePath, end: EndValues) -> list[Any]:
    table = read_table(path, required=("reservoir", "column"), optional=("area",))
    reservoirs = table.texts("reservoir")
    areas = table.texts("area") if table.has("area") else [""] * len(reservoirs)
    columns: dict[Any, str] = {}
    problems = []
    for row, (area, reservoir, column) in enumerate(
        zip(areas, reservoirs, table.texts("column"), strict=True)
    ):
        # Reservoirs that name no area go by their names alone.
        key = (area, reservoir) if area and any(end.areas) else reservoir
        if key in columns:
            problems.append(f"{table.place(row)}: {reservoir!r} is listed again; keep one row")
        columns[key] = column
    if problems:
        raise InputError("every reservoir needs one column", problems)
    try:
        return end.align(columns, "column")
    except InputError as error:
        raise InputError(f"{path}: every reservoir needs a row", error.problems) from error


def _negate_objective(model: Any) -> None:
    whole = model.getModel()
    lp, hessian = whole.lp_, whole.hessian_
    lp.col_cost_, lp.offset_ = 0.0 - np.asarray(lp.col_cost_), 0.0 - lp.offset_
    hessian.value_ = [-value for value in hessian.value_]
    highs_model.check_status(model.passModel(whole), "turn the objective round")


def _move_offset_to_column(model: Any) -> None:
    """In LP files CBC drops a constant and GLPK refuses it; in MPS they differ on its sign."""
    lp = model.getLp()
    if lp.offset_:
        nothing = 0, np.empty(0, np.int32), np.empty(0)
        highs_model.check_status(model.addCol(lp.offset_, 1, 1, *nothing), "add the constant")
        model.passColName(lp.num_col_, names.unused("objective_constant", lp.col_names_))
        model.changeObjectiveOffset(0.0)
