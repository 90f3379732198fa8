"""An area run week by week on its water values."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, cast

import numpy as np

from endvalue._base.arrays import Floats
from endvalue._base.extras import axes_or_new, require
from endvalue.frozen import Frozen
from endvalue.weeks import WEEKS_OF_YEAR, YEAR

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_BY_WEEK = (
    "filling",
    "release",
    "spill",
    "shortage",
    "cost",
    "water_value",
    "inflow_level",
    "price_level",
)


class Simulation(Frozen):
    """What `FittedModel.simulate` gives. Arrays are [year, week], and the years follow in turn.

    Attributes:
        filling: The share of the storage that is filled at the end of the week.
        release: GWh produced, unregulated inflow and a calibration's run of river included.
        spill: GWh lost.
        shortage: GWh of demand that is not met.
        cost: Money for supply and shortage, such as EUR. For a price taker, minus the revenue.
            A calibrated model's market is made up, so only differences in its cost have a meaning.
        water_value: The value of the water at that filling, in the model's unit.
        inflow_level, price_level: The levels at the end of the week.
        start: The filling before the first week.
        years: The numbers of the years; from 1 if the input had none.
    """

    _fields = (*_BY_WEEK, "start", "years")
    filling: Floats
    release: Floats
    spill: Floats
    shortage: Floats
    cost: Floats
    water_value: Floats
    inflow_level: Floats
    price_level: Floats
    start: float
    years: tuple[int, ...]

    def __init__(self, **fields: Any) -> None:
        self._set(**{name: fields[name] for name in self._fields})

    def __repr__(self) -> str:
        count = len(self.years)
        return (
            f"<Simulation: {count} year(s), filling {self.filling.min():.0%} to "
            f"{self.filling.max():.0%}; a year: cost {self.cost.sum() / count:,.0f}, spill "
            f"{self.spill.sum() / count:,.1f} GWh, shortage {self.shortage.sum() / count:,.1f} GWh>"
        )

    @property
    def revenue(self) -> Floats:
        """Minus the cost: what a price taker earns."""
        return -self.cost

    def to_pandas(self) -> pd.DataFrame:
        """A row for each year and week, and a column for each array."""
        pandas = require("pandas", "pandas")
        weeks = WEEKS_OF_YEAR
        index = pandas.MultiIndex.from_product([self.years, weeks], names=["year", "week"])
        columns = {name: getattr(self, name).flatten() for name in _BY_WEEK}
        return cast("pd.DataFrame", pandas.DataFrame(columns, index=index))

    def plot_filling(self, ax: Axes | None = None) -> Axes:
        """Draws percentiles of the filling through the year, on new or given Matplotlib axes."""
        ax = axes_or_new(ax)
        weeks = np.array(WEEKS_OF_YEAR)
        for low, label in ((0, "Lowest to highest"), (10, "10 to 90 %"), (25, "25 to 75 %")):
            band = np.percentile(100 * self.filling, [low, 100 - low], axis=0)
            shade = 0.12 + low / 100
            ax.fill_between(weeks, *band, color="C0", alpha=shade, linewidth=0, label=label)
        ax.plot(weeks, np.median(100 * self.filling, axis=0), color="#08306b", label="Median")
        ax.set(xlim=(1, YEAR), ylim=(-2, 102), xlabel="Week", ylabel="Filling (% of storage)")
        ax.set(title=f"Filling in {len(self.years)} simulated years")
        ax.legend(
            loc="upper center",
            bbox_to_anchor=(0.5, -0.14),
            ncols=4,
            fontsize="small",
            frameon=False,
        )
        ax.spines[["top", "right"]].set_visible(False)
        return ax
