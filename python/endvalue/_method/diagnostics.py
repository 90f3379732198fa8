"""The warnings that a disaggregation gives, each once for the whole batch."""

from collections.abc import Sequence

import numpy as np

from endvalue._base.units import default_threshold_advice, money_conflict, money_of
from endvalue._inputs.by_area import for_area, indexed
from endvalue._method.areas import AreaInput
from endvalue._method.blending import window_of
from endvalue.errors import InputWarning, RepairWarning, ThresholdWarning, listing, warn
from endvalue.weeks import YEAR, weeks_since

_SETTLE = (
    "Set them with Seasons(start_threshold=, end_threshold=) or --start-threshold and "
    "--end-threshold, or name the filling itself, as in Seasons(end_filling=0.3) or --end-filling"
)
_FITTED = (
    "the default depletion thresholds do not suit these fitted curves. Give the model itself (its "
    ".npz file), which brings its own seasons, or give seasons=model.seasons() (--end-filling)"
)


def warn_of_repairs(areas: Sequence[AreaInput]) -> None:
    repairs = [
        (change, place, area.water_values.unit)
        for area in areas
        if area.repairs
        for place, change in area.repairs.items()
    ]
    if repairs:
        change, place, unit = max(repairs)
        warn(
            RepairWarning(
                f"repaired {len(repairs)} rising water value curve(s) by isotonic regression; "
                f"the largest change is {change:.6g} {unit}, in {place}"
            )
        )


def warn_of_part(labels: tuple[str, ...]) -> None:
    """The reservoirs of a result of `only` would share a curve that is meant for many more."""
    warn(
        InputWarning(
            f"{listing(labels)} come from only(). If they are a part of their area, its curve "
            "gives them wrong values; give all its reservoirs, and use only() on the result"
        )
    )


def warn_of_mixed_money(areas: Sequence[AreaInput]) -> None:
    units = {area.water_values.unit for area in areas}
    if len(units) > 1 and money_conflict(units):
        mixed = " and ".join(sorted({money_of(unit).name for unit in units} - {"mu"}))
        warn(InputWarning(f"the areas' water values mix {mixed}; money is not converted"))


def warn_of_fitted(areas: Sequence[AreaInput]) -> None:
    for area in areas:
        for doubt in area.doubts:
            warn(InputWarning(f"{area.name}: {doubt}".removeprefix(": ")))


def warn_of_unread_seasons(areas: Sequence[AreaInput], seasons: object) -> None:
    """Warn if an area has the default seasons, though a file beside its curves has its own."""
    given = indexed(seasons)
    unread = {
        area.name or area.water_values.source: record["unread_seasons"]
        for area in areas
        for record in area.water_values.files
        if "unread_seasons" in record and for_area(area.name, given, "seasons") is None
    }
    if unread:
        warn(
            InputWarning(
                f"the seasons in {min(unread.values())} are not read, so the default ones serve "
                f"{listing(list(unread))}. Give the study's own with seasons= (--depletion-start, "
                "--depletion-end)"
            )
        )


def warn_of_lost_minimum(areas: Sequence[AreaInput], weeks: Sequence[int]) -> None:
    """Warn if `layer_value="mean"` takes the mean across the jump that a fit puts on a minimum.

    A VVERD file, or a table from 0.2.0, does not tell that it was fitted. Its sign is a year of
    curves that start at the table's highest value at every level, and then fall off a cliff.
    """
    levels = (1, 2, 3)
    for area in areas:
        table = area.water_values
        if table.fitted_for or len(table.table) != YEAR:
            continue
        curves = table.table[weeks_since(table.first_week, np.array(weeks))]
        on_top, falls = curves[..., :-2] == table.table.max(), -np.diff(curves)
        is_cliff = falls[..., :-1] > np.maximum(10 * falls[..., 1:], curves[..., :-2] / 10)
        if table.points > 10 and (on_top.all(axis=levels) & is_cliff.any(axis=levels)).any():
            warn(
                InputWarning(
                    f"{table.source or area.name or 'the water values'}: the curves jump from "
                    f"{table.table.max():g} {table.unit}, as fitted ones do at a minimum, and "
                    "layer_value='mean' gives half of that to the layer above it. Give the model "
                    "itself (its .npz file), or accept it with check_limits=False "
                    "(--no-check-limits)"
                )
            )


def warn_of_other_weeks(areas: Sequence[AreaInput], weeks: Sequence[int]) -> None:
    """Warn if a single curve that names its week serves another."""
    for area in areas:
        table = area.water_values
        if not table.week_stated or len(table.table) > 1:
            continue
        others = [week for week in weeks if week != table.first_week]
        if others:
            warn(
                InputWarning(
                    f"{table.source or area.name or 'the water values'}: the one curve is for "
                    f"week {table.first_week}, but serves week {others[0]}. If it holds for every "
                    "week, remove the table's week column, or use replace(week_stated=False)"
                )
            )
            return


def warn_of_thresholds(areas: Sequence[AreaInput], weeks: Sequence[int]) -> None:
    """Warn if thresholds in use were made for another unit, or miss the closing week's curve."""
    doubts = []
    for area in areas:
        if not (doubt := _threshold_doubt(area, weeks)):
            continue
        if area.table.lacks_seasons and area.seasons.has_default_threshold:
            # The text names no week, so that Python shows it once in a loop over weeks.
            warn(ThresholdWarning(f"{area.name}: {_FITTED}".removeprefix(": ")))
        else:
            doubts.append(doubt)
    if doubts:
        more = f" (and in {len(doubts) - 1} more areas)" if len(doubts) > 1 else ""
        warn(
            ThresholdWarning(
                f"{doubts[0]}{more}. Thresholds are in the unit of the table's own numbers. "
                + _SETTLE
            )
        )


def _threshold_doubt(area: AreaInput, weeks: Sequence[int]) -> str | None:
    seasons, table = area.seasons, area.water_values
    if seasons.end_filling is not None:
        return None
    low, high = table._common_range
    may_miss = not low <= seasons.end_threshold <= high
    advice = default_threshold_advice(table.unit) if seasons.has_default_threshold else None
    if not (may_miss or advice):
        return None
    closing = {}
    for position, week in enumerate(weeks):
        if seasons.progress(week):
            closing[position] = seasons.closing_week(week)
        elif window := window_of(week, seasons, area.smoothing):
            closing[position] = seasons.closing_week(window[area.smoothing - 1])
    if not closing:
        return None
    doubts = [_threshold_miss(area, closing)]
    if advice:
        where = f" in {area.name}" if area.name else ""
        doubts.append(f"the default thresholds are read as {table.unit}{where}, but {advice}")
    return "; ".join(filter(None, doubts))


def _threshold_miss(area: AreaInput, closing: dict[int, int]) -> str | None:
    """`closing` has the week in which depletion ends, by position in the batch."""
    positions, table, threshold = list(closing), area.water_values, area.seasons.end_threshold
    curves = table.nearest_curves(list(closing.values()), area.take(positions).levels)
    for position, curve, empty, full in zip(
        positions, curves, curves[:, 0].tolist(), curves[:, -1].tolist(), strict=True
    ):
        # The closing curve may be unchecked, so its ends need not be its extremes.
        if not (full <= threshold <= empty or curve.min() <= threshold <= curve.max()):
            place = table.place(closing[position], area.levels_at(position))
            return (
                f"the depletion threshold {threshold:g} lies outside the closing week's curve, "
                f"{curve.min():.6g} to {curve.max():.6g} {table.unit}, in "
                f"{area.name or 'the area'} ({place})"
            )
    return None
