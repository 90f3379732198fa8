"""Small model files, and ways to take them apart. The fuzzer uses them too."""

import io
import tempfile
import zipfile
from pathlib import Path

import endvalue as ev
from fitting import histories as made


def small_model(kind="prices"):
    """Of the kind "prices", "demand" or "calibrated". The last has a made-up calibration."""
    if kind == "calibrated":
        filling = (0.6 - 0.3 * made.WINTER)[None]
        parameters = {"price_response": 2, "caution": 1, "margin": 0, "run_of_river": 0.1}
        calibration = ev.Calibration(
            **dict.fromkeys(("observed", "simulated", "seasonal_mean"), filling),
            **{"seen_years": (1, 2), "unseen_years": (3,), "remarks": ("made up",)},
            **{"seen_error": 4.0, "slope": 9.0, "price_slope": None},
            parameters=parameters,
            normal_filling=filling[0],
        )
        return small_model("demand")._replace(calibration=calibration)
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
