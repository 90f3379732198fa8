"""`endvalue verify`: checks the layers against the reference, or against another table."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

import endvalue as ev
from endvalue.cli.areas import are_shared_unchanged, shared_unit
from endvalue.cli.console import MISMATCH, progress, progress_bar, quiet_on_closed_pipe
from endvalue.cli.reading import parse_renames
from endvalue.cli.study import Study


def verify(
    study: Study,
    against: Annotated[
        Path | None, Option(help="Compare with this table of layers, not with the reference.")
    ] = None,
    against_sheet: Annotated[
        str | None, Option(metavar="NAME", help="Excel sheet of --against.")
    ] = None,
    tolerance: Annotated[
        float | None, Option(help="Relative. Default: 1e-9, or 1e-6 with --against.")
    ] = None,
) -> None:
    """Cross-check the layers, and exit with 1 on a mismatch.

    It compares them with a plain reference implementation, or with another program's table. By
    default it takes the first 52 weeks at every level, or the weeks of --against.

    Example:
      endvalue verify --config study/study.toml --week 29-32
    """
    limit = {} if tolerance is None else {"tolerance": tolerance}
    report = _compare(study, against, against_sheet, limit) if against else _check(study, limit)
    with quiet_on_closed_pipe():
        print(report)
    if not report.ok:
        raise typer.Exit(MISMATCH)


def _compare(
    study: Study, against: Path, sheet: str | None, limit: dict[str, Any]
) -> "ev.Comparison":
    from endvalue.verification.against import read_their_layers

    reading = study.reading
    with reading.noting():
        inputs = study.inputs
        # --encoding is for text, and may be meant for another of the tables.
        is_text = against.suffix.lower() not in (".xlsx", ".xls", ".parquet")
        theirs = read_their_layers(
            against,
            sheet=sheet,
            decimal=reading.decimal,
            encoding=reading.encoding if is_text else None,
            rename=parse_renames(reading.rename),
        )
    weeks = study.weeks() if study.has_weeks else theirs.weeks
    ours = map(study.part_of, ev.iter_weeks(*inputs, weeks, **study.options()).batches())
    with progress_bar(len(weeks), "Weeks") as advance:
        return ev.compare_layers(ours, theirs, progress=advance, **limit)


def _check(study: Study, limit: dict[str, Any]) -> "ev.Verification":
    study.given.refuse_flags(["only"], "the reference checks whole areas; give --against too")
    weeks = study.weeks() if study.has_weeks else None
    with study.reading.noting():
        reservoirs, water_values = study.inputs
    # Given a path, the reference reads VVERD files by itself, which checks our reader too.
    areas = reservoirs.included.area_names
    path = study.water_values if are_shared_unchanged(study.given, areas) else None
    if path is not None:
        source = study.reading.open(path)
        is_pipe = bool(source.content)
        if is_pipe or source.form not in ("vverd", "folder"):
            path = None
    return ev.verify(
        reservoirs,
        path or water_values,
        weeks,
        unit=shared_unit(study.reading, areas) if path else None,
        progress=lambda steps: progress(steps, len(steps), "Checking"),
        **limit,
        **study.options(),
    )
