"""Small model files, and ways to take them apart. The fuzzer uses them too."""

import io
import tempfile
import zipfile
from pathlib import Path

import endvalue as ev
from fitting import histories as made


def small_model(kind="prices"):
    market = ev.Market(prices=made.prices(2)) if kind == "prices" else made.MARKET
    levels = {"inflow_levels": 2, "price_levels": 2 if kind == "prices" else 1}
    return ev.fit_water_values(made.inflow(2), market, **made.AREA, **levels, grid=4, points=3)


def file_of(model):
    with tempfile.TemporaryDirectory() as folder:
        ev.write_model(Path(folder, "model.npz"), model)
        return Path(folder, "model.npz").read_bytes()


def unpack(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def pack(members, compression=zipfile.ZIP_STORED):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", compression) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()
