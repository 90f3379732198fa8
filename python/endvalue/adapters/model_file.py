"""End values in an MPS or LP file, for models written in other languages."""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from endvalue._base.files import FilePath, is_same_file
from endvalue._base.labels import labelled
from endvalue._inputs.alignment import excluded_among
from endvalue._tables.read_options import ReadOptions
from endvalue._tables.sources import Source, open_source, read_table
from endvalue.adapters._highs_files import format_of, read_model, write_model
from endvalue.adapters._highs_model import Survey, check_status, set_sense
from endvalue.adapters._shared import check_scaling, check_sense, describe_excluded, unused_name
from endvalue.errors import InputError, InputWarning, listing, warn
from endvalue.lp import Sense
from endvalue.result import EndValues

__all__ = ["Summary", "attach"]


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
    total_weight: float = 1.0,
    free_negative: bool = False,
    ignore_unmatched: bool = False,
    in_place: bool = False,
    sheet: str | int | None = None,
    encoding: str | None = None,
    rename: Mapping[str, str] | None = None,
) -> Summary:
    """Read a model, add the end values, and write it. Each path's suffix tells its format.

    The sense, bounds, integer and semi-continuous columns, quadratic costs and names are kept.
    Comments, free rows and the objective's name may be lost. The objective is the row that OBJNAME
    names, or else the first row of type N. In LP output, a row with two bounds becomes two rows,
    with "lo" and "up" after its name. Except from MPS to MPS, a constant in the objective becomes
    the cost of a column `objective_constant`, which is fixed at 1.

    A weight other than 1 is noted in a comment at the top of the output, for a later attach to add
    up. The work is done in the system's temporary folder, which needs room for one unpacked copy.

    Args:
        model_path: An .mps or .lp file, which may be packed as .gz.
        end: One week's result.
        columns: The name of each reservoir's end-volume column, by reservoir name or in the order
            of `end.names`; or a table (a path or a DataFrame) with `reservoir`, `column` and
            optionally `area`.
        output_path: An .mps or .lp file. It is replaced only once the new model reads back whole.
        compact: Drop empty layers and merge neighbours of equal value.
        limit_penalty: Money per Mm³ above a maximum restriction.
        weight: Multiplies the values: a discount factor, a probability or an exchange rate.
        volume_unit: Mm³ in one unit of the columns: one number, or one for each reservoir.
        sense: For an MPS file that states none. Give "max" if you tell the solver to maximise.
        minimize: Write a maximising model as the minimisation of minus its objective, which
            every solver reads alike.
        total_weight: What the weights of several blocks on one column may add up to.
        free_negative: Give columns with a negative upper bound and no lower bound the lower bound
            −∞, as Gurobi reads an MPS file.
        ignore_unmatched: Accept `columns` for reservoirs that are excluded or unknown.
        in_place: Accept that `output_path` is the model itself.
        sheet, encoding, rename: For a table of columns, as for `read_reservoirs`.

    Returns:
        How many rows and columns were added, and the new file's sense.

    Raises:
        InputError: If a reservoir lacks a column of its own, a block of weight 1 would count water
            twice, or the output is the table of columns or cannot hold the model's names.
        FileFormatError: If HiGHS cannot read the model.
        FileAccessError: If a file cannot be read or written.

    Warns:
        InputWarning: Of what other solvers may read differently, weights that sum to over
            `total_weight`, columns that get no end value, and an output that is the model itself.
    """
    scale = check_scaling(end, limit_penalty, weight, volume_unit, total_weight)
    formats = format_of(model_path, zipped=True), format_of(output_path)
    _protect_inputs(output_path, model_path, columns, in_place)
    reading = ReadOptions(sheet=sheet, encoding=encoding, rename=rename)
    given = match_columns(end, columns, ignore_unmatched, reading)
    model, header = read_model(model_path)
    try:
        sense = check_sense(header.sense, sense or header.sense or "min", how="")
        set_sense(model, sense)
        survey = Survey(model, own_rows=set(), by_prefix=header.weights)
        volumes = survey.find_volumes(end, given, scale)
    except InputError as error:
        error.args = (f"{model_path}: {error}",)
        raise
    _settle_negative_bounds(model, model_path, free_negative)
    if sense == "max" and minimize:
        _negate_objective(model)
        sense = "min"
        set_sense(model, sense)

    before, prefix = model.getNumCol(), survey.free_prefix
    survey.add_block(scale.block(end, sense, compact), volumes, end.sizes.shape[1])
    # Solvers differ on the sign of a constant in MPS. From MPS to MPS it is left as it was, so
    # that the user's solver reads it as before.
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
    write_model(model, output_path, header.weights | {prefix: scale.weight})
    return Summary(len(volumes), model.getNumCol() - before, sense)


def _protect_inputs(output: FilePath, model_path: FilePath, columns: Any, in_place: bool) -> None:
    if isinstance(columns, str | os.PathLike) and is_same_file(output, columns):
        raise InputError(f"{output} is one of the input files; choose another output")
    if is_same_file(output, model_path) and not in_place:
        warn(
            InputWarning(
                f"{output} is the input too, so the model without end values is lost; choose "
                "another output, or give in_place=True"
            )
        )


def _settle_negative_bounds(model: Any, path: FilePath, free_negative: bool) -> None:
    lp = model.getLp()
    upper, column_names = np.array(lp.col_upper_), lp.col_names_
    negative = np.flatnonzero((np.array(lp.col_lower_) == 0) & (upper < 0)).tolist()
    if free_negative:
        for column in negative:
            model.changeColBounds(column, -np.inf, upper[column])
    elif negative:
        warn(
            InputWarning(
                f"{path}: the columns {listing([column_names[column] for column in negative])} "
                "have a negative upper bound and the default lower bound, 0, so the new model is "
                "infeasible; only in MPS files do some solvers take that as no lower bound. If "
                "you mean none, state it in the model, or give free_negative=True "
                "(--free-negative)"
            )
        )


def _negate_objective(model: Any) -> None:
    whole = model.getModel()
    lp, hessian = whole.lp_, whole.hessian_
    lp.col_cost_, lp.offset_ = 0.0 - np.asarray(lp.col_cost_), 0.0 - lp.offset_
    hessian.value_ = [-value for value in hessian.value_]
    check_status(model.passModel(whole), "turn the objective round")


def _move_offset_to_column(model: Any) -> None:
    """In LP files CBC drops a constant and GLPK refuses it; in MPS they differ on its sign."""
    lp = model.getLp()
    if lp.offset_:
        status = model.addCol(lp.offset_, 1, 1, 0, np.empty(0, np.int32), np.empty(0))
        check_status(status, "add the constant")
        model.passColName(lp.num_col_, unused_name("objective_constant", lp.col_names_))
        model.changeObjectiveOffset(0.0)


def match_columns(
    end: EndValues, given: Any, ignore_unmatched: bool, reading: ReadOptions
) -> list[Any]:
    """One column for each of `end.names`."""
    if isinstance(given, str | os.PathLike | Source) or hasattr(given, "columns"):
        source = open_source(given)
        where, columns = source.name, _read_columns(source, end, reading)
    elif options := [name for name, value in vars(reading).items() if value is not None]:
        raise InputError(f"{listing(options)} can only apply to a table of columns; leave it out")
    else:
        where, columns = "columns", given
    try:
        matched = end.align(columns, "column")
    except InputError as error:
        error.args = (f"{where}: {error}",)
        raise
    columns = labelled(columns)
    if isinstance(columns, Mapping) and not ignore_unmatched:
        used = set(map(str, matched))
        unused = {label: column for label, column in columns.items() if str(column) not in used}
        if unused:
            _warn_of_unused(end, unused, where)
    return matched


def _read_columns(source: Source, end: EndValues, reading: ReadOptions) -> dict[Any, str]:
    table = read_table(
        source, required=("reservoir", "column"), optional=("area",), options=reading
    )
    reservoirs = table.texts("reservoir")
    areas = table.texts("area") if table.has("area") else [""] * len(reservoirs)
    columns: dict[Any, str] = {}
    problems = []
    for row, (area, reservoir, column) in enumerate(
        zip(areas, reservoirs, table.texts("column"), strict=True)
    ):
        # If the reservoirs have no areas, the table's areas cannot match and are passed over.
        key = (area, reservoir) if area and any(end.areas) else reservoir
        if key in columns:
            problems.append(f"{table.place(row)}: {reservoir!r} is listed again; keep one row")
        columns[key] = column
    if problems:
        raise InputError("every reservoir needs one column", problems)
    return columns


def _warn_of_unused(end: EndValues, unused: dict[Any, Any], where: str) -> None:
    excluded = excluded_among(end.reservoirs, unused)
    unknown = [label for label in unused if label not in excluded]
    causes = [describe_excluded(excluded)] if excluded else []
    if unknown:
        causes.append(f"{listing(unknown)} are not among the reservoirs")
    warn(
        InputWarning(
            f"{where}: the columns {listing(list(unused.values()))} get no end value, so the model "
            f"may empty them: {', and '.join(causes)}. If you mean that, give "
            "ignore_unmatched=True (--ignore-unmatched)"
        )
    )
