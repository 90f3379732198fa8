"""The commands and their own arguments."""

import sys
from pathlib import Path
from typing import Annotated, cast

import typer
from typer import Argument, Option

import endvalue as ev
from endvalue.cli.console import progress, quiet_on_closed_pipe, reporting
from endvalue.cli.study import Study, takes_study
from endvalue.lp import Sense
from endvalue.readers._sources import open_source

MISMATCH = 1

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"endvalue {ev.__version__}")
        raise typer.Exit


@app.callback()
def root(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """End values for hydropower scheduling LPs, from the water values of whole areas."""


@app.command()
@reporting
def demo(
    write: Annotated[
        Path | None, Option(metavar="FOLDER", help="Write the input files there, as templates.")
    ] = None,
) -> None:
    """Run a small fictional study."""
    from endvalue.cli.demo import summary

    print(summary(write))


@app.command()
@reporting
@takes_study
def layers(
    study: Study,
    output: Annotated[
        Path | None, Option("--output", "-o", help=".csv or .parquet. Default: standard output.")
    ] = None,
    threads: Annotated[int | None, Option(help="At most so many. Default: all cores.")] = None,
) -> None:
    """Write each reservoir's layers: start, size and value."""
    from endvalue.export.layer_files import write_csv, write_layers

    weeks = study.weeks()
    inputs = study.read_reservoirs(), study.read_water_values()
    results = ev.iter_weeks(*inputs, weeks, threads=threads, **study.options())
    if output is None or str(output) == "-":
        # A bar would break up rows that go to the same terminal.
        shown = results if sys.stdout.isatty() else progress(results, len(weeks), "Weeks")
        write_csv(sys.stdout, shown)
    else:
        study.protect_inputs(output)
        write_layers(output, progress(results, len(weeks), "Weeks"))
        reservoirs = inputs[0]
        excluded = f" ({len(reservoirs.excluded)} excluded)" if reservoirs.excluded else ""
        typer.echo(
            f"wrote {len(weeks)} weeks of {len(reservoirs.included)} reservoirs{excluded} "
            f"to {output}",
            err=True,
        )


@app.command()
@reporting
def inspect(
    file: Annotated[Path, Argument(metavar="FILE", help="Any input file, or an EMPS folder.")],
    unit: Annotated[str | None, Option(help="Of water values, such as EUR/MWh.")] = None,
    sheet: Annotated[str | None, Option(help="Excel sheet.")] = None,
    decimal: Annotated[str | None, Option(help="Decimal mark in a table: . or ,")] = None,
    encoding: Annotated[str | None, Option(help="Of a text table, such as cp1252.")] = None,
) -> None:
    """Tell what a file holds."""
    from endvalue.cli.inspection import describe

    print(describe(file, unit, {"sheet": sheet, "decimal": decimal, "encoding": encoding}))


@app.command()
@reporting
@takes_study
def verify(
    study: Study,
    against: Annotated[
        Path | None, Option(help="Compare with this table of layers, not with the reference.")
    ] = None,
    tolerance: Annotated[
        float | None, Option(help="Relative. Default: 1e-9, or 1e-6 with --against.")
    ] = None,
) -> None:
    """Cross-check the layers; exit 1 on a mismatch.

    By default it takes the first 52 weeks at every level, or the weeks of --against.
    """
    from endvalue.readers._tables.layers import read_layers

    weeks = study.weeks() if study.week else None
    reservoirs, water_values = study.read_reservoirs(), study.read_water_values()
    report: ev.Verification | ev.Comparison
    if against:
        theirs = read_layers(against, decimal=study.decimal)
        weeks = weeks or tuple(sorted(theirs))
        ours = ev.iter_weeks(reservoirs, water_values, weeks, **study.options())
        report = ev.compare_layers(
            progress(ours, len(weeks), "Weeks"),
            theirs,
            tolerance=1e-6 if tolerance is None else tolerance,
        )
    else:
        # Given the path, the reference reads VVERD files by itself.
        binary = open_source(study.water_values).form in ("vverd", "folder")
        report = ev.verify(
            reservoirs,
            study.water_values if binary else water_values,
            weeks,
            unit=study.unit if binary else None,
            tolerance=1e-9 if tolerance is None else tolerance,
            progress=lambda steps: progress(steps, len(steps), "Checking"),
            **study.options(),
        )
    with quiet_on_closed_pipe():
        print(report)
    if not report.ok:
        raise typer.Exit(MISMATCH)


@app.command()
@reporting
@takes_study
def plot(
    study: Study,
    output: Annotated[Path, Option("--output", "-o", help=".png, .svg or .pdf.")],
    kind: Annotated[
        str, Option(metavar="all|filling|marginal|year", help="The pictures to draw.")
    ] = "all",
    filling: Annotated[float, Option(help="The area's filling in the year picture, 0 to 1.")] = 0.8,
) -> None:
    """Draw targets and marginal values, in a row for each area."""
    from endvalue.cli.figure import save_figure

    study.protect_inputs(output)
    save_figure(study, output, kind, filling)
    typer.echo(f"wrote {output}", err=True)


@app.command()
@reporting
@takes_study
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
    minimize: Annotated[
        bool, Option("--minimize", help="Write a maximisation as a minimisation.")
    ] = False,
) -> None:
    """Add one week's end values to a model file."""
    from endvalue.adapters import model_file

    week = study.one_week()
    study.protect_inputs(output, columns)
    inputs = study.read_reservoirs(), study.read_water_values()
    added = model_file.attach(
        model,
        ev.disaggregate(*inputs, week, **study.options()),
        columns,
        output,
        compact=compact,
        limit_penalty=limit_penalty,
        weight=weight,
        volume_unit=volume_unit,
        sense=cast(Sense | None, sense),
        minimize=minimize,
    )
    typer.echo(f"wrote {output}: {added}", err=True)
