"""`endvalue attach`: adds end values to an MPS or LP file."""

from pathlib import Path
from typing import Annotated, cast

from typer import Argument, Option

from endvalue.cli.console import tell
from endvalue.cli.study import Study
from endvalue.disaggregation import disaggregate
from endvalue.lp import Sense


def attach(
    model: Annotated[Path, Argument(metavar="MODEL", help="MPS or LP file.")],
    study: Study,
    columns: Annotated[
        Path, Option(help="Table of reservoir,column: the model's end volumes in Mm3.")
    ],
    output: Annotated[Path, Option("--output", "-o", help=".mps or .lp.")],
    compact: Annotated[bool, Option(help="Drop empty layers and merge equal ones.")] = True,
    limit_penalty: Annotated[
        float, Option(help="Money per Mm3 above a maximum restriction.")
    ] = 0.0,
    weight: Annotated[float, Option(help="Multiplies the values, as a discount factor does.")] = 1,
    volume_unit: Annotated[float, Option(help="Mm3 in one unit of the columns.")] = 1,
    sense: Annotated[
        str | None, Option(metavar="min|max", help="For an MPS file that states none.")
    ] = None,
    minimize: Annotated[bool, Option(help="Write a maximisation as a minimisation.")] = False,
) -> None:
    """Add one week's end values to a model file."""
    from endvalue.adapters import model_file

    week = study.one_week()
    study.protect_inputs(output, columns, model)
    added = model_file.attach(
        model,
        disaggregate(*study.inputs, week, **study.options()),
        columns,
        output,
        compact=compact,
        limit_penalty=limit_penalty,
        weight=weight,
        volume_unit=volume_unit,
        sense=cast(Sense | None, sense),
        minimize=minimize,
    )
    tell(f"wrote {output}: {added}")
