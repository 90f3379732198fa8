"""Imports optional dependencies when they are first needed."""

import importlib
from typing import Any

from endvalue.errors import MissingExtraError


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
