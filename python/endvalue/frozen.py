"""The base of inputs and results: immutable, and stable when pickled."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, ClassVar, NoReturn, Self

import numpy as np

from endvalue._base.doubts import Doubt, merge_doubts
from endvalue.errors import InputError

# Formats 2 and 3 only add keywords whose defaults stand for "unknown", so none needs a migration.
PICKLE_FORMAT = 3


class Frozen:
    """Subclasses list their constructor's keywords in `_fields`, and keep each as an attribute."""

    _fields: ClassVar[tuple[str, ...]]
    _doubts: Sequence[Doubt] = ()
    """The warnings under which it was made; see `_base/doubts.py`."""
    _cached_with_doubts: ClassVar[tuple[str, ...]] = ()
    """The cached attributes that hold a copy of them."""

    @classmethod
    def _rebuild(cls, **arguments: Any) -> Self:
        """Makes an object again. A subclass overrides this to skip its constructor's warnings."""
        return cls(**arguments)

    def _set(self, **attributes: object) -> None:
        for value in attributes.values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)
        self.__dict__.update(attributes)

    def _add_doubts(self, doubts: Iterable[Doubt]) -> None:
        """Only for an object that has just been made, and that no user holds yet."""
        if merged := merge_doubts(self._doubts, doubts):
            self._set(_doubts=merged)
            for name in self._cached_with_doubts:
                self.__dict__.pop(name, None)

    def _arguments(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._fields}

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"{type(self).__name__} is immutable; cannot set {name!r}")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"{type(self).__name__} is immutable; cannot delete {name!r}")

    def __reduce__(self) -> tuple[Any, ...]:
        # Only constructor keywords are stored, so caches stay out and internals may change.
        call = restore, (type(self), PICKLE_FORMAT, self._arguments())
        # Pickle itself sets this attribute, so it needs no new format.
        return (*call, {"_doubts": self._doubts}) if self._doubts else call


def restore(cls: type[Frozen], version: int, arguments: dict[str, Any]) -> Frozen:
    """Rebuild a pickled object. Stored pickles name this function, so it must stay here."""
    if version > PICKLE_FORMAT:
        raise InputError(f"this pickle has format {version}; upgrade endvalue to open it")
    return cls._rebuild(**arguments)
