"""An input on each side of the thresholds for saved layers and models."""

import io
import json

import numpy as np
import openpyxl
import pytest

import endvalue as ev
from fitting.model_files import file_of, pack, small_model, unpack
from samples import CURVE, pair


def table_of(*weeks):
    """Each reservoir has 4 layers of 30 Mm³, worth 10, 8, 4 and 0."""
    return ev.disaggregate_weeks(pair(), CURVE, weeks, method="equal").to_pandas()


def moved(share):
    """A's second layer starts too high, by a share of its 120 Mm³."""
    table = table_of(30)
    table.loc[1, "start_mm3"] += 120 * share
    return table, None


def dearer(share):
    table = table_of(30)
    table.loc[5, "value_per_mm3"] *= 1 + share
    return table, None


def uneven(share, weeks=(30,), even=()):
    """A's first two layers differ by a share of the area's 240 GWh."""
    table = table_of(*weeks, *even)
    for first in range(0, 8 * len(weeks), 8):
        table.loc[[first, first + 1], "size_mm3"] += [120 * share, -120 * share]
        table.loc[first + 1, "start_mm3"] += 120 * share
    return table, None


def larger_reservoir(share):
    return table_of(30), pair(max_volume=[120, 120 * (1 + share)])


def other_equivalent(share):
    return table_of(30), pair(energy_equivalent=[1, 1 + share])


def read(table, reservoirs):
    return ev.read_layers(table, reservoirs=reservoirs, partial=True)


@pytest.mark.parametrize(
    ("edited", "share", "words"),
    [
        (moved, 1e-8, "do not add up"),
        (dearer, 1e-8, "do not follow the area's curve"),
        (larger_reservoir, 1e-8, "do not reach"),
        (other_equivalent, 1e-8, "go as their energy equivalents"),
        (uneven, 1e-9, "the same energy"),
    ],
)
def test_a_bare_table_may_be_rounded(edited, share, words):
    assert read(*edited(0.95 * share)).sizes == pytest.approx(30)
    with pytest.raises(ev.InputError, match=words):
        read(*edited(1.05 * share))


@pytest.mark.parametrize(
    ("accepted", "refused"),
    [
        # The season changes between weeks 40 and 41.
        pytest.param({"weeks": [44]}, {"weeks": [45]}, id="four weeks from a change"),
        pytest.param(
            {"weeks": [30, 31], "even": [25]}, {"weeks": [30, 32], "even": [25]}, id="neighbours"
        ),
    ],
)
def test_uneven_layers_that_smoothing_can_explain(accepted, refused):
    assert read(*uneven(0.125, **accepted)).sizes[0, 0].tolist() == [45, 15, 30, 30]
    with pytest.raises(ev.FileFormatError, match="the same energy"):
        read(*uneven(0.125, **refused))


def test_a_small_table_that_spans_over_2_to_the_26_cells_is_refused():
    # The largest accepted span takes 1.6 GB, so the message stands for that side.
    table = table_of(*range(3356))[::4].assign(layer=[0, 9999] * 3356)
    with pytest.raises(ev.SizeLimitError, match=r"67,120,000, and the limit is 67,108,864$"):
        read(table, None)


@pytest.mark.parametrize(
    ("column", "words"), [("size_mm3", "the row differs"), ("week", "other weeks")]
)
def test_a_workbook_may_be_rounded_to_13_digits(tmp_path, column, words):
    def rounded(share):
        path = tmp_path / "layers.xlsx"
        ev.write_layers(path, ev.disaggregate(pair(), CURVE, 10.5, method="equal"))
        book = openpyxl.load_workbook(path)
        for heading, *cells in book.worksheets[0].columns:
            for cell in cells if heading.value == column else ():
                cell.value *= 1 + share
        book.save(path)
        return path

    assert ev.read_layers(rounded(0.9e-13)).weeks == (10.5,)
    with pytest.raises(ev.FileFormatError, match=words):
        ev.read_layers(rounded(1.1e-13))


def test_a_cell_of_a_workbook_may_hold_32_767_characters(tmp_path):
    def write(length):
        end = ev.disaggregate(pair(names=["A", "x" * length]), CURVE, 30)
        ev.write_layers(tmp_path / "layers.xlsx", end)
        return ev.read_layers(tmp_path / "layers.xlsx")

    assert len(write(32_767).names[1]) == 32_767
    with pytest.raises(ev.SizeLimitError, match="characters in an Excel cell"):
        write(32_768)


@pytest.fixture(scope="module")
def members():
    return unpack(file_of(small_model()))


@pytest.fixture
def read_model(tmp_path, members):
    def read_model(changes):
        (tmp_path / "model.npz").write_bytes(pack(members | changes))
        return ev.read_model(tmp_path / "model.npz")

    return read_model


def test_a_model_file_may_have_1000_members(read_model, members):
    more = {f"note{n}": b"" for n in range(1000 - len(members))}
    assert read_model(more).storage == 3000
    with pytest.raises(ev.SizeLimitError, match="members"):
        read_model(more | {"last": b""})


def test_the_description_of_a_model_may_take_4_mib(read_model, members):
    assert read_model({"model.json": members["model.json"].ljust(4_194_304)}).storage == 3000
    with pytest.raises(ev.SizeLimitError, match=r"bytes in model\.json"):
        read_model({"model.json": members["model.json"].ljust(4_194_305)})


def rule(sums=1, fade=0.25, weight=1.0):
    return {"fades": [fade] * sums, "weights": [weight] * sums, "lasts": True}


@pytest.mark.parametrize(
    ("field", "accepted", "refused", "words"),
    [
        ("storage", 1.05e-9, 0.95e-9, "storage is"),
        ("capacity", 1.05e-9, 0.95e-9, "capacity is"),
        ("discount_rate", 1, 1.05, "discount_rate is"),
        ("price_rule", rule(sums=10), rule(sums=11), "running sums"),
        ("price_rule", rule(fade=1.05e-6), rule(fade=0.95e-6), "a fade is"),
        ("price_rule", rule(fade=1), rule(fade=1.05), "a fade is"),
        ("price_rule", rule(weight=0.95e6), rule(weight=1.05e6), "a weight is"),
    ],
)
def test_the_ranges_in_a_model_file(read_model, members, field, accepted, refused, words):
    def with_field(value):
        description = json.loads(members["model.json"])
        description["model"][field] = value
        return {"model.json": json.dumps(description)}

    assert read_model(with_field(accepted)).points == 3
    with pytest.raises(ev.FileFormatError, match=words):
        read_model(with_field(refused))


@pytest.mark.parametrize(
    ("member", "words"), [("grid_values.npy", "values rise"), ("median_filling.npy", "outside")]
)
def test_the_arrays_of_a_model_may_be_off_by_a_billionth(read_model, members, member, words):
    def ending_above_1(excess):
        array, content = np.ones_like(np.load(io.BytesIO(members[member]))), io.BytesIO()
        array[..., -1] += excess
        np.save(content, array)
        return {member: content.getvalue()}

    assert read_model(ending_above_1(0.95e-9)).points == 3
    with pytest.raises(ev.FileFormatError, match=words):
        read_model(ending_above_1(1.05e-9))
