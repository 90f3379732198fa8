import numpy as np
import pytest

import endvalue as ev
from detd_text import CASCADE, detd, module

# Modules, with volume, regulating, GWh, and GWh of hard minimums in week 28, from a separate
# parser of NVE's files.
FIGURES = {
    "FINNMARK": (26, 22, 15, 545.8, 0.0),
    "HALLINGDAL": (126, 77, 68, 11992.0, 438.4),
    "HAUGESUND": (36, 29, 16, 1244.0, 0.0),
    "HELGELAND": (65, 43, 30, 5474.1, 197.1),
    "NORGEMIDT": (114, 70, 47, 3415.9, 416.0),
    "SORLAND": (175, 130, 96, 24474.2, 917.8),
    "SOROST": (15, 9, 6, 89.0, 11.4),
    "SVARTISEN": (20, 12, 10, 5278.6, 0.0),
    "TELEMARK": (49, 30, 26, 7893.4, 407.0),
    "VESTSYD": (87, 69, 39, 4051.4, 79.8),
}


@pytest.mark.parametrize("area", FIGURES)
def test_figures_of_the_real_areas(shared, area):
    path = shared / "detd" / f"{area}.DETD"
    reservoirs = ev.read_reservoirs(path, pumps=False)
    regulating = reservoirs.included
    minimum = regulating.limits(28)[0] @ regulating.energy_equivalent
    counts = len(ev.read_detd(path).modules), len(reservoirs), len(regulating)
    assert (*counts, reservoirs.energy.sum(), minimum) == pytest.approx(FIGURES[area], abs=0.05)
    assert reservoirs.area_names == (area,)


def test_finland_has_modules_but_no_reservoirs(shared):
    path = shared / "detd/FINLAND.DETD"
    assert [m.max_volume for m in ev.read_detd(path).modules] == [0, 0]
    with pytest.raises(ev.InputError, match="FINLAND has no reservoirs: none of its 2 modules"):
        ev.read_reservoirs(path)


def test_real_names_in_three_encodings(shared):
    areas = "FINNMARK", "HALLINGDAL", "SORLAND"
    names = {m.name for a in areas for m in ev.read_detd(shared / f"detd/{a}.DETD").modules}
    assert names >= {"REPVÅG", "TIL LÆRDALSE", "ÅMLI-GJØV"}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "North.DETD"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return ev.read_reservoirs(path, **options)

    return read


def test_equivalents_add_down_and_inflow_adds_up(read):
    reservoirs = read(CASCADE)
    assert (reservoirs.names, reservoirs.excluded) == (("REPVÅG", "POND", "TOP"), ("POND",))
    assert reservoirs.area_names == ("North",)
    assert reservoirs.energy_equivalent.tolist() == [1.25, 1.75, 1.75]
    assert reservoirs.annual_inflow.tolist() == [33, 22, 11]
    assert reservoirs.included.degree_of_regulation().tolist() == [0.8, 4]
    assert read(CASCADE, include_buffers=True).excluded == ()


def test_hard_minimums_and_all_maximums_count(read):
    reservoirs = read(CASCADE)
    assert [reservoirs.limits(week)[0][0] for week in (1, 12, 52, 64)] == [0, 10, 50, 10]
    assert np.array(reservoirs.limits(30))[:, 2].tolist() == [0, 30]
    assert np.array(read(CASCADE, restrictions=False).limits(30)).tolist() == [
        [0] * 3,
        [100, 2, 44],
    ]


def test_a_point_past_week_52_follows_the_data_cycle(read):
    long = module(1, "A", 200, 1, rules=[(2, 2, [(1, 1), (101, 101)])])
    yearly = module(2, "B", 200, 1, rules=[(2, 2, [(1, 1), (52, 52)])])
    reservoirs = read(detd(long, yearly, cycle=156))
    assert [reservoirs.limits(w)[0].tolist() for w in (60, 156, 160)] == [
        [60, 8],
        [101, 52],
        [4, 4],
    ]


def test_awkward_names(read):
    names = ["A, B", "D'OR", "TWIN", "TWIN", "", "- "]
    reservoirs = read(detd(*(module(n, name, 1, 1) for n, name in enumerate(names, 1))))
    assert reservoirs.names == ("A, B", "D'OR", "TWIN (103)", "TWIN (104)", "(105)", "-")


@pytest.mark.parametrize("encoding", ["cp865", "latin-1", "utf-8", "utf-8-sig", "utf-16"])
def test_encodings_and_windows_line_ends(read, encoding):
    text = detd(module(1, "BLÅSJØ æøå", 1, 1)).replace("\n", "\r\n")
    assert read(text.encode(encoding)).names == ("BLÅSJØ æøå",)


def test_a_routing_loop_names_its_modules(read):
    text = detd(module(1, "IN", 1, 1, to=2), module(2, "B", 1, 1, to=3), module(3, "C", 1, 1, to=2))
    with pytest.raises(ev.FileFormatError, match=r"routing loop: B \(2\) -> C \(3\) -> B \(2\)"):
        read(text)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("100, 0.8", "1OO, 0.8", r"line 19 \(module 2, REPVÅG\): expected a maximum volume.*'1OO'"),
        ("100, 0.8", "100, 0,8", "line 19.*6 fields, found 7"),
        ("100, 0.8", "nan, 0.8", "'nan'"),
        (" 3, 0, 3,", " 9, 0, 3,", "receiving module from 0 to 4"),
        (" 4, 0, 52,", " 3, 0, 52,", "expected the end of the file"),
        (" 4, 0, 52,", " 5, 0, 52,", "cut off"),
        (" 4, 0, 52,", " 4000000000, 0, 52,", "number of modules from 0 to 100000"),
        ("10, 0, 20, 50", "20, 0, 10, 50", "weeks to rise"),
        ("10, 0, 20, 50", "10, 0, 20, 500", "'REPVÅG', week 13 and 39 more: min_volume 150"),
        ("TOTAL", "OTHER", "TOTAL or EGET"),
    ],
)
def test_bad_files_name_the_place(read, old, new, message):
    assert old in CASCADE
    with pytest.raises(ev.InputError, match=rf"North\.DETD.*{message}"):
        read(CASCADE.replace(old, new))


def test_a_file_cut_at_any_line_is_refused(read):
    lines = CASCADE.splitlines(keepends=True)
    for count in range(len(lines)):
        with pytest.raises(ev.InputError, match=r"empty|cut off"):
            read("".join(lines[:count]))


def test_an_unverified_version_warns(read):
    with pytest.warns(ev.InputWarning, match="version 95"):
        read(CASCADE.replace(" 96,", " 95,"))
