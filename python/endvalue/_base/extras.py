"""Imports optional libraries when they are first needed, and recognises their objects."""

from __future__ import annotations

import importlib
import sys
from typing import TYPE_CHECKING, Any, cast

from endvalue.errors import MissingExtraError

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def require(module: str, extra: str) -> Any:
    """Import `module`, or say how to install the extra that brings it."""
    package = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != package:
            raise
        raise MissingExtraError(
            f'{package} is not installed; install it with: pip install "endvalue[{extra}]"'
        ) from error


def is_instance(given: object, library: str, *kinds: str) -> bool:
    """Without importing the library: whoever holds one of its objects has done that."""
    module = sys.modules.get(library)
    return module is not None and any(isinstance(given, getattr(module, kind)) for kind in kinds)


def axes_or_new(ax: Axes | None, **figure: Any) -> Axes:
    """The given Matplotlib axes, or else those of a new figure with these keywords."""
    if ax is None:
        _, ax = require("matplotlib.pyplot", "plot").subplots(layout="constrained", **figure)
    return cast("Axes", ax)
