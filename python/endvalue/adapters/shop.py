"""End values as SHOP's `water_value_input`. Follows SHOP's documentation; not run in SHOP."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from endvalue._base.extras import require
from endvalue._base.files import FilePath, atomic_path
from endvalue.adapters._shared import check_scaling, warn_of_excluded
from endvalue.errors import InputError
from endvalue.result import EndValues

if TYPE_CHECKING:
    import pandas as pd

_Table = tuple[list[float], list[float]]
_ON_TRANSIT = (
    "# SHOP values water in transit at a table's first step, the dearest. With time delays, give\n"
    "# set_delay_valuation /middle (in a command file: set delay_valuation /middle).\n"
)


def water_value_input(
    end: EndValues, *, names: Any = None, limit_penalty: float = 0.0, weight: float = 1.0
) -> dict[str, list[pd.Series[float]]]:
    """For each reservoir, a list of one Series: money per Mm³ by each segment's start volume.

    The segments run from 0 to the physical maximum. Neighbours of equal value are merged, and so
    is a layer thinner than 1e-6 Mm³. The reservoirs in `end.excluded` get no table.

    SHOP values water in transit at a table's first step, which is the dearest. In a case with time
    delays, give it the command `set_delay_valuation /middle`.

    Args:
        end: One week's result.
        names: SHOP's name for each reservoir, by name or in order; by default `end.labels`.
        limit_penalty: Money per Mm³ above a maximum restriction.
        weight: Multiplies the values, such as by an exchange rate.

    Returns:
        By SHOP's name, the list that `water_value_input.set` takes. Volumes are Mm³ from 0.

    Raises:
        InputError: If a reservoir has no name in `names`, or two have the same.

    Warns:
        InputWarning: If `names` holds a reservoir that is excluded.

    >>> import endvalue as ev
    >>> lake = ev.Reservoirs(["Lake"], [100], [2], regulation=1)
    >>> end = ev.disaggregate(lake, ev.WaterValues([50, 30, 10]), week=30)
    >>> water_value_input(end)["Lake"][0].to_dict()
    {0.0: 60.0, 50.0: 20.0}
    """
    pandas = require("pandas", "shop")
    tables = _build_tables(end, names, limit_penalty, weight)
    return {name: [pandas.Series(y, index=x, name=0)] for name, (x, y) in tables.items()}


def to_yaml(
    end: EndValues, *, names: Any = None, limit_penalty: float = 0.0, weight: float = 1.0
) -> str:
    """`water_value_input` as the text of a SHOP YAML case that holds nothing else.

    A comment at the top tells of water in transit. The arguments and errors are
    those of `water_value_input`.
    """
    yaml = require("yaml", "shop")

    class Name(str):
        """Always quoted: YAML readers disagree on whether 0418, NO and 1e3 are text."""

    # A representer is added to a whole class, so a subclass leaves the user's other YAML alone.
    dumper: Any = type("Dumper", (yaml.SafeDumper,), {})
    text = "tag:yaml.org,2002:str"
    dumper.add_representer(Name, lambda self, name: self.represent_scalar(text, str(name), '"'))
    reservoirs = {
        Name(name): {"water_value_input": [{"ref": 0, "x": x, "y": y}]}
        for name, (x, y) in _build_tables(end, names, limit_penalty, weight).items()
    }
    case = {"model": {"reservoir": reservoirs}}
    layout = {"allow_unicode": True, "sort_keys": False, "default_flow_style": None}
    return _ON_TRANSIT + str(yaml.dump(case, Dumper=dumper, **layout))


def write_yaml(
    path: FilePath,
    end: EndValues,
    *,
    names: Any = None,
    limit_penalty: float = 0.0,
    weight: float = 1.0,
) -> None:
    """Write `to_yaml` to `path` in UTF-8, replacing the file only once all is written.

    The other arguments are those of `water_value_input`.

    Raises:
        FileAccessError: If the file cannot be written.
    """
    text = to_yaml(end, names=names, limit_penalty=limit_penalty, weight=weight)
    with atomic_path(path) as draft:
        draft.write_text(text, encoding="utf-8")


def _build_tables(
    end: EndValues, names: Any, limit_penalty: float, weight: float
) -> dict[str, _Table]:
    block = check_scaling(end, limit_penalty, weight, 1.0).block(end, "max", compact=True)
    tables: dict[str, _Table] = {}
    for row, name in enumerate(end.labels if names is None else end.align(names, "name")):
        if str(name) in tables:
            raise InputError(f"two reservoirs would be called {name!r} in SHOP; check names=")
        own = slice(block.starts[row], block.starts[row + 1])
        # The block has joined very thin layers to their neighbours, so the starts rise strictly.
        starts = np.concatenate([[0.0], np.cumsum(block.upper[own])[:-1]])
        # A reservoir without volume has no segments, but SHOP's table needs a point.
        tables[str(name)] = starts.tolist(), block.cost[own].tolist() or [0.0]
    warn_of_excluded(end, names, remedy="leave them out of names=, and value them in SHOP")
    return tables
