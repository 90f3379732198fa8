"""The CSV is spelt as Python spells it, whatever the number of threads."""

import csv
import io
import multiprocessing
import signal
import threading

import numpy as np
import pytest

import endvalue as ev
from endvalue._native import CSV_ROW_BYTES, read_csv_rows, write_csv_rows
from endvalue._saved.layer_csv import RowsToWrite
from endvalue._saved.layers import stream_csv
from endvalue._saved.tables import STYLES
from samples import CURVE, many, pair

FINE = ev.WaterValues(np.linspace(40, -1e-6, 51), unit="EUR/MWh")


def awkward_floats():
    rng = np.random.default_rng(12)
    powers = np.array(
        [2.0**n for n in range(-1074, 1024)] + [float(f"1e{n}") for n in range(-323, 309)]
    )
    numbers = np.concatenate(
        [
            rng.integers(0, 2**64, 20_000, dtype=np.uint64).view(np.float64),
            10 ** rng.uniform(-8, 18, 30_000),
            rng.integers(0, 10**5, 8_000) / 10.0 ** rng.integers(0, 12, 8_000),
            # Halfway between two shortest spellings.
            rng.integers(2**49, 2**53, 8_000) / 2.0 ** rng.integers(0, 5, 8_000),
            powers,
            np.nextafter(powers, 0),
            np.nextafter(powers, np.inf),
            [0.0, 0.0, np.inf, np.nan, np.finfo(float).max],
        ]
    )
    return np.concatenate([numbers, -numbers])


@pytest.mark.parametrize("style", STYLES)
def test_floats_are_spelt_as_repr_spells_them_and_read_back(style):
    marks, numbers = STYLES[style], awkward_floats()
    head = marks.delimiter.join(["N", "1", "A", ""])
    values, zeros = numbers.reshape(-1, 2), np.zeros((len(numbers) // 2, 3))
    cases = RowsToWrite(
        [head.encode()] * len(values), [b"\n"] * len(values), zeros, -values, values
    )
    out = np.empty(len(numbers) * (CSV_ROW_BYTES + 7), dtype=np.uint8)
    stretches = write_csv_rows(cases, out, marks=marks, skip_empty=False, threads=3)
    lines = b"".join(out[start:end].tobytes() for start, end in stretches).splitlines(True)
    expected = [
        (head + marks.delimiter.join([str(n % 2), "0.0", repr(-x), repr(x)]) + "\n")
        .replace(".", marks.decimal)
        .encode()
        for n, x in enumerate(numbers.tolist())
    ]
    assert [pair for pair in zip(lines, expected, strict=True) if pair[0] != pair[1]] == []

    finite = np.flatnonzero(np.isfinite(numbers))
    parts = read_csv_rows(b"".join(lines[n] for n in finite), marks=marks)
    assert np.concatenate([part["values"] for part in parts]).tobytes() == numbers[finite].tobytes()


def test_rust_refuses_arrays_that_do_not_line_up():
    ones, options = np.ones((1, 2)), {"marks": STYLES["standard"], "skip_empty": False}
    for targets, room in ((ones, 1000), (np.ones((1, 3)), 10)):
        cases = RowsToWrite([b",1,A,"], [b"\n"], targets, ones, ones)
        with pytest.raises(ValueError, match="do not line up"):
            write_csv_rows(cases, np.empty(room, dtype=np.uint8), threads=1, **options)


def plain_csv(batch):
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(
        ["area", "week", "reservoir", "layer", "start_mm3", "size_mm3", "value_per_mm3"]
    )
    for end in batch:
        for row, name in enumerate(end.names):
            figures = (array[row].tolist() for array in (end.targets, end.sizes, end.values))
            for layer, cells in enumerate(zip(*figures, strict=False)):
                writer.writerow([end.areas[row], end.week, name, layer, *cells])
    return text.getvalue().encode()


@pytest.fixture
def small_parts(monkeypatch):
    """Many parts from few rows."""
    monkeypatch.setattr("endvalue._views.ROWS_PER_PART", 20_000)
    monkeypatch.setattr("endvalue._saved.layer_csv.ROWS_PER_PART", 20_000)
    monkeypatch.setattr("endvalue._saved.layer_csv._BLOCK_BYTES", 600_000)


def test_a_frame_that_is_filled_on_threads_holds_the_plain_writers_rows(monkeypatch):
    monkeypatch.setattr("endvalue._views.ROWS_PER_PART", 1000)
    batch = ev.disaggregate_weeks(many(9), FINE, range(1, 8))
    assert batch.to_pandas().to_csv(index=False, lineterminator="\n").encode() == plain_csv(batch)


@pytest.mark.parametrize(("count", "weeks"), [(60, [*range(1, 30), 29.5]), (900, [9, 30])])
def test_every_way_of_writing_gives_the_plain_writers_bytes(tmp_path, small_parts, count, weeks):
    inputs = many(count), FINE, weeks
    batch = ev.disaggregate_weeks(*inputs)
    expected = plain_csv(batch)
    for results, threads in (
        (batch, None),
        (ev.iter_weeks(*inputs), 1),
        (ev.iter_weeks(*inputs), 5),
        ([batch[0], batch[1:]], None),
        ((end for end in batch), None),
    ):
        done = []
        ev.write_layers(tmp_path / "a.csv", results, threads=threads, progress=done.append)
        assert (tmp_path / "a.csv").read_bytes() == expected
        assert sum(done) == len(weeks)
    back = ev.read_layers(tmp_path / "a.csv", reservoirs=inputs[0], partial=True)
    for name in ("sizes", "values", "targets"):
        assert getattr(back, name).tobytes() == getattr(batch, name).tobytes()


def test_the_nordic_style_without_empty_layers():
    reservoirs = pair(names=["Blå", "Låst"], area="N", min_volume=[19.5, 120])
    end = ev.disaggregate(reservoirs, ev.WaterValues([9, 5, 1]), 29.5, method="equal")
    file = io.BytesIO()
    stream_csv(file, end, style="nordic", skip_empty=True)
    assert file.getvalue().decode() == (
        "\ufeffarea;week;reservoir;layer;start_mm3;size_mm3;value_per_mm3\n"
        "N;29,5;Blå;0;19,5;50,25;5,0\n"
        "N;29,5;Blå;1;69,75;50,25;1,0\n"
        "N;29,5;Låst;0;120,0;0,0;5,0\n"
    )


@pytest.fixture
def _ctrl_c_interrupts():
    """A job in the background starts with that signal ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("_ctrl_c_interrupts")
@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_ctrl_c_leaves_the_old_file_and_no_thread(tmp_path, small_parts, suffix):
    path, threads, done = tmp_path / f"a.{suffix}", threading.active_count(), []
    path.write_text("old")

    def interrupt(weeks):
        done.append(weeks)
        if len(done) == 3:
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        ev.write_layers(path, ev.iter_weeks(many(100), FINE, "1-100"), progress=interrupt)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
    assert (len(done), threading.active_count()) == (3, threads)


def write_and_compare(path):
    batch = ev.disaggregate_weeks(many(100), FINE, "1-12")
    ev.write_layers(path, batch)
    assert ev.compare_layers(batch, path, tolerance=0)


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_writes_and_reads(tmp_path, small_parts):
    write_and_compare(tmp_path / "parent.csv")
    method = "fork" if "fork" in multiprocessing.get_all_start_methods() else "spawn"
    child = multiprocessing.get_context(method).Process(
        target=write_and_compare, args=[tmp_path / "child.csv"], daemon=True
    )
    child.start()
    child.join(120)
    assert child.exitcode == 0
    assert (tmp_path / "child.csv").read_bytes() == (tmp_path / "parent.csv").read_bytes()


@pytest.mark.parametrize("options", [{"style": "norsk"}, {"threads": 0}])
def test_bad_options(tmp_path, options):
    with pytest.raises(ev.InputError, match="expected"):
        ev.write_layers(tmp_path / "a.csv", ev.disaggregate(pair(), CURVE, 30), **options)
