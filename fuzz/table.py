"""Any bytes give an InputError or a table, with the cells and numbers that Python finds in them."""

import contextlib
import csv
import io
import math
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path

import atheris

# Only what is imported here is traced, so it must not be left to load on use.
with atheris.instrument_imports(include=["endvalue"]):
    import endvalue as ev
    import endvalue.readers._study.reading
    from endvalue._tables.delimited import split_text
    from endvalue._tables.number_cells import NumberReader
    from endvalue._tables.sources import Source

from readers.test_mutations import PIECES, RESERVOIRS, SAMPLES
from tables.test_table import FORMS

HTML = (
    '<table><tr><th colspan="2">EUR/MWh<tr><td>fill<td>value'
    '<tr><td>0<td rowspan="2">9&nbsp;000,5<tr><td>1</table>'
)
LIMITS = "name,year,week,min_volume (%),to\nB,2026,50,10,x\n# B,2026,53,0,\nB,2027,1,10,y\n"
LAKES = Source("text", "lakes.csv", "lakes.csv", RESERVOIRS.encode())
SEEDS = [RESERVOIRS, LIMITS, HTML, *(SAMPLES[kind][0] for kind in ("long", "wide", "bare"))]
SEEDS += FORMS.values()


def mutate(content: bytes, most: int, seed: int) -> bytes:
    """Half the time, put in a piece that means something in a table."""
    if seed % 2:
        return atheris.Mutate(content, most)
    at = seed // 2 % (len(content) + 1)
    piece = PIECES[seed // 4096 % len(PIECES)].encode()
    return (content[:at] + piece + content[at + seed // 2**20 % 4 :])[:most]


def check_cells(text: str) -> None:
    grid = split_text(b"sep=;\n" + text.encode(), "fuzz.csv", len)
    rows = csv.reader(io.StringIO("\n" + text, newline=""), delimiter=";", skipinitialspace=True)
    plain = [tuple(row) for row in rows if "".join(row).strip()]
    assert [row for row in grid.rows if "".join(row).strip()] == plain
    cells = [cell for row in plain for cell in row]
    numbers, _ = NumberReader(tuple, ".", None).read(cells)
    for cell, number in zip(cells, numbers.tolist(), strict=True):
        with contextlib.suppress(ValueError):
            assert math.isnan(number) or number == float(cell)


def check(content: bytes) -> None:
    source = Source("text", "fuzz.csv", "fuzz.csv", content)
    with contextlib.suppress(ev.InputError):
        check_cells(content.decode(errors="ignore").replace("\ufeff", ""))
    with contextlib.suppress(ev.InputError):
        assert (ev.read_reservoirs(source).max_volume >= 0).all()
    with contextlib.suppress(ev.InputError):
        assert (ev.read_reservoirs(LAKES, limits=source).min_volume >= 0).all()
    with contextlib.suppress(ev.InputError):
        ev.read_water_values(source, order="empty_to_full" if len(content) % 2 else None)


def run(check_one: Callable[[bytes], None], seeds: Iterable[str | bytes]) -> None:
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", ev.EndValueWarning)
    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(seeds):
            Path(corpus, str(number)).write_bytes(seed.encode() if isinstance(seed, str) else seed)
        atheris.Setup([*sys.argv, corpus], check_one, custom_mutator=mutate)
        atheris.Fuzz()


if __name__ == "__main__":
    run(check, SEEDS)
