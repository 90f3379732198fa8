"""Recognises the objects of optional libraries."""

import sys


def is_instance(given: object, library: str, *kinds: str) -> bool:
    """Without importing the library: whoever holds one of its objects has done that."""
    module = sys.modules.get(library)
    return module is not None and any(isinstance(given, getattr(module, kind)) for kind in kinds)
