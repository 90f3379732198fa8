"""`endvalue verify`: checks the layers against the reference, or against another table."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

import endvalue as ev
from endvalue.cli import figures
from endvalue.cli.areas import are_shared_unchanged
from endvalue.cli.console import MISMATCH, answer, progress, progress_bar
from endvalue.cli.parameters import Json, Strict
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
    strict: Strict = False,
    json: Json = False,
) -> None:
    """Cross-check the layers, and exit with 1 on a mismatch.

    It compares them with a plain reference implementation, or with another program's table. By
    default it takes the first 52 weeks at every level, or the weeks of --against.

    Example:
      endvalue verify --config study/study.toml --week 29-32
    """
    limit = {} if tolerance is None else {"tolerance": tolerance}
    agrees = _compare(study, against, against_sheet, limit) if against else _check(study, limit)
    if not agrees:
        raise typer.Exit(MISMATCH)


def _compare(study: Study, against: Path, sheet: str | None, limit: dict[str, Any]) -> bool:
    from endvalue.verification.against import read_their_layers

    reading = study.reading
    with reading.noting():
        inputs = study.inputs
        # --encoding is for text, and may be meant for another of the tables.
        is_text = against.suffix.lower() not in (".xlsx", ".xls", ".parquet")
        theirs = read_their_layers(
            reading.open_layers(against),
            sheet=sheet,
            decimal=reading.decimal,
            encoding=reading.encoding if is_text else None,
            rename=parse_renames(reading.rename),
        )
    weeks = study.weeks() if study.has_weeks else theirs.weeks
    ours = map(study.part_of, ev.iter_weeks(*inputs, weeks, **study.options(weeks)).batches())
    with progress_bar(len(weeks), "Weeks") as advance:
        report = ev.compare_layers(ours, theirs, progress=advance, **limit)
    answer(lambda: str(report), lambda: figures.of_comparison(report, *inputs))
    return report.ok


def _check(study: Study, limit: dict[str, Any]) -> bool:
    from endvalue.verification.cross_check import cross_check, default_weeks

    study.given.refuse_flags(["only"], "the reference checks whole areas; give --against too")
    asked = study.weeks() if study.has_weeks else None
    with study.reading.noting():
        reservoirs, water_values = study.inputs
    weeks = asked or default_weeks(study.covered_weeks())
    # The reference reads VVERD files by itself, which checks our reader too.
    from_file = False
    if study.water_values and are_shared_unchanged(study.given, reservoirs.included.area_names):
        source = study.reading.open(study.water_values)
        is_pipe = bool(source.content)
        from_file = source.form in ("vverd", "folder") and not is_pipe
    report = cross_check(
        reservoirs,
        water_values,
        weeks,
        study.options(weeks),
        lambda steps: progress(steps, len(steps), "Checking"),
        **limit,
        from_file=from_file,
    )
    answer(lambda: str(report), lambda: figures.of_verification(report, reservoirs))
    return report.ok
