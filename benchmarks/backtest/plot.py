"""Each method's cost in each area, as a picture."""

from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.backtest.report import Outcomes, extra_cost

_STYLES = {
    "equal": ("s", "#999999"),
    "target": ("^", "#d55e00"),
    "mean": ("D", "#e6b800"),
    "balanced": ("o", "#0072b2"),
    "fitted": ("P", "#009e73"),
}


def save_plot(outcomes: Outcomes, path: Path) -> None:
    figure = Figure(figsize=(8, 1.5 + 0.32 * len(outcomes)), layout="constrained")
    axes = figure.subplots()
    rows = range(len(outcomes))
    for method, (marker, colour) in _STYLES.items():
        if all(method in found for found in outcomes.values()):
            extras = [extra_cost(found, method) for found in outcomes.values()]
            axes.scatter(extras, rows, marker=marker, color=colour, label=method, zorder=3)
    axes.axvline(0, color="black", linewidth=0.8)
    axes.set_yticks(rows, list(outcomes))
    axes.invert_yaxis()
    axes.grid(color="#e5e5e5")
    axes.set_xlabel("Cost above the cheaper of equal and target, %")
    figure.legend(loc="outside upper center", ncols=len(_STYLES), frameon=False)
    figure.savefig(path, dpi=120)
