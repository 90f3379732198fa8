"""What a calibration found, and how well it does in years that its search did not see."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.extras import axes_or_new
from endvalue.errors import InputError
from endvalue.frozen import Frozen
from endvalue.weeks import WEEKS_OF_YEAR, YEAR, describe_years, runs_in

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PARAMETERS = {
    "price_response": "% of price lost per 1 % more production",
    "caution": "the pull towards the normal filling",
    "margin": "the filling aimed at, above the normal",
    "run_of_river": "the share of inflow produced at once",
}
_FILLINGS = ("observed", "simulated", "seasonal_mean")


class Calibration(Frozen):
    """A calibrated model's `calibration`. Print it for the report.

    Errors are the root mean square error (RMSE) of the weekly filling, in percentage points. Slopes
    are the per cent of value that ten more points of filling take away.

    Attributes:
        parameters: By name. "price_response" is the per cent by which the price falls when one per
            cent of the mean inflow more is produced. "caution" is the share of the price that
            stored water earns in a year, for each whole storage that it lies below the aim.
            "margin" is how far that aim lies above the normal filling, as a share of the storage.
            "run_of_river" is the share of the inflow that is produced at once, outside `market`.
        seen_years: The years that the model was calibrated on.
        unseen_years: The years of the test. Each was run by a model whose search did not see it.
        observed: [unseen year, week]: the filling in the record, 0 to 1.
        simulated: The same from inflow alone. Years in a row start once from the observed filling.
        seasonal_mean: The same as the week's mean over the years that the search saw.
        normal_filling: [week]: the mean over `seen_years`.
        seen_error: The error in `seen_years`, which flatters.
        slope: That of the curves, at the normal filling.
        price_slope: That which the record's prices suggest; None without prices by year.
        remarks: What was filled in or adjusted in the record.
    """

    _fields = (
        "parameters",
        "seen_years",
        "unseen_years",
        *_FILLINGS,
        "normal_filling",
        "seen_error",
        "slope",
        "price_slope",
        "remarks",
    )
    seen_years: tuple[int, ...]
    unseen_years: tuple[int, ...]
    observed: Floats
    simulated: Floats
    seasonal_mean: Floats
    normal_filling: Floats
    seen_error: float
    slope: float
    price_slope: float | None
    remarks: tuple[str, ...]
    _parameters: Mapping[str, float]

    def __init__(self, *, parameters: Mapping[str, float], **fields: Any) -> None:
        self._set(_parameters={name: float(parameters[name]) for name in _PARAMETERS})
        self._set(**{name: fields[name] for name in self._fields[1:]})
        # A model file may be damaged, and `simulate` and `seasons` rely on these.
        by_year = all(
            np.shape(fields[name]) == (len(self.unseen_years), YEAR) for name in _FILLINGS
        )
        share = self._parameters["run_of_river"]
        if not (by_year and np.shape(self.normal_filling) == (YEAR,) and 0 <= share < 1):
            raise InputError("the calibration's figures do not fit each other")

    @property
    def parameters(self) -> dict[str, float]:
        """The four parameters by name, as a new dict."""
        return dict(self._parameters)

    @property
    def error(self) -> float | None:
        """The model's error in the unseen years; None without a test."""
        return rmse(self.simulated, self.observed) if self.unseen_years else None

    @property
    def seasonal_error(self) -> float | None:
        """The seasonal mean's error in the unseen years; None without a test."""
        return rmse(self.seasonal_mean, self.observed) if self.unseen_years else None

    def __repr__(self) -> str:
        test = "not tested"
        if self.unseen_years:
            test = f"error {self.error:.1f} points, seasonal mean {self.seasonal_error:.1f}"
        return f"<Calibration on {describe_years(self.seen_years)}: {test}>"

    def __str__(self) -> str:
        lines = [f"Calibrated on {describe_years(self.seen_years)}"]
        for name, meaning in _PARAMETERS.items():
            lines.append(f"  {name:<16}{self._parameters[name]:z7.3f}  {meaning}")
        lines += ["Value lost for ten points of filling, %", f"  {'curves':<16}{self.slope:7.1f}"]
        if self.price_slope is not None:
            lines.append(f"  {'observed prices':<16}{self.price_slope:7.1f}")
        lines += ["Error of the weekly filling (RMSE), points"]
        if self.unseen_years:
            lines += [
                f"  {'unseen years':<16}{self.error:7.1f}  {self._describe_test()}",
                f"  {'seasonal mean':<16}{self.seasonal_error:7.1f}  in the same years",
            ]
        untested = "" if self.unseen_years else "  no unseen years were tested"
        lines.append(f"  {'seen years':<16}{self.seen_error:7.1f}{untested}")
        notes = [f"Note: {remark}." for remark in self.remarks]
        notes.append(
            "These curves describe how the area has been run. They are no optimum and no price "
            "forecast."
        )
        return "\n".join(lines + [textwrap.fill(note, 80) for note in notes])

    def _describe_test(self) -> str:
        years = describe_years(self.unseen_years)
        if self.unseen_years == self.seen_years:
            return f"in {years}, each by a search without it"
        return f"in {years}"

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws the observed and the simulated filling of the unseen years, and the seasonal mean.

        Args:
            ax: Matplotlib axes; by default new ones.

        Returns:
            The axes.

        Raises:
            InputError: If no years were tested.
        """
        if not self.unseen_years:
            raise InputError("no years were tested, so there is nothing to draw; see unseen=")
        ax = axes_or_new(ax, figsize=(9, 4))
        styles: dict[str, dict[str, Any]] = {
            "observed": {"label": "Observed", "color": "black"},
            "simulated": {"label": f"Simulated, error {self.error:.1f} points", "color": "C0"},
            "seasonal_mean": {
                "label": f"Seasonal mean, error {self.seasonal_error:.1f} points",
                "color": "C1",
                "linestyle": "--",
                "zorder": 1,
            },
        }
        time = np.add.outer(self.unseen_years, np.array(WEEKS_OF_YEAR) / YEAR)
        # A NaN breaks each line where years are missing.
        breaks = YEAR * np.cumsum([len(run) for run in runs_in(self.unseen_years)])
        for name, style in styles.items():
            x, y = (np.insert(a.ravel(), breaks, np.nan) for a in (time, getattr(self, name)))
            ax.plot(x, 100 * y, linewidth=1.3, **style)
        ax.set(ylim=(-2, 102), xlabel="Year", ylabel="Filling (% of storage)")
        ax.set(title="Years that the search did not see, run from inflow alone")
        ax.locator_params(axis="x", integer=True)
        ax.ticklabel_format(axis="x", useOffset=False)
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=3, frameon=False)
        ax.spines[["top", "right"]].set_visible(False)
        return ax


def rmse(filling: Floats, observed: Floats) -> float:
    """In percentage points."""
    return float(100 * np.sqrt(np.mean((filling - observed) ** 2)))
