"""Water value tables, and a reader for the VVERD files of EMPS and EOPS."""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from os import PathLike
from pathlib import Path

from .inputs import YEAR

Block = Sequence[Sequence[Sequence[Sequence[float]]]]

_HEADER = struct.Struct("<7if")


def _weights(axis: str, level: float, count: int) -> list[tuple[int, float]]:
    """Return the whole levels around `level`, each with its weight."""
    if not 0 <= level <= count - 1:
        raise ValueError(f"the {axis} level must be from 0 to {count - 1}, not {level}")
    below = math.floor(level)
    if level == below:
        return [(below, 1)]
    return [(below, below + 1 - level), (below + 1, level - below)]


@dataclass(frozen=True)
class Table:
    """Water values as `blocks[week - first_week][price][snow][inflow][point]`, empty to full."""

    first_week: int
    blocks: Sequence[Block]

    def curve(
        self, week: int, snow_level: float = 0, price_level: float = 0, inflow_level: float = 0
    ) -> list[float]:
        """Return one curve, interpolating between levels.

        A week outside the table gets the same week of the nearest year that has it, or else the
        nearest curve.

        Raises:
            ValueError: A level lies outside its axis, which counts from 0.
        """
        index, count = week - self.first_week, len(self.blocks)
        candidates = range(index % YEAR, count, YEAR) or (0, count - 1)
        block = self.blocks[min(candidates, key=lambda row: abs(row - index))]
        corners = product(
            _weights("price", price_level, len(block)),
            _weights("snow", snow_level, len(block[0])),
            _weights("inflow", inflow_level, len(block[0][0])),
        )
        weighted = [
            [a * b * c * value for value in block[price][snow][inflow]]
            for (price, a), (snow, b), (inflow, c) in corners
        ]
        return [sum(terms) for terms in zip(*weighted, strict=True)]


def read_vverd(path: str | PathLike[str]) -> Table:
    """Read a VVERD file, turning its curves round to run from empty to full.

    Raises:
        ValueError: The file has no VVERD header, or is cut off.
    """
    data = Path(path).read_bytes()
    if len(data) < _HEADER.size:
        raise ValueError(f"{path} is too short for a VVERD header")
    length, points, prices, snows, inflows, first, last, _interest = _HEADER.unpack_from(data)
    count = prices * snows * inflows * points
    if min(points - 1, prices, snows, inflows) < 1 or length < 4 * count or not 0 <= first <= last:
        raise ValueError(f"{path} does not start with a VVERD header")

    def is_stored(week: int) -> bool:
        return bool((week + 1) * length + 4 * count <= len(data))

    def values_of(week: int) -> tuple[float, ...]:
        return struct.unpack_from(f"<{count}f", data, (week + 1) * length)

    def block_of(week: int) -> Block:
        values = values_of(week)
        curves = (list(reversed(values[k : k + points])) for k in range(0, count, points))
        return [
            [[next(curves) for _ in range(inflows)] for _ in range(snows)] for _ in range(prices)
        ]

    if not is_stored(last):
        raise ValueError(f"{path} ends before its last week, {last}")
    # The header does not count the block for the terminal period.
    if is_stored(last + 1) and any(values_of(last + 1)):
        last += 1
    return Table(first, [block_of(week) for week in range(first, last + 1)])
