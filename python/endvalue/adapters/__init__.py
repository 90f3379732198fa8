"""One module for each solver or tool. Each imports its library when called."""

import importlib
from typing import TYPE_CHECKING, Any

__all__ = ["highspy", "linopy", "model_file", "pyomo", "pypsa", "shop"]


def __dir__() -> list[str]:
    return __all__


if TYPE_CHECKING:
    from endvalue.adapters import highspy, linopy, model_file, pyomo, pypsa, shop
else:

    def __getattr__(name: str) -> Any:
        if name in __all__:
            return importlib.import_module(f"{__name__}.{name}")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
