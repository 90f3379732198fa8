"""Keeps modules importable under the paths that they had in a release.

A pickle names the module of each class in it, so those paths are promised for good.
"""

import importlib
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Each released path, with the modules that hold its names today. A folder holds none itself.
_MOVED: dict[str, tuple[str, ...]] = {
    "endvalue.adapters.linopy_model": ("endvalue.adapters.linopy",),
    "endvalue.export": (),
    "endvalue.export.layer_files": ("endvalue._saved.layers", "endvalue.readers._layers"),
    "endvalue.export.layers": ("endvalue._saved.layers",),
    "endvalue.export.model_file": ("endvalue._saved.model_file",),
    "endvalue.readers._history": (),
    "endvalue.readers._history.history": ("endvalue._history.reading",),
    "endvalue.readers._saved": (),
    "endvalue.readers._saved.layers": ("endvalue.readers._layers",),
    "endvalue.readers._saved.model_file": ("endvalue._saved.model_file",),
    "endvalue.readers._table": (),
    "endvalue.readers._table.notes": ("endvalue._tables.notes",),
    "endvalue.readers._tables": (),
    "endvalue.readers._tables.history": ("endvalue._history.reading",),
    "endvalue.readers._tabular": (),
    "endvalue.readers._tabular.notes": ("endvalue._tables.notes",),
    "endvalue.readers.history": ("endvalue.history",),
}


class _Importer:
    """Makes a module for a released path, which takes each name from its present home."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in _MOVED:
            return None
        return ModuleSpec(name, self, is_package=not _MOVED[name])  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Returning None asks Python for an ordinary empty module."""

    def exec_module(self, module: ModuleType) -> None:
        def find(name: str) -> Any:
            homes = list(map(importlib.import_module, _MOVED[module.__name__]))
            if name == "__all__":
                return [own for home in homes for own in vars(home) if not own.startswith("_")]
            for home in homes:
                if not name.startswith("__") and hasattr(home, name):
                    return getattr(home, name)
            return moved_module(module.__name__, name)

        vars(module)["__getattr__"] = find


def moved_module(package: str, name: str) -> ModuleType:
    """The last resort of a package's `__getattr__`: a module that it held in a release."""
    if f"{package}.{name}" not in _MOVED:
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    return importlib.import_module(f"{package}.{name}")


def install() -> None:
    """Our importer goes first, since a folder left from an older release would hide it."""
    sys.meta_path.insert(0, _Importer())
