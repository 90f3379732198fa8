import gzip

import highspy
import pytest

import endvalue as ev
from adapters.pair import COST, END, WATER_VALUES, WEEKS
from adapters.solvers import SOLVERS, cbc, highs, read
from endvalue.adapters.model_file import attach

COLUMNS = {"Upper": "u", "Lower": "l"}
SUFFIXES = [".mps", ".lp"]
# Integers: `lots` stops at 7 and `on` at 0, where an LP would take 7.5 and 0.5.
MIP = """{sense}
 cost: {s}25000 u {s}25000 l {t}1000 lots {t}500 on {s}{constant}
st
 wv_r1: lots <= 7.5
 half: 2 on <= 1
generals
 lots
binaries
 on
end
"""
MPS = """{head}
ROWS
 N cost
COLUMNS
 u cost {price}
 {name} cost {price}
RHS
ENDATA
"""


def mip(folder, sense="min", constant=0):
    signs = {"s": "+", "t": "-"} if sense == "min" else {"s": "-", "t": "+"}
    path = folder / "model.lp"
    path.write_text(MIP.format(sense=sense, constant=constant, **signs))
    return path


def mps(folder, head="NAME pair", price=25000, name="l", encoding="utf-8"):
    path = folder / "model.mps"
    path.write_text(MPS.format(head=head, price=price, name=name), encoding=encoding)
    return path


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("suffix", "sense"), [(".mps", "min"), (".lp", "min"), (".lp", "max")])
def test_sense_integers_constant_and_names_are_kept(solver, suffix, sense, tmp_path, capfd):
    target = tmp_path / f"out{suffix}"
    summary = attach(mip(tmp_path, sense, constant=300), END, COLUMNS, target)
    assert capfd.readouterr().out == ""
    assert summary == (2, 5, sense)
    objective, values = SOLVERS[solver](target)
    assert objective == pytest.approx((COST - 7000 + 300) * (1 if sense == "min" else -1))
    assert [values[name] for name in ("u", "l", "lots", "on")] == pytest.approx([50, 10, 7, 0])
    assert read(target).getLp().row_names_ == ["wv_r1", "half", "wv2_r1_Upper", "wv2_r2_Lower"]


def test_from_mps_to_mps_the_constant_stays_where_it_was(tmp_path):
    path = tmp_path / "model.mps"
    read(mip(tmp_path, constant=300)).writeModel(str(path))
    assert (
        str(attach(path, END, COLUMNS, path)) == "added 2 rows and 4 columns; the model minimises"
    )
    assert read(path).getLp().offset_ == 300


def test_a_maximising_mps_file_warns_since_cbc_would_minimise_it(tmp_path):
    target = tmp_path / "out.mps"
    with pytest.warns(ev.InputWarning, match="CBC ignores that"):
        attach(mip(tmp_path, "max"), END, COLUMNS, target)
    assert (highs(target)[0], cbc(target, "-max")[0]) == pytest.approx((7000 - COST, 7000 - COST))


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_maximising_model_can_be_turned_round(solver, tmp_path):
    target = tmp_path / "out.mps"
    assert attach(mip(tmp_path, "max", 300), END, COLUMNS, target, minimize=True).sense == "min"
    assert SOLVERS[solver](target)[0] == pytest.approx(COST - 7000 + 300)


def test_turning_round_includes_quadratic_terms(tmp_path):
    path = tmp_path / "model.lp"
    path.write_text("max\n obj: [ -5000 u^2 - 5000 l^2 ]/2\nst\n c: u + l <= 99\nend\n")
    attach(path, END, COLUMNS, path, minimize=True)
    values = highs(path)[1]
    assert (values["u"], values["l"]) == pytest.approx((12, 6), rel=1e-5)


@pytest.mark.parametrize(
    ("head", "options"), [("*SENSE:Maximize\nNAME pulp", {}), ("NAME silent", {"sense": "max"})]
)
@pytest.mark.parametrize("zipped", [False, True])
def test_a_sense_that_highs_does_not_see(head, options, zipped, tmp_path):
    source, target = mps(tmp_path, head, price=-25000), tmp_path / "out.lp"
    if zipped:
        content, source = source.read_bytes(), tmp_path / "model.mps.gz"
        source.write_bytes(gzip.compress(content))
    attach(source, END, COLUMNS, target, **options)
    assert highs(target)[0] == pytest.approx(-COST)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("suffix", SUFFIXES)
def test_any_reservoir_name_survives(solver, suffix, tmp_path):
    names = ["Blåsjø", "Blasjo", "Blåsjö", "Store Urevatn", "Store_Urevatn", "Store-Urevatn"]
    names += ["2vatn", "e1", "inf", "湖", "x" * 300, "x" * 299 + "y", "a: b <= $*\\"]
    reservoirs = ev.Reservoirs(names, 100, 2, regulation=1)
    end = ev.disaggregate(reservoirs, WATER_VALUES, 1, method="equal")
    columns = {name: f"v{number}" for number, name in enumerate(names)}
    source, target = tmp_path / "model.lp", tmp_path / f"out{suffix}"
    terms = " ".join(f"+ 25000 {column}" for column in columns.values())
    source.write_text(f"min\n cost: {terms}\nst\n c: v0 <= 99\nend\n")
    attach(source, end, columns, target)
    objective, values = SOLVERS[solver](target)
    assert objective == pytest.approx(len(names) * 50 * (25_000 - 60_000))
    assert values["wv_r1_Blasjo_0"] == values["wv_r7_2vatn_0"] == pytest.approx(50)


def test_columns_come_from_a_table_and_a_second_scenario_gets_new_names(tmp_path):
    both = ev.Reservoirs(["Lake", "Lake"], [100, 20], [2, 1], 1, area=["North", "South"])
    end = ev.disaggregate(both, dict.fromkeys(both.area, WATER_VALUES), 1, method="equal")
    table, path = tmp_path / "columns.csv", mps(tmp_path)
    table.write_text("area,reservoir,column\nSouth,Lake,l\nNorth,Lake,u\nEast,Other,x\n")
    for _ in range(2):
        attach(path, end, table, path, weight=0.5)
    assert highs(path)[0] == pytest.approx(COST)
    with pytest.raises(ev.InputError, match="count its water twice"):
        attach(path, end, table, path)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("Upper,u", "columns.csv: .* no column for 'Lower'"),
        ("Upper,u\nLower,l\nUpper,x", "line 4: 'Upper' is listed again"),
        ("Upper,u\nLower,u", "model.mps: .* the same variable as 'Upper'"),
        ("Upper,u\nLower,x", "'Lower': the model has no column named 'x'"),
    ],
)
def test_a_bad_table_of_columns(rows, message, tmp_path):
    table = tmp_path / "columns.csv"
    table.write_text(f"reservoir,column\n{rows}\n")
    with pytest.raises(ev.InputError, match=message):
        attach(mps(tmp_path), END, table, tmp_path / "out.mps")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: {"model_path": f / "absent.mps"}, "absent.mps: cannot read it"),
        (lambda f: {"model_path": mps(f, price="abc")}, "model.mps: HiGHS cannot read"),
        (lambda f: {"model_path": mps(f, name="Blå", encoding="latin-1")}, "not UTF-8"),
        (lambda f: {"model_path": mip(f), "sense": "max"}, "the model's objective is 'min'"),
        (lambda f: {"output_path": f / "out.txt"}, "must end in .mps or .lp"),
        (lambda f: {"output_path": f / "absent/out.mps"}, "cannot write it"),
        (lambda f: {"end": WEEKS}, "pick one with at_week"),
    ],
)
def test_bad_input_leaves_the_output_alone(change, message, tmp_path):
    target = tmp_path / "out.lp"
    target.write_text("as before")
    arguments = {"model_path": mps(tmp_path), "end": END, "columns": COLUMNS, "output_path": target}
    with pytest.raises(ev.InputError, match=message):
        attach(**(arguments | change(tmp_path)))
    assert target.read_text() == "as before"


@pytest.mark.parametrize("name", ["v[2]", "2vatn", "Blåsjø", "free", "end"])
def test_the_users_names_are_never_replaced(name, tmp_path):
    source, columns = mps(tmp_path, name=name), ["u", name]
    with pytest.raises(ev.InputError, match=r"write \.mps instead"):
        attach(source, END, columns, tmp_path / "out.lp")
    attach(source, END, columns, tmp_path / "out.mps")
    assert highs(tmp_path / "out.mps")[1][name] == pytest.approx(10)


def test_what_highs_leaves_out_is_passed_on(tmp_path):
    path = tmp_path / "model.lp"
    path.write_text("min\n cost: u + l\nst\n c: u + 1e-10 l + 1e-13 x <= 99\nend\n")
    with pytest.warns(ev.InputWarning, match="1e-13"):
        attach(path, END, COLUMNS, path)
    assert 1e-10 in map(float, path.read_text().split("c:")[1].split()[:4:2])


def test_semi_continuous_columns_are_kept(tmp_path):
    path = tmp_path / "model.lp"
    path.write_text(
        "min\n cost: 25000 u + 25000 l + x\nst\n c: x >= 1\nbounds\n 4 <= x <= 9\nsemi\n x\nend\n"
    )
    attach(path, END, COLUMNS, path)
    assert highspy.HighsVarType.kSemiContinuous in read(path).getLp().integrality_
    assert highs(path)[0] == pytest.approx(COST + 4)
