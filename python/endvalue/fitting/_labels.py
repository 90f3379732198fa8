"""To be removed."""

from endvalue._inputs.figures import Figures
from endvalue.fitting._history import read_labelled

__all__ = ["Figures", "read_labelled"]
