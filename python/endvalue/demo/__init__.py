"""A small fictional study: two areas, 13 reservoirs, their water values and their history."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Literal

from endvalue._base.files import FilePath, accessing, atomic_path
from endvalue.errors import InputError
from endvalue.readers import read_reservoirs
from endvalue.readers.vverd import read_vverd
from endvalue.reservoirs import Reservoirs
from endvalue.water_values import WaterValues

if TYPE_CHECKING:
    from endvalue.readers import History

FOLDER = Path(__file__).parent / "study"
UNIT = "EUR/MWh"


def study() -> tuple[Reservoirs, dict[str, WaterValues]]:
    """The inputs of `disaggregate`.

    Returns:
        The reservoirs, and the water values of "Fjell" and "Fjord" in EUR/MWh, with three snow
        levels and 52 weeks that repeat.
    """
    reservoirs = read_reservoirs(FOLDER / "reservoirs.csv", limits=FOLDER / "limits.csv")
    tables = {area: read_vverd(FOLDER / f"{area}.SAMK", UNIT) for area in reservoirs.area_names}
    return reservoirs, tables


def history(area: str = "Fjell", market: Literal["prices", "demand"] = "prices") -> History:
    """The inputs of `fit_water_values`: 2014 to 2025, and 30 weeks of 2026.

    Args:
        area: "Fjell" or "Fjord".
        market: "prices" in four blocks a week, or a "demand" with its supply curve.

    Returns:
        What `read_history` gives, with money in EUR/MWh.

    Raises:
        InputError: For another area or market.
    """
    from endvalue.readers import read_history

    inflow = FOLDER / "inflow.csv"
    if market == "prices":
        return read_history(inflow, FOLDER / "prices.csv", area=area)
    if market == "demand":
        demand, supply = FOLDER / "demand.csv", FOLDER / "supply.csv"
        return read_history(inflow, demand=demand, supply=supply, area=area)
    raise InputError(f"market is {market!r}; expected 'prices' or 'demand'")


def record() -> History:
    """The input of `calibrate_water_values`: how Fjell was run, in the years of `history`.

    Returns:
        What `read_history` gives for its stored energy, its production and the prices.
    """
    from endvalue.readers import read_history

    table = FOLDER / "record.csv"
    return read_history(stored=table, production=table, prices=FOLDER / "prices.csv", area="Fjell")


def write(folder: FilePath) -> list[Path]:
    """Write the study's input files as templates, and the script of a production day.

    Args:
        folder: Made if it does not exist.

    Returns:
        The files' paths.

    Raises:
        InputError: If a file exists with other content, or cannot be written.
    """
    templates = [*sorted(FOLDER.iterdir()), FOLDER.with_name("production_day.py")]
    files = {Path(folder, path.name): path.read_bytes() for path in templates}
    with accessing(folder, "write"):
        for path, content in files.items():
            if path.exists() and path.read_bytes() != content:
                raise InputError(f"{path} exists with other content; choose another folder")
        Path(folder).mkdir(parents=True, exist_ok=True)
    for path, content in files.items():
        with atomic_path(path) as draft:
            draft.write_bytes(content)
    return list(files)
