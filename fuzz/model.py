"""Any bytes give an InputError, or a model that gives sound layers and can be written again."""

import json
import random
import sys
import tempfile
import warnings
import zipfile
from pathlib import Path

import atheris
import numpy as np

with atheris.instrument_imports(include=["endvalue"]):
    import endvalue as ev
    from endvalue._saved.model_file import parse_model

from fitting.model_files import file_of, pack, small_model, unpack

SEEDS = [file_of(small_model(kind)) for kind in ("prices", "demand", "calibrated")]
LAKES = ev.Reservoirs(["Upper", "Lower"], [1000, 2000], [1, 1], [0.5, 2])
RECENT = ev.demo.history()
FIGURES = (0, -1, 1, 2, 0.5, 1e-320, 1e30, 1e308, -1e30)
EXTREMES = (*FIGURES, 10**400, None, True, "", "é\ud800", [], [0, 1], [[]], {}, {"array": "inflow"})


def mutate(content: bytes, most: int, seed: int) -> bytes:
    """Mostly change one member and pack it anew, since a checksum stops changed bytes early."""
    chance = random.Random(seed)
    if seed % 4 == 0:
        return atheris.Mutate(content, most)
    members = unpack(chance.choice(SEEDS))
    for _ in range(chance.randint(1, 2)):
        name = chance.choice(list(members))
        if seed % 4 == 1:
            members[name] = atheris.Mutate(members[name], len(members[name]) + 100)
        elif seed % 4 == 2 and name != "model.json":
            # The figures follow a header of 128 bytes.
            figures = np.frombuffer(members[name], offset=128).copy()
            changed = chance.choice([slice(None), chance.randrange(len(figures))])
            figures[changed] = chance.choice([*FIGURES, np.nan, np.inf])
            members[name] = members[name][:128] + figures.tobytes()
        else:
            description = swap_one(json.loads(members["model.json"]), chance, ["model"])
            members["model.json"] = json.dumps(description).encode()
    return pack(members, chance.choice([zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED]))[:most]


def swap_one(value: object, chance: random.Random, keys: list[str] | None = None) -> object:
    if not (isinstance(value, dict | list) and value) or (not keys and chance.random() < 0.1):
        return chance.choice(EXTREMES)
    key = chance.choice(keys or list(value if isinstance(value, dict) else range(len(value))))
    copy = value.copy()
    copy[key] = swap_one(value[key], chance)
    return copy


def check(content: bytes) -> None:
    try:
        model = parse_model("fuzz.npz", content)
        result = ev.disaggregate_weeks(LAKES, model, [5, 33.5], recent=RECENT)
        model.simulate()
    except ev.InputError:
        return
    assert result.sizes.min() >= 0
    assert np.allclose(result.sizes.sum(axis=2), LAKES.max_volume)
    assert np.isfinite(result.values).all()
    assert (np.diff(result.values) <= 0).all()
    json.dumps(result.provenance, allow_nan=False)
    assert repr(parse_model("again.npz", file_of(model))) == repr(model)


if __name__ == "__main__":
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", ev.InputWarning)
    with tempfile.TemporaryDirectory() as corpus:
        for number, seed_file in enumerate(SEEDS):
            Path(corpus, f"seed{number}").write_bytes(seed_file)
        atheris.Setup([*sys.argv, "-max_len=40000", corpus], check, custom_mutator=mutate)
        atheris.Fuzz()
