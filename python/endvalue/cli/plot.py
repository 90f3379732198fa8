"""The figure that `endvalue plot` saves."""

from pathlib import Path
from typing import Annotated

from typer import Option

from endvalue import plot as pictures
from endvalue._base.extras import require
from endvalue._base.files import atomic_path
from endvalue._method.areas import covered_weeks
from endvalue.cli.console import tell
from endvalue.cli.study import Study
from endvalue.disaggregation import disaggregate_weeks
from endvalue.errors import InputError, listing
from endvalue.weeks import YEAR

KINDS = ("filling", "marginal", "year")
_FORMATS = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_MOST_AREAS = 30


def plot(
    study: Study,
    output: Annotated[Path, Option("--output", "-o", help=".png, .svg or .pdf.")],
    kind: Annotated[
        str, Option(metavar="all|filling|marginal|year", help="The pictures to draw.")
    ] = "all",
    filling: Annotated[float, Option(help="The area's filling in the year picture, 0 to 1.")] = 0.8,
) -> None:
    """Draw targets and marginal values, in a row for each area."""
    study.protect_inputs(output)
    save_figure(study, output, kind, filling)
    tell(f"wrote {output}")


def save_figure(study: Study, output: Path, kind: str, filling: float) -> None:
    """One week is drawn with the year around it; several are drawn with the first of them."""
    if kind not in ("all", *KINDS):
        raise InputError(f"--kind is {kind!r}; expected 'all', {listing(KINDS)}")
    if output.suffix.lower() not in _FORMATS:
        raise InputError(f"{output}: expected a name that ends in {listing(_FORMATS)}")
    figures = require("matplotlib.figure", "plot")
    kinds = KINDS if kind == "all" else (kind,)
    asked = (1,) if kind == "year" and not study.week else study.weeks()
    reservoirs, water_values = study.inputs
    areas = reservoirs.included.area_names
    if len(areas) > _MOST_AREAS:
        raise InputError(f"{len(areas)} areas do not fit one picture; choose some with --area")

    weeks = set(asked)
    if len(asked) == 1 and "year" in kinds:
        first = max(asked[0] - 1, 0) // YEAR * YEAR + 1
        covered = covered_weeks(reservoirs, water_values)
        weeks |= {week for week in range(first, first + YEAR) if week in covered}
    batch = disaggregate_weeks(reservoirs, water_values, sorted(weeks), **study.options())
    end = batch.at_week(asked[0])

    figure = figures.Figure(figsize=(5.2 * len(kinds), 4.8 * len(areas)), layout="constrained")
    grid = figure.subplots(len(areas), len(kinds), squeeze=False)
    for area, row in zip(areas, grid, strict=True):
        for picture, ax in zip(kinds, row, strict=True):
            if picture == "year":
                pictures.targets_through_year(batch, ax, area=area, filling=filling)
            elif picture == "filling":
                pictures.target_filling(end, ax, area=area)
            else:
                pictures.marginal_values(end, ax, area=area)
    with atomic_path(output) as draft:
        figure.savefig(draft, dpi=110)
