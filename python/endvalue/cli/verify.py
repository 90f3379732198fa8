"""`endvalue verify`: checks the layers against the reference, or against another table."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

import endvalue as ev
from endvalue.cli.console import MISMATCH, progress, quiet_on_closed_pipe
from endvalue.cli.study import Study
from endvalue.readers._tables.layers import read_layers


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
    weeks = study.weeks() if study.week else None
    reservoirs, water_values = study.inputs
    report: ev.Verification | ev.Comparison
    if against:
        theirs = read_layers(against, decimal=study.reading.decimal)
        weeks = weeks or tuple(sorted(theirs))
        ours = ev.iter_weeks(reservoirs, water_values, weeks, **study.options())
        report = ev.compare_layers(
            progress(ours, len(weeks), "Weeks"),
            theirs,
            tolerance=1e-6 if tolerance is None else tolerance,
        )
    else:
        # Given the path, the reference reads VVERD files by itself.
        binary = study.reading.open(study.water_values).form in ("vverd", "folder")
        report = ev.verify(
            reservoirs,
            study.water_values if binary else water_values,
            weeks,
            unit=study.reading.unit if binary else None,
            tolerance=1e-9 if tolerance is None else tolerance,
            progress=lambda steps: progress(steps, len(steps), "Checking"),
            **study.options(),
        )
    with quiet_on_closed_pipe():
        print(report)
    if not report.ok:
        raise typer.Exit(MISMATCH)
