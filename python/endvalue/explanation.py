"""What the water in some reservoirs is worth, and why."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

# Threads that import `numpy.typing` before NumPy itself can trip over each other.
import numpy as np

from endvalue._base.extras import require
from endvalue._base.html import html_table

if TYPE_CHECKING:
    import pandas as pd


class Explanation(dict[str, np.ndarray[Any, Any]]):
    """What `EndValues.explain` gives: columns by name, with a row for each reservoir asked for.

    The chain runs from left to right. The volume ends in a layer, the layer stands for a filling
    of the area, and the area's curve prices the next drop there.

    Columns:
        area, reservoir: Text.
        volume_mm3, filling: The volume, and its share of the physical maximum.
        layer: Where the next drop goes, from 0; in a full reservoir, where the last one went. It
            is -1 below the hard minimum, and the number of layers above a maximum restriction.
        area_filling: The place on the area's curve that prices that layer, 0 to 1. NaN above a
            maximum restriction, where water is worth nothing more.
        value_per_mwh: The curve's value there, in money per MWh.
        value_per_mm3: That × 1,000 × the reservoir's energy equivalent: the marginal value.
        total_value: Money for all the reservoir's water, as `value_at` gives it.
    """

    def to_pandas(self) -> pd.DataFrame:
        """The same columns as a DataFrame."""
        frame: pd.DataFrame = require("pandas", "pandas").DataFrame(dict(self))
        return frame

    def _repr_html_(self) -> str:
        return html_table(f"The water is worth {self['total_value'].sum():,.0f} in all", self)
