"""The warnings that a disaggregation gives, each once for the whole batch."""

from collections.abc import Sequence

from endvalue._method.areas import Area
from endvalue._method.smoothing import transition_near
from endvalue.errors import RepairWarning, ThresholdWarning, warn


def warn_of_repairs(areas: Sequence[Area]) -> None:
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


def warn_of_thresholds(areas: Sequence[Area], weeks: Sequence[int], smoothing: int) -> None:
    """Warn if a closing week's threshold lies outside its curve."""
    misses = [miss for area in areas if (miss := _threshold_miss(area, weeks, smoothing))]
    if misses:
        more = f" (and in {len(misses) - 1} more areas)" if len(misses) > 1 else ""
        warn(
            ThresholdWarning(
                f"{misses[0]}{more}. Thresholds are in the unit of the table's own numbers; if "
                "that is the cause, set them with Seasons(start_threshold=, end_threshold=) or "
                "--start-threshold and --end-threshold"
            )
        )


def _threshold_miss(area: Area, weeks: Sequence[int], smoothing: int) -> str | None:
    seasons, table = area.seasons, area.water_values
    closing = {}
    for position, week in enumerate(weeks):
        if seasons.progress(week):
            closing[position] = seasons.closing_week(week)
        elif smoothing and (last := transition_near(week, seasons, smoothing)) is not None:
            closing[position] = seasons.closing_week(last)
    if not closing:
        return None
    positions = list(closing)
    levels = area.levels if len(positions) == len(weeks) else area.take(positions).levels
    curves = table.nearest_curves(list(closing.values()), levels)
    threshold = seasons.end_threshold
    ends = curves[:, :: table.points - 1].tolist()
    for row, (empty, full) in enumerate(ends):
        if full <= threshold <= empty:
            continue
        # The closing curve may be unchecked, so its ends need not be its extremes.
        position, low, high = positions[row], curves[row].min(), curves[row].max()
        if not low <= threshold <= high:
            place = table.place(closing[position], area.levels_at(position))
            return (
                f"the depletion threshold {threshold:g} lies outside the closing week's curve, "
                f"{low:.6g} to {high:.6g} {table.unit}, in {area.name or 'the area'} ({place})"
            )
    return None
