"""`endvalue demo`: runs a small fictional study."""

from pathlib import Path
from typing import Annotated

from typer import Option

from endvalue import demo as fictional
from endvalue.cli.console import table
from endvalue.disaggregation import disaggregate_weeks
from endvalue.errors import quoted

_SUMMER, _WINTER = 30, 10


def demo(
    write: Annotated[
        Path | None, Option(metavar="FOLDER", help="Write the input files there, as templates.")
    ] = None,
) -> None:
    """Run a small fictional study, and write its files as templates.

    Example:
      endvalue demo --write study
    """
    print(_summarise(write))


def _summarise(folder: Path | None) -> str:
    reservoirs, water_values = fictional.study()
    year = disaggregate_weeks(reservoirs, water_values, range(1, 53), snow_level=1, smoothing=2)
    summer, winter = year.at_week(_SUMMER), year.at_week(_WINTER)
    volume, middle = summer.max_volume, summer.sizes.shape[1] // 2
    regulation = reservoirs.included.degree_of_regulation()
    marginal, value = summer.marginal_value_at(0.7 * volume), summer.value_at(0.7 * volume)
    rows = [
        ["", "", "Volume", "Regulation", "Target", "Target", "Marginal value"],
        ["Area", "Reservoir", "Mm3", "years", f"week {_SUMMER}", f"week {_WINTER}", "EUR/Mm3"],
    ]
    for i, name in enumerate(summer.names):
        targets = [f"{end.targets[i, middle] / volume[i]:.0%}" for end in (summer, winter)]
        figures = f"{volume[i]:,.0f}", f"{regulation[i]:.2f}", *targets, f"{marginal[i]:,.0f}"
        rows.append([summer.areas[i], name, *figures])
    block = summer.to_lp()
    lines = [
        f"A fictional study: {len(reservoirs)} reservoirs in {len(water_values)} areas, "
        f"{reservoirs.energy.sum():,.0f} GWh, at snow level 1.",
        "",
        table(rows, text_columns=2),
        "",
        "Target: the reservoir's filling when its area is half full.",
        f"Marginal value: at the end of week {_SUMMER}, with the reservoir 70% full.",
        f"Excluded, as it follows a predefined volume: {', '.join(summer.excluded)}.",
        f"At 70% all the water is worth {value.sum() / 1e6:.1f} million EUR. "
        f"The LP block has {len(block.names)} rows and {len(block.cost)} columns.",
        "",
    ]
    if folder is None:
        return "\n".join(
            [*lines, "Write the input files as templates: endvalue demo --write study"]
        )
    names = ", ".join(path.name for path in fictional.write(folder))
    study_file, fitted = (quoted(folder / x) for x in ("study.toml", "fitted.toml"))
    return "\n".join(
        [
            *lines,
            f"Wrote {names} to {folder}. Next:",
            f"  endvalue layers --config {study_file} -o layers.csv",
            f"  endvalue value --config {study_file}",
            "Or, without EMPS, fit now and then, and run every day:",
            f"  endvalue fit --config {fitted}",
            f"  endvalue value --config {fitted} --at 2026-07-23T08:00",
        ]
    )
