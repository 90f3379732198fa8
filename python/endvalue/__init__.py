"""End values for hydropower scheduling LPs, from the water values of whole areas."""

import importlib
from typing import TYPE_CHECKING, Any

from endvalue import _released_paths
from endvalue._native import __version__ as __version__

# Type checkers take the public names from here, and Python takes them from `_HOMES`.
if TYPE_CHECKING:
    from endvalue import adapters as adapters, demo as demo, plot as plot, reference as reference
    from endvalue._saved.layers import write_layers as write_layers
    from endvalue._saved.model_file import read_model as read_model, write_model as write_model
    from endvalue.disaggregation import (
        WeekStream as WeekStream,
        disaggregate as disaggregate,
        disaggregate_weeks as disaggregate_weeks,
        iter_weeks as iter_weeks,
    )
    from endvalue.errors import (
        EndValueError as EndValueError,
        EndValueWarning as EndValueWarning,
        FileAccessError as FileAccessError,
        FileFormatError as FileFormatError,
        InputError as InputError,
        InputWarning as InputWarning,
        MissingExtraError as MissingExtraError,
        RepairWarning as RepairWarning,
        SizeLimitError as SizeLimitError,
        ThresholdWarning as ThresholdWarning,
        UnitWarning as UnitWarning,
    )
    from endvalue.explanation import Explanation as Explanation
    from endvalue.fitting import (
        Calibration as Calibration,
        FittedModel as FittedModel,
        Market as Market,
        Simulation as Simulation,
        calibrate_water_values as calibrate_water_values,
        fit_water_values as fit_water_values,
    )
    from endvalue.history import History as History
    from endvalue.lp import LPBlock as LPBlock
    from endvalue.options import Options as Options
    from endvalue.readers import (
        read_history as read_history,
        read_reservoirs as read_reservoirs,
        read_water_values as read_water_values,
    )
    from endvalue.readers._layers import read_layers as read_layers
    from endvalue.readers.detd import read_detd as read_detd
    from endvalue.readers.vverd import write_vverd as write_vverd
    from endvalue.reservoirs import Reservoirs as Reservoirs
    from endvalue.result import EndValues as EndValues, WeeklyEndValues as WeeklyEndValues
    from endvalue.seasons import Seasons as Seasons
    from endvalue.snow import snow_level as snow_level
    from endvalue.verification import (
        Comparison as Comparison,
        Reconciliation as Reconciliation,
        Verification as Verification,
        compare_layers as compare_layers,
        verify as verify,
    )
    from endvalue.verification.reconciling import reconcile as reconcile
    from endvalue.water_values import WaterValues as WaterValues
    from endvalue.weeks import week_at as week_at, week_of as week_of

_released_paths.install()

# The modules that hold the public names. Each is loaded on first use, so that a program or a
# command pays only for what it needs.
_HOMES = {
    "_saved.layers": "write_layers",
    "_saved.model_file": "read_model write_model",
    "disaggregation": "WeekStream disaggregate disaggregate_weeks iter_weeks",
    "errors": "EndValueError FileAccessError FileFormatError InputError MissingExtraError "
    "SizeLimitError EndValueWarning InputWarning RepairWarning ThresholdWarning UnitWarning",
    "explanation": "Explanation",
    "fitting": "Calibration FittedModel Market Simulation calibrate_water_values fit_water_values",
    "history": "History",
    "lp": "LPBlock",
    "options": "Options",
    "readers": "read_history read_reservoirs read_water_values",
    "readers._layers": "read_layers",
    "readers.detd": "read_detd",
    "readers.vverd": "write_vverd",
    "reservoirs": "Reservoirs",
    "result": "EndValues WeeklyEndValues",
    "seasons": "Seasons",
    "snow": "snow_level",
    "verification": "Comparison Reconciliation Verification compare_layers verify",
    "verification.reconciling": "reconcile",
    "water_values": "WaterValues",
    "weeks": "week_at week_of",
}
_SUBMODULES = ("adapters", "demo", "plot", "reference")


if not TYPE_CHECKING:
    _HOME_OF = {
        name: f"endvalue.{home}" for home, names in _HOMES.items() for name in names.split()
    }
    __all__ = sorted(["__version__", *_HOME_OF])

    def __dir__() -> list[str]:
        return [*__all__, *_SUBMODULES]

    def __getattr__(name: str) -> Any:
        if name in _HOME_OF:
            return getattr(importlib.import_module(_HOME_OF[name]), name)
        if name in (*_SUBMODULES, *_HOMES, "frozen", "size_limits"):
            return importlib.import_module(f"endvalue.{name}")
        return _released_paths.moved_module(__name__, name)
