"""Readers: one module for each format, and the two calls that choose between them."""

from endvalue.readers.detd_reservoirs import read_detd_reservoirs as read_reservoirs
from endvalue.readers.vverd import read_vverd as read_water_values

__all__ = ["read_reservoirs", "read_water_values"]
