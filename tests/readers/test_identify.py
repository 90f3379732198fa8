import pytest

import endvalue as ev
from detd_text import CASCADE
from endvalue.readers import identify

TEXTS = {
    "detd": CASCADE,
    "reservoirs": "Title\nName;Max volume;Energy equivalent;Regulation\nA;1;1;1\n",
    "limits": "name,week,max_limit\nTOP,1,0.5\n",
    "water_values": "week,0,100\n1,2,1\n",
}


@pytest.fixture
def files(tmp_path):
    """One file of each kind, with a suffix that tells nothing."""
    files = {kind: tmp_path / f"{n}.dat" for n, kind in enumerate([*TEXTS, "vverd"])}
    for kind, text in TEXTS.items():
        files[kind].write_text(text, encoding="utf-8")
    ev.write_vverd(files["vverd"], ev.WaterValues([2, 1]))
    return files | {"folder": tmp_path}


def test_content_tells_the_kind(files):
    assert [identify(path) for path in files.values()] == list(files)


def test_another_table_is_told_what_is_expected(tmp_path):
    (tmp_path / "x.csv").write_text("date,price\n2026-01-01,40\n")
    with pytest.raises(ev.FileFormatError, match=r"expected DETD, VVERD, or .*'date', 'price'"):
        identify(tmp_path / "x.csv")


@pytest.mark.parametrize(
    ("read", "kind"),
    [
        (ev.read_reservoirs, "vverd"),
        (ev.read_reservoirs, "water_values"),
        (ev.read_reservoirs, "limits"),
        (ev.read_water_values, "detd"),
        (ev.read_water_values, "reservoirs"),
    ],
)
def test_swapped_arguments_are_named_as_such(files, read, kind):
    with pytest.raises(ev.InputError, match="are the arguments swapped"):
        read(files[kind])


@pytest.mark.parametrize(
    ("read", "kind", "option"),
    [
        (ev.read_reservoirs, "detd", {"decimal": ","}),
        (ev.read_reservoirs, "reservoirs", {"sheet": 0}),
        (ev.read_reservoirs, "folder", {"encoding": "cp865"}),
        (ev.read_water_values, "vverd", {"order": "full_to_empty"}),
        (ev.read_water_values, "folder", {"first_week": 1}),
    ],
)
def test_an_option_that_cannot_apply_is_refused(files, read, kind, option):
    with pytest.raises(ev.InputError, match=f"{next(iter(option))}=.* does not apply to a"):
        read(files[kind], **option)


def test_table_options_reach_the_limits_of_a_detd_file(files):
    files["limits"].write_text("name;week;max_limit\nTOP;1;1,250\n")
    reservoirs = ev.read_reservoirs(files["detd"], limits=files["limits"], decimal=",")
    assert reservoirs.limits(1)[1][reservoirs.names.index("TOP")] == 1.25


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(ev.FileAccessError, match=r"absent\.csv"):
        ev.read_reservoirs(tmp_path / "absent.csv")
