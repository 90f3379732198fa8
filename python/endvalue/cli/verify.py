"""`endvalue verify`: checks the layers against the reference, or against another table."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

import endvalue as ev
from endvalue.cli import figures
from endvalue.cli.areas import are_shared_unchanged
from endvalue.cli.console import MISMATCH, answer, progress, progress_bar, tell
from endvalue.cli.parameters import LEVEL_SETTINGS, Json, Strict
from endvalue.cli.reading import parse_renames, quietly
from endvalue.cli.study import Study
from endvalue.weeks import whole_weeks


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

    If the layers of --against differ, it also seeks their conventions and the options that give
    their numbers. Options that you give are held, and a level that you leave out is sought.

    Example:
      endvalue verify --config study/study.toml --week 29-32
    """
    limit = {} if tolerance is None else {"tolerance": tolerance}
    agrees = _compare(study, against, against_sheet, limit) if against else _check(study, limit)
    if not agrees:
        raise typer.Exit(MISMATCH)


def _compare(study: Study, against: Path, sheet: str | None, limit: dict[str, Any]) -> bool:
    from endvalue.verification.against import read_their_layers
    from endvalue.verification.reconciling import Job

    reading = study.reading
    with reading.noting():
        reservoirs, water_values = study.inputs
        # --encoding is for text, and may be meant for another of the tables.
        is_text = against.suffix.lower() not in (".xlsx", ".xls", ".parquet")
        theirs = read_their_layers(
            reading.open_layers(against),
            sheet=sheet,
            decimal=reading.decimal,
            encoding=reading.encoding if is_text else None,
            rename=parse_renames(reading.rename),
        )
    asked = study.weeks() if study.has_weeks else None
    job = Job(
        reservoirs,
        water_values,
        options_for=lambda weeks: quietly(study.options, weeks),
        held_in=lambda area: study.given.for_area(area).settings(),
        weeks=asked,
        only=study.reservoirs_kept(reservoirs) if study.only else None,
        **limit,
    )

    def reconcile() -> "ev.Reconciliation":
        with progress_bar(100, "Searching") as advance:
            return job.reconcile(theirs, advance)

    def compare(weeks: Sequence[float], options: Any) -> "ev.Comparison":
        batches = ev.iter_weeks(reservoirs, water_values, weeks, **options).batches()
        with progress_bar(len(weeks), "Weeks") as advance:
            return ev.compare_layers(map(study.part_of, batches), theirs, progress=advance, **limit)

    weeks = asked or theirs.weeks
    is_covered = asked or set(whole_weeks(weeks)) <= set(study.covered_weeks())
    if is_covered and not job.open_levels(weeks):
        report = compare(weeks, study.options(weeks))
        try:
            found = None if report.ok else reconcile()
        except (ev.InputError, MemoryError) as error:
            if not report.differences:
                raise
            found = None
            tell(f"note: cannot explain the difference: {str(error) or 'not enough memory'}")
    else:
        # Without a level, or in weeks that we lack, the search must come first.
        found = reconcile()
        levels = {name: x for name, x in found.options.items() if name in LEVEL_SETTINGS}
        report = ev.Comparison((), ("their weeks are numbered otherwise",), job.tolerance)
        if is_covered and set(found.weeks) <= set(theirs.weeks) & set(weeks):
            # A level that was found by week serves only the weeks that they have.
            report = compare(found.weeks, {**study.options(found.weeks), **levels})
            absent = [f"week {x} is not in their table" for x in weeks if x not in found.weeks]
            report = replace(report, unmatched=(*report.unmatched, *absent))
    answer(
        lambda: str(report) if found is None else f"{found}\n\nTheir table as it stands:\n{report}",
        lambda: figures.of_comparison(report, reservoirs, water_values, found),
    )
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
