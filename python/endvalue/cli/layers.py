"""`endvalue layers`: writes every reservoir's layers."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from endvalue.cli.console import progress, tell
from endvalue.cli.study import Study
from endvalue.disaggregation import iter_weeks
from endvalue.export.layer_files import write_csv, write_layers


def layers(
    study: Study,
    output: Annotated[
        Path | None, Option("--output", "-o", help=".csv or .parquet. Default: standard output.")
    ] = None,
    threads: Annotated[int | None, Option(help="At most so many. Default: all cores.")] = None,
) -> None:
    """Write each reservoir's layers: start, size and value."""
    weeks = study.weeks()
    reservoirs, water_values = study.inputs
    results = iter_weeks(reservoirs, water_values, weeks, threads=threads, **study.options())
    if output is None or str(output) == "-":
        # A bar would break up rows that go to the same terminal.
        shown = results if sys.stdout.isatty() else progress(results, len(weeks), "Weeks")
        write_csv(sys.stdout, shown)
        return
    study.protect_inputs(output)
    write_layers(output, progress(results, len(weeks), "Weeks"))
    excluded = f" ({len(reservoirs.excluded)} excluded)" if reservoirs.excluded else ""
    tell(f"wrote {len(weeks)} weeks of {len(reservoirs.included)} reservoirs{excluded} to {output}")
