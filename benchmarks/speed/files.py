"""From input files to output file, and back. polars is a baseline, and no dependency."""

import compileall
import hashlib
import statistics
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

import endvalue as ev
from benchmarks.speed import inputs
from benchmarks.speed.inputs import COUNT, POINTS, WEEKS
from benchmarks.speed.measure import Row, duration, in_new_process, megabytes, process, side_by_side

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


def writing(path: Path, *calls: Callable[[], object], rounds: int = 5) -> list[float]:
    """Times calls that each write `path` afresh, so that none pays for another's unsaved pages."""
    return side_by_side(*calls, rounds=rounds, tidy=path.unlink)


def compile_package() -> None:
    """pip does this when it installs a wheel, as it has for NumPy."""
    compileall.compile_dir(Path(ev.__file__).parent, quiet=1)


def country_command() -> Iterator[Row]:
    compile_package()
    table = finished_table()
    with scratch() as folder:
        arguments = ["-m", "endvalue", "layers", *inputs.write_country(folder), "-w", f"1-{WEEKS}"]
        for name, write in (("csv", table.write_csv), ("parquet", table.write_parquet)):
            path = folder / f"layers.{name}"
            ours, plain = writing(
                path, process(*arguments, "-o", path), lambda write=write, path=path: write(path)
            )
            work = f"`endvalue layers`, {COUNT} reservoirs × {WEEKS} weeks, from files to `.{name}`"
            yield Row(
                work, duration(ours), f"polars `write_{name}` {duration(plain)}", ours / plain
            )


def area_command() -> Iterator[Row]:
    compile_package()
    name, arguments = inputs.area_files()
    with scratch() as folder:
        layers = process(
            "-m", "endvalue", "layers", *arguments, "-w", "1-52", "-o", folder / "a.csv"
        )
        ours, plain = side_by_side(layers, process("-c", "import numpy"))
    work = f"`endvalue layers`, {name}, 52 weeks, from files to `.csv`"
    yield Row(
        work, duration(ours), f'`python -c "import numpy"` {duration(plain)}', ours / plain, 3
    )


def solve_and_write(suffix: str, name: str) -> Row:
    write = getattr(finished_table(), f"write_{suffix}")
    with scratch() as folder:
        path = folder / f"layers.{suffix}"
        ours, plain = writing(path, lambda: ev.write_layers(path, STREAM()), lambda: write(path))
    baseline = f"polars `write_{suffix}` {duration(plain)}"
    return Row(f"Solve and write {name}", duration(ours), baseline, ours / plain, 1)


def csv() -> Iterator[Row]:
    yield solve_and_write("csv", "CSV")


def parquet() -> Iterator[Row]:
    import pyarrow.parquet

    yield solve_and_write("parquet", "Parquet")
    table = finished_table()
    with scratch() as folder:
        path = folder / "layers.parquet"
        ev.write_layers(path, STREAM())
        size = path.stat().st_size
        # This is how version 0.1.0 wrote its files.
        pyarrow.parquet.write_table(table.to_arrow(), path, row_group_size=COUNT * (POINTS - 1))
        usual = path.stat().st_size
    baseline = f"pyarrow's defaults {megabytes(usual)}"
    yield Row("The same: size of the file", megabytes(size), baseline, size / usual, 1)


def pandas() -> Iterator[Row]:
    ours, plain = side_by_side(lambda: solve().to_pandas(), finished_table().to_pandas, rounds=11)
    baseline = f"polars `to_pandas` {duration(plain)}"
    yield Row("Solve and `to_pandas()`", duration(ours), baseline, ours / plain, 2)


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
            rounds=5,
        )
    works = "`read_layers` of that CSV", "Solve and compare with it, as `verify --against` does"
    for work, time in zip(works, times, strict=True):
        yield Row(work, duration(time), f"polars `read_csv` {duration(plain)}", time / plain, 3)


def streaming() -> Iterator[Row]:
    year, decade = (inputs.streamer(COUNTRY, weeks) for weeks in (52, 520))
    with scratch() as folder:
        for suffix, name in (("csv", "CSV"), ("parquet", "Parquet")):
            path = folder / f"layers.{suffix}"
            short, long = writing(
                path,
                lambda path=path: ev.write_layers(path, year()),
                lambda path=path: ev.write_layers(path, decade()),
                rounds=3,
            )
            work = f"Streaming 520 weeks to {name}"
            yield Row(work, duration(long), f"52 weeks {duration(short)}", long / short, 13)


def samk() -> Iterator[Row]:
    def plain() -> tuple[str, np.ndarray]:
        content = path.read_bytes()
        return hashlib.sha256(content).hexdigest(), np.frombuffer(content, "<f4").astype(np.float64)

    table = np.broadcast_to(inputs.water_values().table, (10 * WEEKS, 7, 5, 5, POINTS))[:1400]
    with scratch() as folder:
        path = folder / "large.SAMK"
        ev.write_vverd(path, ev.WaterValues(table))
        ours, bare = side_by_side(lambda: ev.read_water_values(path, unit="EUR/MWh"), plain)
        work = f"Reading a {path.stat().st_size / 1e6:.0f} MB SAMK file"
    yield Row(work, duration(ours), f"read, SHA-256, `astype` {duration(bare)}", ours / bare, 2)


def importing() -> Iterator[Row]:
    compile_package()
    code = "from time import perf_counter as now; start = now(); import {}; print(now() - start)"
    pairs = [
        [in_new_process(code.format(name)) for name in ("endvalue", "numpy")] for _ in range(15)
    ]
    ours, plain = map(statistics.median, zip(*pairs, strict=True))
    baseline = f"`import numpy` {duration(plain)}"
    yield Row("`import endvalue`", duration(ours), baseline, ours / plain, 1.5)
