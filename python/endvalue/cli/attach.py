"""`endvalue attach`: adds end values to an MPS or LP file."""

from pathlib import Path
from typing import Annotated, cast

from typer import Argument, Option

from endvalue.cli.console import before_writing, tell
from endvalue.cli.parameters import Strict
from endvalue.cli.results import Results
from endvalue.lp import Sense


def attach(
    model: Annotated[Path, Argument(metavar="MODEL", help="MPS or LP file.")],
    results: Results,
    columns: Annotated[
        Path, Option(help="Table of reservoir,column: the model's end volumes in Mm3.")
    ],
    output: Annotated[Path, Option("--output", "-o", help="The new model: .mps or .lp.")],
    columns_sheet: Annotated[
        str | None, Option(metavar="NAME", help="Excel sheet of --columns.")
    ] = None,
    ignore_unmatched: Annotated[
        bool, Option(help="Accept --columns rows for reservoirs that get no end value.")
    ] = False,
    compact: Annotated[bool, Option(help="Drop empty layers and merge equal ones.")] = True,
    limit_penalty: Annotated[
        float, Option(help="Money per Mm3 above a maximum restriction.")
    ] = 0.0,
    weight: Annotated[float, Option(help="Multiplies the values, as a discount factor does.")] = 1,
    total_weight: Annotated[
        float, Option(help="What the weights of several attaches to one column may add up to.")
    ] = 1,
    volume_unit: Annotated[float, Option(help="Mm3 in one unit of the columns.")] = 1,
    sense: Annotated[
        str | None, Option(metavar="min|max", help="For an MPS file that states none.")
    ] = None,
    minimize: Annotated[bool, Option(help="Write a maximisation as a minimisation.")] = False,
    free_negative: Annotated[
        bool, Option(help="Take a negative upper bound alone to mean no lower bound.")
    ] = False,
    strict: Strict = False,
) -> None:
    """Add one week's end values to an MPS or LP file.

    Example:
      endvalue attach model.mps --config study/study.toml --week 30 \\
          --columns columns.csv -o with_end_values.mps
    """
    from endvalue.adapters import model_file
    from endvalue.adapters.model_file import match_columns

    results.protect_inputs(output, columns, model)
    reading = results.study.reading
    with reading.noting():
        end = results.study.part_of(results.one_week())
        options = reading.options_for(columns, sheet=columns_sheet)
        column_names = match_columns(end, reading.open(columns), ignore_unmatched, options)
    before_writing()
    added = model_file.attach(
        model,
        end,
        column_names,
        output,
        compact=compact,
        limit_penalty=limit_penalty,
        weight=weight,
        total_weight=total_weight,
        volume_unit=volume_unit,
        sense=cast(Sense | None, sense),
        minimize=minimize,
        free_negative=free_negative,
    )
    tell(f"wrote {output}: {added}")
