"""Any bytes give an InputError, or reservoirs whose layers fill their range."""

import sys
import tempfile
import warnings
from pathlib import Path

import atheris
import numpy as np

with atheris.instrument_imports(include=["endvalue"]):
    import endvalue as ev
    from endvalue.readers.detd import parse_detd
    from endvalue.readers.detd_reservoirs import reservoirs_of

from detd_text import CASCADE

CURVE = ev.WaterValues([30, 12, 5, 0])
EXTREMES = (b"0", b"-1", b"1", b"2", b"53", b"156", b"1e30", b"1e-320", b"-1e30", b"''", b"")


def mutate(content: bytes, most: int, seed: int) -> bytes:
    """Half the time, swap one field, since changed bytes seldom leave a file that parses."""
    if seed % 2:
        return atheris.Mutate(content, most)
    fields = content.split(b",")
    fields[seed // 2 % len(fields)] = EXTREMES[seed // 4096 % len(EXTREMES)]
    return b",".join(fields)[:most]


def check(content: bytes) -> None:
    try:
        reservoirs = reservoirs_of(parse_detd(content, "fuzz.DETD"), "fuzz.DETD", True)
    except ev.InputError:
        return
    for method in ev.options.CHOICES["method"]:
        result = ev.disaggregate_weeks(reservoirs, CURVE, [5, 30], method=method)
        miss = np.abs(result.sizes.sum(axis=2) - (result.upper - result.lower))
        assert result.sizes.min() >= 0
        assert (miss <= 1e-9 * result.max_volume + 1e-300).all()


if __name__ == "__main__":
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", ev.InputWarning)
    with tempfile.TemporaryDirectory() as corpus:
        Path(corpus, "seed").write_text(CASCADE.replace("' * A comment, with 2 commas,'", ""))
        atheris.Setup([*sys.argv, corpus], check, custom_mutator=mutate)
        atheris.Fuzz()
