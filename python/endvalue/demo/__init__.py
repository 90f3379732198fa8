"""A small fictional study: two areas, 13 reservoirs, and water values with three snow levels."""

from pathlib import Path

from endvalue._base.files import FilePath, accessing, atomic_path
from endvalue.errors import InputError
from endvalue.readers import read_reservoirs
from endvalue.readers.vverd import read_vverd
from endvalue.reservoirs import Reservoirs
from endvalue.water_values import WaterValues

FOLDER = Path(__file__).parent / "study"
UNIT = "EUR/MWh"


def study() -> tuple[Reservoirs, dict[str, WaterValues]]:
    """The reservoirs, and the water values of each area for 52 weeks that repeat."""
    reservoirs = read_reservoirs(FOLDER / "reservoirs.csv", limits=FOLDER / "limits.csv")
    tables = {area: read_vverd(FOLDER / f"{area}.SAMK", UNIT) for area in reservoirs.area_names}
    return reservoirs, tables


def write(folder: FilePath) -> list[Path]:
    """Write the study's input files as templates. A file with other content is never replaced."""
    files = {Path(folder, path.name): path.read_bytes() for path in sorted(FOLDER.iterdir())}
    with accessing(folder, "write"):
        for path, content in files.items():
            if path.exists() and path.read_bytes() != content:
                raise InputError(f"{path} exists with other content; choose another folder")
        Path(folder).mkdir(parents=True, exist_ok=True)
    for path, content in files.items():
        with atomic_path(path) as draft:
            draft.write_bytes(content)
    return list(files)
