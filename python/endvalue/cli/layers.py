"""`endvalue layers`: writes every reservoir's layers."""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from endvalue._saved.layers import stream_csv, write_layers
from endvalue.cli.console import before_writing, count, doubts_of_run, progress_bar, tell
from endvalue.cli.parameters import Strict, Style, Threads
from endvalue.cli.study import Study
from endvalue.disaggregation import iter_weeks


def layers(
    study: Study,
    output: Annotated[
        Path | None,
        Option("--output", "-o", help=".csv, .parquet or .xlsx. Default: standard output."),
    ] = None,
    style: Style = "standard",
    skip_empty: Annotated[bool, Option(help="Leave out layers of size 0.")] = False,
    threads: Threads = None,
    strict: Strict = False,
) -> None:
    """Write each reservoir's layers: start, size and value.

    Examples:
      endvalue layers --config study/study.toml -o layers.parquet
      endvalue layers study/reservoirs.csv study --limits study/limits.csv \\
          --week 1-52 --snow-level 1 --unit EUR/MWh -o layers.csv
      endvalue layers reservoirs.csv NO2.npz --inflow inflow.csv \\
          --prices prices.csv --week 32

    Parquet and Excel keep the whole result, with its unit, options and inputs; CSV holds only the
    layers. CSV and Parquet are written as the weeks are solved, so a long study needs little
    memory.
    """
    weeks = study.weeks()
    if output:
        study.protect_inputs(output)
    with study.reading.noting():
        reservoirs, water_values = study.inputs
    options = study.options(weeks)
    if output and study.given.study_file:
        from endvalue.cli.changes import Recipe

        record = Recipe(study.given, "layers", Study).record(reservoirs.included.area_names)
        reservoirs = reservoirs.replace(files=(*reservoirs.files, *record))
    # The command has warnings of its own, and the reservoirs carry those into the results.
    reservoirs._add_doubts(doubts_of_run())
    stream = iter_weeks(reservoirs, water_values, weeks, threads=threads, **options)
    results = map(study.part_of, stream.batches()) if study.only else stream
    reservoirs = study.reservoirs_kept(reservoirs)
    writing: dict[str, Any] = {"style": style, "skip_empty": skip_empty, "threads": threads}
    before_writing()
    if output is None or str(output) == "-":
        # A progress bar would break up the rows if both went to the terminal.
        with progress_bar(len(weeks), "Weeks", hidden=sys.stdout.isatty()) as advance:
            stream_csv(sys.stdout.buffer, results, progress=advance, **writing)
        return
    with progress_bar(len(weeks), "Weeks") as advance:
        write_layers(output, results, progress=advance, **writing)
    written = f"{count(len(weeks), 'week')} of {count(len(reservoirs.included), 'reservoir')}"
    excluded = f" ({len(reservoirs.excluded)} excluded)" if reservoirs.excluded else ""
    tell(f"wrote {written}{excluded} to {output}")
