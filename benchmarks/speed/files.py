"""From input files to output file, and back. polars is a baseline, and no dependency."""

import compileall
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

import endvalue as ev
from benchmarks.speed import inputs
from benchmarks.speed.inputs import POINTS, WEEKS
from benchmarks.speed.measure import Row, duration, in_new_process, process, side_by_side

COUNTRY = inputs.country()[0]
VALUES = dict.fromkeys(COUNTRY.area_names, inputs.water_values())
STREAM = inputs.streamer(COUNTRY, WEEKS)


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


def solve() -> ev.WeeklyEndValues:
    return ev.disaggregate_weeks(COUNTRY, VALUES, range(1, WEEKS + 1))


def finished_table() -> Any:
    import polars

    return polars.from_pandas(solve().to_pandas()).rechunk()


def polars_writer(path: Path) -> Callable[[], None]:
    """Writes the finished table, and waits for the disk as we do before we replace a file."""
    write = getattr(finished_table(), f"write_{path.suffix[1:]}")

    def write_and_sync() -> None:
        write(path)
        with path.open("rb+") as file:
            os.fsync(file.fileno())

    return write_and_sync


def compile_package() -> None:
    """pip does this when it installs a wheel, as it has for NumPy."""
    compileall.compile_dir(Path(ev.__file__).parent, quiet=1)


def commands() -> Iterator[Row]:
    compile_package()
    with scratch() as folder:
        path = folder / "layers.csv"
        layers = ["-m", "endvalue", "layers", "-o", path]
        country = process(*layers, *inputs.write_country(folder), "-w", f"1-{WEEKS}")
        ours, plain = side_by_side(country, polars_writer(path), rounds=3, tidy=path.unlink)
        work = "`endvalue layers`, files to CSV"
        yield Row(work, duration(ours), f"polars {duration(plain)}", ours / plain)

        area = process(*layers, *inputs.area_files(), "-w", "1-52")
        ours, plain = side_by_side(area, process("-c", "import numpy"), rounds=11)
        work = "The same, one area's year"
        yield Row(work, duration(ours), f"`import numpy` {duration(plain)}", ours / plain, 3)


def solve_and_write(suffix: str, name: str) -> Row:
    with scratch() as folder:
        path = folder / f"layers.{suffix}"
        ours, plain = side_by_side(
            lambda: ev.write_layers(path, STREAM()), polars_writer(path), rounds=7, tidy=path.unlink
        )
    return Row(f"Solve, write {name}", duration(ours), f"polars {duration(plain)}", ours / plain, 1)


def csv() -> Iterator[Row]:
    yield solve_and_write("csv", "CSV")


def parquet() -> Iterator[Row]:
    yield solve_and_write("parquet", "Parquet")


def pandas() -> Iterator[Row]:
    ours, plain = side_by_side(lambda: solve().to_pandas(), finished_table().to_pandas, rounds=11)
    yield Row("Solve, `to_pandas`", duration(ours), f"polars {duration(plain)}", ours / plain, 2)


def read_back() -> Iterator[Row]:
    import polars

    def compare() -> None:
        assert ev.compare_layers(STREAM(), path, tolerance=0)

    with scratch() as folder:
        path = folder / "layers.csv"
        ev.write_layers(path, STREAM())
        plain, *times = side_by_side(
            lambda: polars.read_csv(path),
            lambda: ev.read_layers(path, partial=True),
            compare,
            rounds=3,
        )
    for work, time in zip(("`read_layers`, CSV", "Solve, `compare_layers`"), times, strict=True):
        yield Row(work, duration(time), f"polars {duration(plain)}", time / plain, 3)


def samk() -> Iterator[Row]:
    def plain() -> tuple[str, np.ndarray]:
        content = path.read_bytes()
        return hashlib.sha256(content).hexdigest(), np.frombuffer(content, "<f4").astype(np.float64)

    table = np.broadcast_to(inputs.water_values().table, (10 * WEEKS, 7, 5, 5, POINTS))[:1400]
    with scratch() as folder:
        path = folder / "large.SAMK"
        ev.write_vverd(path, ev.WaterValues(table))
        ours, bare = side_by_side(
            lambda: ev.read_water_values(path, unit="EUR/MWh"), plain, rounds=7
        )
        work = f"Read {path.stat().st_size / 1e6:.0f} MB SAMK"
    yield Row(work, duration(ours), f"NumPy, SHA-256 {duration(bare)}", ours / bare, 2)


def importing() -> Iterator[Row]:
    compile_package()
    code = "from time import perf_counter as now; start = now(); {}; print(now() - start)"
    # A bare `import endvalue` loads almost nothing, so this asks for the core.
    imports = ("from endvalue import disaggregate, snow_level", "import numpy")
    pairs = [[in_new_process(code.format(line)) for line in imports] for _ in range(11)]
    ours, plain = map(min, zip(*pairs, strict=True))
    baseline = f"`import numpy` {duration(plain)}"
    yield Row("Import `disaggregate`", duration(ours), baseline, ours / plain, 1.5)


def reconcile() -> Iterator[Row]:
    """A year of Telemark, or without the real data of a demo area, against three other tables."""
    with scratch() as folder:
        if inputs.SHARED.is_dir():
            area = ev.read_reservoirs(inputs.SHARED / "detd" / "TELEMARK.DETD", pumps=False)
            values = ev.read_water_values(inputs.SHARED / "vverd" / "TELEMARK.SAMK", "EUR/MWh")
        else:
            ev.demo.write(folder)
            area = ev.read_reservoirs(folder / "reservoirs.csv").select("Fjell")
            values = ev.read_water_values(folder / "Fjell.SAMK", "EUR/MWh")
        year, path = range(1, 53), folder / "theirs.csv"
        reading: ev.Options = {"snow_level": 0.7, "smoothing": 2, "depletion_search": "step"}
        reading["seasons"] = ev.Seasons(37, 20, 21.3, 7.4)
        regulation = area.degree_of_regulation().copy()
        regulation[area.energy.argmax()] *= 1.2
        mixed = ev.disaggregate_weeks(area, values, year, **reading)
        other = ev.disaggregate_weeks(area.replace(regulation=regulation), values, year, **reading)
        # No option gives these last layers, so the search runs to its end.
        blended = ev.disaggregate_weeks(area, values, year, **{**reading, "smoothing": 3})
        blended = mixed.with_sizes((mixed.sizes + blended.sizes) / 2)

        def plain() -> object:
            return ev.compare_layers(ev.disaggregate_weeks(area, values, year, snow_level=1), path)

        for work, theirs, is_ours in (
            ("`reconcile`, a year of one area", mixed, True),
            ("With another regulation too", other, False),
            ("With a reading that we lack", blended, False),
        ):
            table = theirs.to_pandas()
            table.assign(layer=49 - table.layer, value_per_mm3=-table.value_per_mm3).to_csv(
                path, index=False
            )
            assert ev.reconcile(area, values, path).ok == is_ours
            ours, once = side_by_side(lambda: ev.reconcile(area, values, path), plain, rounds=3)
            yield Row(work, duration(ours), f"comparing {duration(once)}", ours / once, 100)
