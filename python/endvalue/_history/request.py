"""What the caller of `read_history` asks of one table."""

import datetime
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

from endvalue._history.clock import Times
from endvalue._tables.read_options import ReadOptions
from endvalue.errors import quoted

DEFAULT_FILL_HOURS = 24
USE_A_DATAFRAME = "arrange it in a DataFrame with a row for each date or week, and give that"


@dataclass(frozen=True)
class HistoryRequest:
    """The arguments as they apply to one table. The last two are shared by all tables."""

    quantity: str
    """What the table holds, as `headings.means` names it."""
    reading: ReadOptions = field(default_factory=ReadOptions)
    area: str | None = None
    unit: str | None = None
    where: Mapping[str, object] = field(default_factory=dict)
    zone: datetime.tzinfo | None = None
    holds: bool = False
    """Whether a gap keeps the figure before it."""
    fill_hours: float = DEFAULT_FILL_HOURS
    stored_at: str | None = None
    """None for all but the table of stored energy."""
    without_unit: dict[str, str] = field(default_factory=dict)
    """The tables whose energy was taken to be in GWh, by the argument that would say so."""
    times_read: dict[Hashable, Times] = field(default_factory=dict)
    """The dates of a file that serves several arguments are read only once."""

    @property
    def argument(self) -> str:
        """The name of the table's argument."""
        return "prices" if self.quantity == "price" else self.quantity

    @property
    def unit_name(self) -> str:
        """What precedes `_unit` in the argument for the table's unit of energy."""
        return "inflow" if self.quantity == "unregulated" else self.quantity

    def area_advice(self, name: str = "NAME") -> str:
        """How to give this table an area of its own."""
        table = self.argument
        pair = quoted(f"{table}={name}", always=True)
        return f"area={{{table!r}: {name!r}, ...}}, --history-area {pair}"
