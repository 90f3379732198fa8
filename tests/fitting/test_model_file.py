"""A model comes back whole from its file, and any other file is refused clearly."""

import io
import json
import pickle
import struct
import tracemalloc
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_array_equal, assert_equal

import endvalue as ev
from fitting import histories as made
from fitting.model_files import file_of, pack, small_model, unpack

GOOD = file_of(small_model())
MEMBERS = unpack(GOOD)


@pytest.fixture
def read(tmp_path):
    def from_bytes(content):
        (tmp_path / "Area.npz").write_bytes(content)
        return ev.read_model(tmp_path / "Area.npz")

    return from_bytes


def described(version=1, **fields):
    description = json.loads(MEMBERS["model.json"])
    description["model"] |= fields
    return pack(MEMBERS | {"model.json": json.dumps(description | {"format": version})})


def with_array(name, array):
    member = io.BytesIO()
    np.save(member, array)
    return pack(MEMBERS | {f"{name}.npy": member.getvalue()})


def test_a_model_comes_back_whole_and_gives_the_same_bytes(read, fjell_model):
    unbounded = ev.fit_water_values(
        made.inflow(6),
        made.MARKET.replace(supply=[*made.SUPPLY[1:], np.inf]),
        **made.AREA | {"capacity": np.inf, "grid": 10, "min_filling": 0.1},
    )
    for model in (fjell_model, unbounded):
        content = file_of(model)
        copy = read(content)
        for name in set(model._fields) - {"files", "market"}:
            assert_equal(getattr(copy, name), getattr(model, name))
        assert_equal(copy.market._arguments(), model.market._arguments())
        assert copy.seasons() == model.seasons()
        assert "_simulated_history" not in vars(copy)
        assert file_of(copy) == file_of(pickle.loads(pickle.dumps(copy))) == content


def test_a_calibration_comes_back_and_sets_the_seasons(read):
    model = small_model("calibrated")
    copy = read(file_of(model))
    assert_equal(copy.calibration._arguments(), model.calibration._arguments())
    # Its normal filling is lowest in week 3, and highest half a year later.
    assert (copy.seasons().depletion_start, copy.seasons().depletion_end) == (29, 3)
    assert (copy.seasons(40).depletion_start, copy.seasons(40).depletion_end) == (40, 3)


def test_numpy_opens_it_without_pickles():
    with np.load(io.BytesIO(GOOD), allow_pickle=False) as archive:
        assert_array_equal(archive["inflow"], made.inflow(2))
        assert json.loads(archive["model.json"])["model"]["unit"] == "EUR/MWh"


def test_it_may_be_packed_anew(read):
    assert file_of(read(pack(MEMBERS, zipfile.ZIP_DEFLATED))) == GOOD


REFUSED = {
    "empty": (b"", "not a model file"),
    "pickle": (pickle.dumps([1]), "not a model file"),
    "other arrays": (pack({"a.npy": MEMBERS["inflow.npy"]}), "holds no model.json"),
    "cut short": (GOOD[:-40], "damaged: its archive is cut short"),
    "a changed bit": (GOOD[:4000] + bytes([GOOD[4000] ^ 1]) + GOOD[4001:], "damaged.*CRC"),
    "newer": (described(2, grid_values=None), "format 2.*upgrade endvalue"),
    "deep": (pack(MEMBERS | {"model.json": "[" * 100_000}), "is no JSON"),
    "nan": (described(storage=float("nan")), "is no JSON"),
    "bzip2": (pack(MEMBERS, zipfile.ZIP_BZIP2), "packed in a way"),
    "no array": (described(inflow={"array": "gone"}), "lacks 'gone.npy'"),
    "an array twice": (described(unregulated={"array": "inflow"}), "damaged"),
    "objects": (with_array("inflow", np.array([{}])), "no plain array"),
    "rising": (with_array("grid_values", np.arange(832.0).reshape(52, 2, 2, 4)), "values rise"),
    "a gap": (with_array("inflow", np.full((2, 52), np.nan)), "inflow holds figures outside"),
    "a shape": (with_array("price_centres", np.zeros((52, 3))), r"shape \(52, 3\)"),
    "crossed": (with_array("curve_range", np.zeros((52, 2))), "limits cross"),
    "a unit": (described(unit="apples"), "unknown water value unit"),
    "a type": (described(market=3), "another kind of value"),
    "points": (described(points=10**12), "points on a water value curve"),
    "members": (pack({str(n): "" for n in range(1001)}), "members: found 1,001"),
    "a lying header": (
        pack(MEMBERS | {"inflow.npy": MEMBERS["inflow.npy"].replace(b"(2, ", b"(999999999, ")}),
        r"claims the shape \(999999999, 52\)",
    ),
}


@pytest.mark.parametrize("case", REFUSED)
def test_other_files_are_refused_by_name_and_cause(read, case):
    content, message = REFUSED[case]
    with pytest.raises(ev.InputError, match=rf"Area\.npz: .*{message}"):
        read(content)


@pytest.mark.parametrize(("claimed", "error"), [(2**31, "when unpacked"), (1000, "damaged")])
def test_a_zip_bomb_is_not_unpacked(read, claimed, error):
    content = bytearray(pack(MEMBERS | {"inflow.npy": bytes(20 * 2**20)}, zipfile.ZIP_DEFLATED))
    # The directory, at the end of the file, has each member's size 22 bytes before its name.
    struct.pack_into("<I", content, content.rindex(b"inflow.npy") - 22, claimed)
    tracemalloc.start()
    try:
        with pytest.raises(ev.InputError, match=error):
            read(content)
        assert tracemalloc.get_traced_memory()[1] < 5 * 2**20
    finally:
        tracemalloc.stop()


def test_a_failed_write_leaves_the_file(tmp_path, monkeypatch):
    path = tmp_path / "Area.npz"
    path.write_bytes(GOOD)
    with pytest.raises(ev.InputError, match="expected a FittedModel"):
        ev.write_model(path, small_model().water_values)
    monkeypatch.setattr("endvalue._saved.model_file.MAX_MODEL_BYTES", 1000)
    with pytest.raises(ev.SizeLimitError):
        ev.write_model(path, small_model("demand"))
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], GOOD)


def test_a_folder_holds_models_beside_curves(study, fjell, fjell_history, fjell_model):
    np.savez(study / "notes.npz", a=[1])
    ev.write_model(study / "June.npz", fjell_model)
    with pytest.raises(ev.InputError, match=r"both Fjell\.SAMK and a model file"):
        ev.read_water_values(study, "EUR/MWh")
    (study / "Fjell.SAMK").unlink()
    found = ev.read_water_values(study, "EUR/MWh")
    kinds = {area: type(values) for area, values in found.items()}
    assert kinds == {"Fjell": ev.FittedModel, "Fjord": ev.WaterValues}
    assert ev.verify(fjell, study / "June.npz", [30], recent=fjell_history)
    with pytest.raises(ev.InputError, match=r"EUR/MWh'?, and the unit given is øre/kWh"):
        ev.read_water_values(study / "June.npz", "øre/kWh")
    ev.write_model(study / "July.npz", fjell_model)
    with pytest.raises(ev.InputError, match=r"July\.npz and June\.npz are both for Fjell"):
        ev.read_water_values(study, "EUR/MWh")
