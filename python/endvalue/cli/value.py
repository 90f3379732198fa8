"""`endvalue value`: tells what today's water is worth, and why."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, cast

from typer import Option

from endvalue._base.doubts import with_doubts
from endvalue._saved.layers import describe_saved
from endvalue._saved.tables import format_table, write_table
from endvalue.cli import figures
from endvalue.cli.console import answer, before_writing, count, doubts_of_run, table, tell
from endvalue.cli.parameters import Json, Strict, Style
from endvalue.cli.results import Results
from endvalue.errors import InputError, listing
from endvalue.explanation import Explanation
from endvalue.result import EndValues

_STANDARD_OUTPUT = ("-", "/dev/stdout")
_CHAIN = """\
The next drop goes into a layer, which stands for a filling of the whole area.
The area's water value there is the value per MWh; the energy equivalent makes it per Mm3.
The total counts all water up to the volume, each layer at its own value."""


def value(
    results: Results,
    volumes: Annotated[
        Path, Option(metavar="FILE", help="Table of name, and volume (Mm3) or filling.")
    ],
    volumes_sheet: Annotated[
        str | None, Option(metavar="NAME", help="Excel sheet of --volumes.")
    ] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", help=".csv or .xlsx; - is CSV on standard output.")
    ] = None,
    style: Style = "standard",
    strict: Strict = False,
    json: Json = False,
) -> None:
    """Tell what the water is worth at today's volumes.

    Examples:
      endvalue value --config study/study.toml --week 35
      endvalue value --layers layers.parquet --week 30 --volumes study/today.csv

    The table of --volumes has `name`, `volume` or `filling`, and optionally `area`, for any of the
    reservoirs. Volumes are in Mm3, or in the heading's unit, such as `volume (GWh)`. Head fillings
    `filling (%)` or `filling (fraction)`; without a unit they are read only if their scale is
    clear. A row with both figures is read by its volume, and the two must agree to half a per cent.

    The columns that -o writes, after area, reservoir, volume_mm3 and filling:
      layer          Where the next drop goes, from 0. It is -1 below the hard
                     minimum, and the number of layers above a maximum.
      area_filling   The place on the area's curve that prices that layer, 0 to 1.
      value_per_mwh  The curve's value there.
      value_per_mm3  The marginal value: that x 1,000 x the energy equivalent.
      total_value    All the reservoir's water, each layer at its own value.
    """
    # Every run with a study file imports this module, and most of them read no such table.
    from endvalue.cli.today import read_today

    study = results.study
    is_piped = str(output) in _STANDARD_OUTPUT
    if is_piped and json:
        raise InputError(f"--json needs standard output for itself; give -o a file, not {output}")
    if output:
        results.protect_inputs(output, volumes)
        _protect_layers(output)
    with study.reading.noting():
        end = results.one_week()
        is_part = "only" in end.provenance or bool(end.table and study.only)
        today = read_today(
            volumes, study.reading, volumes_sheet, end, some_areas=bool(study.area), is_part=is_part
        )
    end = study.part_of(end)
    kept = set(zip(end.reservoirs.area, end.reservoirs.names, strict=True))
    by_volume, by_filling = ({key: x[key] for key in x if key in kept} for x in today)
    if study.only and not (by_volume or by_filling):
        raise InputError(f"{volumes} has no row for {listing(end.labels)}, which --only keeps")
    worth = end.explain(by_volume, fillings=by_filling)
    moment = study.moments[0][1] if study.at else None
    before_writing()
    if is_piped:
        print(format_table(worth, cast(Any, style)), end="")
        return
    provenance = with_doubts(end.provenance, doubts_of_run())
    if output:
        write_table(output, worth, cast(Any, style), provenance=provenance)
        tell(f"wrote {output}")
    answer(
        lambda: "\n".join(_describe(worth, end)),
        lambda: (
            figures.of_worth(worth, end)
            | {"moment": moment and moment.isoformat(), "provenance": provenance}
        ),
    )


def _protect_layers(output: Path) -> None:
    """An `output` at the top of a study file reaches this command too, but is meant for layers."""
    if str(output) not in _STANDARD_OUTPUT and output.is_file() and describe_saved(output):
        raise InputError(f"{output} holds layers; choose another output")


def _describe(worth: Explanation, end: EndValues) -> Iterator[str]:
    money = end.currency or "money"
    rows = [
        ["", "", "Volume", "Filling", "", "Area filling", "Value", "Value", "Total"],
        ["Area", "Reservoir", "Mm3", "%", "Layer", "%", f"{money}/MWh", f"{money}/Mm3", money],
    ]
    outside = {-1: "below min", end.sizes.shape[-1]: "above max"}
    for row, layer in enumerate(worth["layer"].tolist()):
        rows.append(
            [
                worth["area"][row],
                worth["reservoir"][row],
                _figure(worth["volume_mm3"][row], 1),
                f"{100 * worth['filling'][row]:.1f}",
                outside.get(layer, str(layer)),
                _figure(100 * worth["area_filling"][row], 1),
                _figure(worth["value_per_mwh"][row], 2),
                _figure(worth["value_per_mm3"][row], 0),
                _figure(worth["total_value"][row], 0),
            ]
        )
    volume, total = worth["volume_mm3"].sum(), worth["total_value"].sum()
    rows.append(["", "Total", _figure(volume, 1), *[""] * 5, _figure(total, 0)])

    when = f"the end of week {end.week}" if end.week % 1 == 0 else f"week {end.week:.6g}"
    yield f"The water in {len(worth['layer'])} of {count(len(end.names), 'reservoir')}, at {when}"
    yield ""
    if any(end.areas):
        yield table(rows, text_columns=2)
    else:
        yield table([row[1:] for row in rows])
    yield ""
    yield _CHAIN
    if -1 in worth["layer"]:
        yield "below min: under the hard minimum, water has the area's highest value."
    if end.sizes.shape[-1] in worth["layer"]:
        yield "above max: over the maximum restriction, water adds nothing."
    if not end.curves:
        yield "-: not known from this table of layers; Parquet keeps the whole result."


def _figure(number: float, decimals: int) -> str:
    """A number as text. A small one gets more decimals, so that 0.004 does not show as 0.00."""
    if math.isnan(number):
        return "-"
    if 0 < abs(number) < 10 ** (1 - decimals):
        return f"{number:.3g}"
    return f"{number:,.{decimals}f}"
