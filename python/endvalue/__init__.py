"""End values for hydropower scheduling LPs, from the water values of whole areas."""

import importlib
from typing import TYPE_CHECKING, Any

from endvalue import _released_paths
from endvalue._native import __version__
from endvalue.disaggregation import WeekStream, disaggregate, disaggregate_weeks, iter_weeks
from endvalue.errors import (
    EndValueError,
    EndValueWarning,
    FileAccessError,
    FileFormatError,
    InputError,
    InputWarning,
    MissingExtraError,
    RepairWarning,
    SizeLimitError,
    ThresholdWarning,
    UnitWarning,
)
from endvalue.explanation import Explanation
from endvalue.history import History
from endvalue.lp import LPBlock
from endvalue.options import Options
from endvalue.reservoirs import Reservoirs
from endvalue.result import EndValues, WeeklyEndValues
from endvalue.seasons import Seasons
from endvalue.snow import snow_level
from endvalue.water_values import WaterValues
from endvalue.weeks import week_at, week_of

if TYPE_CHECKING:
    from endvalue import adapters as adapters
    from endvalue import demo as demo
    from endvalue import plot as plot
    from endvalue import reference as reference
    from endvalue._saved.layers import write_layers
    from endvalue._saved.model_file import read_model, write_model
    from endvalue.fitting import (
        Calibration,
        FittedModel,
        Market,
        Simulation,
        calibrate_water_values,
        fit_water_values,
    )
    from endvalue.readers import read_history, read_reservoirs, read_water_values
    from endvalue.readers._layers import read_layers
    from endvalue.readers.detd import read_detd
    from endvalue.readers.vverd import write_vverd
    from endvalue.verification import Comparison, Verification, compare_layers, verify

_released_paths.install()

# Loaded on first use, to keep `import endvalue` quick.
_LAZY = {
    "Calibration": "fitting",
    "Comparison": "verification",
    "Verification": "verification",
    "FittedModel": "fitting",
    "Market": "fitting",
    "Simulation": "fitting",
    "calibrate_water_values": "fitting",
    "compare_layers": "verification",
    "fit_water_values": "fitting",
    "read_history": "readers",
    "read_layers": "readers._layers",
    "read_detd": "readers.detd",
    "read_model": "_saved.model_file",
    "read_reservoirs": "readers",
    "read_water_values": "readers",
    "verify": "verification",
    "write_layers": "_saved.layers",
    "write_model": "_saved.model_file",
    "write_vverd": "readers.vverd",
}
_SUBMODULES = ("adapters", "demo", "plot", "reference")

__all__ = [
    "Calibration",
    "Comparison",
    "EndValueError",
    "EndValueWarning",
    "EndValues",
    "Explanation",
    "FileAccessError",
    "FileFormatError",
    "FittedModel",
    "History",
    "InputError",
    "InputWarning",
    "LPBlock",
    "Market",
    "MissingExtraError",
    "Options",
    "RepairWarning",
    "Reservoirs",
    "Seasons",
    "Simulation",
    "SizeLimitError",
    "ThresholdWarning",
    "UnitWarning",
    "Verification",
    "WaterValues",
    "WeekStream",
    "WeeklyEndValues",
    "__version__",
    "calibrate_water_values",
    "compare_layers",
    "disaggregate",
    "disaggregate_weeks",
    "fit_water_values",
    "iter_weeks",
    "read_detd",
    "read_history",
    "read_layers",
    "read_model",
    "read_reservoirs",
    "read_water_values",
    "snow_level",
    "verify",
    "week_at",
    "week_of",
    "write_layers",
    "write_model",
    "write_vverd",
]


def __dir__() -> list[str]:
    return [*__all__, *_SUBMODULES]


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in _LAZY:
            return getattr(importlib.import_module(f"endvalue.{_LAZY[name]}"), name)
        if name in _SUBMODULES:
            return importlib.import_module(f"endvalue.{name}")
        raise AttributeError(f"module 'endvalue' has no attribute {name!r}")
