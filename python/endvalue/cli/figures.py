"""The `result` of each command under --json. Its fields are promised; see commands.md."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from endvalue._base.units import currency, money_conflict

if TYPE_CHECKING:
    import endvalue as ev

Fields: TypeAlias = dict[str, Any]

SHARE = "fraction"
_UNNAMED_MONEY = "money"


def figure(value: Any, unit: str | None, week: Any = None) -> Fields:
    """A number with its meaning. One that holds for no single week has none."""
    return {"value": value, "unit": unit, "week": week}


def _volume_unit(reservoirs: "ev.Reservoirs") -> str:
    return "GWh" if reservoirs._count_gwh else "Mm3"


def _limit(by_week: Any, row: Any, unit: str) -> Fields:
    """The limit in one row of its table. One that never changes has no week."""
    return figure(by_week[row], unit, row + 1 if by_week.min() < by_week.max() else None)


def of_worth(worth: "ev.Explanation", end: "ev.EndValues") -> Fields:
    areas = end.reservoirs.included.area_names
    units = dict(zip(areas, end.units or (), strict=False))
    volume = "GWh" if end.provenance.get("pooled") else _volume_unit(end.reservoirs)
    rows = []
    for row, area in enumerate(worth["area"]):
        money = (units and currency(units[area])) or _UNNAMED_MONEY
        columns = {
            "volume_mm3": volume,
            "filling": SHARE,
            "area_filling": SHARE,
            "value_per_mwh": f"{money}/MWh",
            "value_per_mm3": f"{money}/{volume}",
            "total_value": money,
        }
        rows.append(
            {name: worth[name][row] for name in ("area", "reservoir", "layer")}
            | {name: figure(worth[name][row], unit, end.week) for name, unit in columns.items()}
        )
    # Different currencies have no sum.
    total = None if money_conflict(units.values()) else worth["total_value"].sum()
    return {
        "week": end.week,
        "reservoirs": rows,
        "total_value": figure(total, end.currency or _UNNAMED_MONEY, end.week),
        "levels": [
            {"area": area, "price_level": price, "snow_level": snow, "inflow_level": inflow}
            for area, (price, snow, inflow) in zip(areas, end.levels or (), strict=False)
        ],
    }


def of_verification(report: "ev.Verification", reservoirs: "ev.Reservoirs") -> Fields:
    return {
        "cases": report.cases,
        "tolerance": report.tolerance,
        "weeks": report.weeks,
        "checks": [
            {
                "check": check,
                "ok": worst.size <= report.tolerance,
                "deviation": figure(worst.size, SHARE),
                "place": worst.place,
            }
            for check, worst in report.deviations.items()
        ],
        "largest_difference": figure(report.largest_difference, _volume_unit(reservoirs)),
        "special_cases": report.notes,
    }


def of_comparison(
    report: "ev.Comparison",
    reservoirs: "ev.Reservoirs",
    water_values: Mapping[str, Any],
    found: "ev.Reconciliation | None",
) -> Fields:
    """`water_values` are ours, by area."""
    monies = {currency(values.unit) for values in water_values.values()}
    money = (len(monies) == 1 and monies.pop()) or _UNNAMED_MONEY
    differences, volume = [], _volume_unit(reservoirs)
    for case in report.differences:
        if not case.share <= report.tolerance:
            unit = f"{money}/{volume}" if case.column == "value_per_mm3" else volume
            differences.append(
                {"reservoir": case.reservoir, "column": case.column, "layer": case.layer}
                | {"share": figure(case.share, SHARE, case.week)}
                | {x: figure(getattr(case, x), unit, case.week) for x in ("ours", "theirs")}
            )
    return {
        "cases": len(report.differences),
        "tolerance": report.tolerance,
        "differences": differences,
        "unmatched": report.unmatched,
        "remarks": report.notes,
        "reconciliation": None if found is None else _of_reconciliation(found, volume),
    }


def _of_reconciliation(found: "ev.Reconciliation", volume: str) -> Fields:
    def of_gap(gap: Any) -> Fields:
        return {
            "area": gap.area,
            "reservoir": gap.reservoir,
            "mm3": figure(gap.mm3, volume, gap.week),
            "gwh": figure(gap.gwh, "GWh", gap.week),
            "share": figure(gap.share, SHARE, gap.week),
            "money": figure(gap.money, gap.currency or _UNNAMED_MONEY, gap.money_week),
        }

    def of_suspect(suspect: Any) -> Fields:
        unit = suspect.unit and suspect.unit.replace("Mm3", volume)
        return {name: getattr(suspect, name) for name in ("area", "reservoir", "input")} | {
            name: figure(getattr(suspect, name), unit, suspect.week) for name in ("ours", "theirs")
        }

    return {
        **{name: getattr(found, name) for name in ("ok", "weeks", "conventions", "ties", "notes")},
        "changes": found.changes,
        "suspects": list(map(of_suspect, found.suspects)),
        "totals": list(map(of_gap, found.totals)),
        "remainder": list(map(of_gap, found.remainder)),
    }


def yearly_inflow(model: "ev.FittedModel") -> float:
    """GWh, with what cannot be stored."""
    return float((model.inflow + model.unregulated).sum() / len(model.inflow))


def of_model(model: "ev.FittedModel", file: Path | str | None) -> Fields:
    seasons, lowest, highest = model.seasons(), model.min_filling, model.max_filling
    return {
        "area": model.area,
        "file": file and str(file),
        "unit": model.unit,
        "years": model.years,
        "storage": figure(model.storage, "GWh"),
        "capacity": figure(model.capacity, "MW"),
        "inflow": figure(yearly_inflow(model), "GWh/year"),
        "highest_minimum": _limit(lowest, lowest.argmax(), SHARE),
        "lowest_maximum": _limit(highest, highest.argmin(), SHARE),
        "depletion_start": seasons.depletion_start,
        "end_filling": figure(seasons.end_filling, SHARE, seasons.depletion_end),
        "price_levels": model.price_levels,
        "inflow_levels": model.inflow_levels,
        "scaling": model.scaling,
        "calibration": model.calibration and _of_calibration(model.calibration),
        "provenance": model.provenance,
    }


def _of_calibration(found: "ev.Calibration") -> Fields:
    errors, slopes = ("error", "seasonal_error", "seen_error"), ("slope", "price_slope")
    return {
        **{x: getattr(found, x) for x in ("parameters", "seen_years", "unseen_years", "remarks")},
        **{x: figure(getattr(found, x), "percentage points") for x in errors},
        **{x: figure(getattr(found, x), "% per 10 points of filling") for x in slopes},
    }


def of_reservoirs(reservoirs: "ev.Reservoirs") -> list[Fields]:
    (lower, upper), regulation = reservoirs.limit_tables, reservoirs.degree_of_regulation()
    energy, volume = reservoirs.energy, _volume_unit(reservoirs)
    return [
        {
            "area": reservoirs.area[n],
            "reservoir": name,
            "excluded": reservoirs.follows_target[n],
            "max_volume": figure(reservoirs.max_volume[n], volume),
            "energy": figure(energy[n], "GWh"),
            "energy_equivalent": figure(reservoirs.energy_equivalent[n], f"GWh/{volume}"),
            "regulation": figure(regulation[n], "years"),
            "highest_minimum": _limit(lower[:, n], lower[:, n].argmax(), volume),
            "lowest_maximum": _limit(upper[:, n], upper[:, n].argmin(), volume),
        }
        for n, name in enumerate(reservoirs.names)
    ]


def of_curves(area: str, values: "ev.WaterValues", unit: str | None, rising: int) -> Fields:
    """`unit` is None if it is unknown. `rising` counts the curves that would be refused."""
    counts = ("first_week", "last_week", "points", "price_levels", "snow_levels", "inflow_levels")
    by_week = values.table.reshape(len(values.table), -1)
    lowest, highest = by_week.min(axis=1), by_week.max(axis=1)
    return {
        "area": area,
        **{name: getattr(values, name) for name in (*counts, "repeats")},
        "lowest": figure(lowest.min(), unit, values.first_week + lowest.argmin()),
        "highest": figure(highest.max(), unit, values.first_week + highest.argmax()),
        "rising_curves": rising,
    }


def of_layers(result: "ev.WeeklyEndValues") -> Fields:
    return {
        "weeks": result.weeks,
        "reservoirs": [
            {"area": area, "reservoir": name}
            for area, name in zip(result.areas, result.names, strict=True)
        ],
        "layers": result.sizes.shape[-1],
        "provenance": result.provenance,
    }
