"""Damaged tables give a result or an `InputError`. Set ENDVALUE_MUTATIONS for a longer run."""

import os
import random
import re

import pytest

import endvalue as ev

# The missing unit has tests of its own.
pytestmark = pytest.mark.filterwarnings("ignore::endvalue.UnitWarning")

ROUNDS = int(os.environ.get("ENDVALUE_MUTATIONS", "50"))
RESERVOIRS = (
    "name;area;max_volume (Mm3);energy_equivalent;regulation;min_volume;discharge_to\n"
    "Sør;N;1 200,5;1,5;2;3;B\nB;N;20;0,5;1;;\n"
)
SAMPLES = {
    "reservoirs": RESERVOIRS,
    "limits": "name,week,min_volume,max_limit\nB,1,0,\nB,60,1.5,7\n",
    "long": "area,week,fill,value (EUR/MWh)\nN,1,0,9.5\nN,1,1,2\nN,2,0,8\nN,2,1,1\n",
    "wide": "In EUR/MWh\nweek\t0%\t50%\t100%\n1\t9.5\t5\t2\n2\t8\t4\t1\n",
    "bare": "9.5 5 2\n7 4 1\n",
}
PIECES = [
    *",;\t \n\r\"'.-#%()\0\ufeff\xa0ø²",
    *("", "0", "1", "100", "1.234", "1e308", "-1e308", "1e-320", "9" * 400, "inf", "nan", "sep="),
    *("week", "area", "fill", "value", "unit", "name", "snow_level", "(km3)", "EUR/GWh"),
]


def mutated(text, rng):
    parts = re.split(r"([,;\t\n ])", text)
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(parts))
        parts[start : start + rng.choice([0, 1, 1, 1, 8])] = [rng.choice([*PIECES, *parts])]
    return "".join(parts).encode(rng.choice(["utf-8", "utf-8", "utf-16", "cp1252"]), "replace")


@pytest.mark.filterwarnings("ignore::endvalue.InputWarning")
@pytest.mark.parametrize("kind", SAMPLES)
def test_only_input_errors_come_out(tmp_path, kind):
    rng, path, sound = random.Random(kind), tmp_path / "t.csv", tmp_path / "reservoirs.csv"
    sound.write_text(RESERVOIRS, encoding="utf-8")
    refused = 0
    for _ in range(ROUNDS):
        path.write_bytes(mutated(SAMPLES[kind], rng))
        try:
            if kind == "reservoirs":
                ev.read_reservoirs(path)
            elif kind == "limits":
                ev.read_reservoirs(sound, limits=path)
            else:
                ev.read_water_values(path, order="empty_to_full" if kind == "bare" else None)
        except ev.InputError:
            refused += 1
    assert 0 < refused < ROUNDS
