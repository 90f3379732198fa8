import gzip
import subprocess
import sys
import tempfile

import highspy
import pandas as pd
import pytest

import endvalue as ev
from adapters.pair import COST, END, RESERVOIRS, WATER_VALUES, WEEKS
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
        str(attach(path, END, COLUMNS, path, in_place=True))
        == "added 2 rows and 4 columns; the model minimises"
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
    attach(path, END, COLUMNS, path, minimize=True, in_place=True)
    values = highs(path)[1]
    assert (values["u"], values["l"]) == pytest.approx((12, 6), rel=1e-5)


@pytest.mark.parametrize(
    ("head", "options"),
    [
        ("*SENSE:Maximize\nNAME pulp", {}),
        ("NAME silent", {"sense": "max"}),
        ("NAME inline\nOBJSENSE MAXIMIZE", {}),
        ("* padding\n" * 9000 + "*SENSE:Maximize\nNAME long", {}),
    ],
    ids=["pulp", "given", "inline", "late"],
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
    table.write_text("area,reservoir,column\nSouth,Lake,l\nNorth,Lake,u\n")
    for _ in range(2):
        attach(path, end, table, path, weight=0.5, in_place=True)
    assert highs(path)[0] == pytest.approx(COST)
    with pytest.raises(ev.InputError, match="count its water twice"):
        attach(path, end, table, path, in_place=True)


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
        attach(path, END, COLUMNS, path, in_place=True)
    assert 1e-10 in map(float, path.read_text().split("c:")[1].split()[:4:2])


def test_semi_continuous_columns_are_kept(tmp_path):
    path = tmp_path / "model.lp"
    path.write_text(
        "min\n cost: 25000 u + 25000 l + x\nst\n c: x >= 1\nbounds\n 4 <= x <= 9\nsemi\n x\nend\n"
    )
    attach(path, END, COLUMNS, path, in_place=True)
    assert highspy.HighsVarType.kSemiContinuous in read(path).getLp().integrality_
    assert highs(path)[0] == pytest.approx(COST + 4)


TWO_FREE_ROWS = """NAME two
{stated}
ROWS
 N emissions
 G floor
 N money
COLUMNS
 u emissions 3 money 25000
 u floor 1
 l emissions 4 money 25000
RHS
 rhs emissions 9 money -300
ENDATA
"""


@pytest.mark.parametrize("stated", ["OBJNAME money", "OBJNAME\n* in EUR\n    money"])
@pytest.mark.parametrize("suffix", SUFFIXES)
def test_the_row_that_objname_names_stays_the_objective(stated, suffix, tmp_path):
    source, target = tmp_path / "two.mps", tmp_path / f"out{suffix}"
    source.write_text(TWO_FREE_ROWS.format(stated=stated))
    attach(source, END, COLUMNS, target)
    assert highs(target)[0] == pytest.approx(COST + 300)
    source.write_text(TWO_FREE_ROWS.format(stated="OBJNAME floor"))
    with pytest.raises(ev.FileFormatError, match="OBJNAME names 'floor'"):
        attach(source, END, COLUMNS, target)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_negative_upper_bound_alone_warns_until_it_is_settled(solver, suffix, tmp_path):
    source, target = mps(tmp_path), tmp_path / f"out{suffix}"
    source.write_text(
        source.read_text().replace("RHS\n", " debt cost -2\nRHS\nBOUNDS\n UP bound debt -7\n")
    )
    with pytest.warns(ev.InputWarning, match="'debt' have a negative upper .* free_negative=True"):
        attach(source, END, COLUMNS, target)
    attach(source, END, COLUMNS, target, free_negative=True)
    assert SOLVERS[solver](target)[0] == pytest.approx(COST + 14)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("suffix", SUFFIXES)
def test_every_solver_reads_a_file_that_records_weights(solver, suffix, tmp_path):
    first, second = tmp_path / "first.lp", tmp_path / f"second{suffix}"
    attach(mip(tmp_path), END, COLUMNS, first, weight=0.25)
    attach(first, END, COLUMNS, second, weight=0.75)
    assert SOLVERS[solver](second)[0] == pytest.approx(COST - 7000)
    with pytest.warns(ev.InputWarning, match=r"now sum to 1\.00001, over 0\.9"):
        attach(second, END, COLUMNS, first, weight=1e-5, total_weight=0.9)


def test_an_lp_name_with_brackets_gets_its_line_and_mps_works(tmp_path):
    import gurobipy

    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as model:
        volume = model.addVars(2, obj=25_000, name="v")
        model.addConstr(volume.sum() <= 99)
        for suffix in SUFFIXES:
            model.write(str(tmp_path / f"model{suffix}"))
    lines = (tmp_path / "model.lp").read_text().splitlines()
    number = next(n for n, line in enumerate(lines, 1) if "v[0]" in line)
    with pytest.raises(ev.FileFormatError, match=rf"line {number} has the name 'v\[0\]'.* MPS"):
        attach(tmp_path / "model.lp", END, ["v[0]", "v[1]"], tmp_path / "out.mps")
    attach(tmp_path / "model.mps", END, ["v[0]", "v[1]"], tmp_path / "out.mps")
    assert highs(tmp_path / "out.mps")[0] == pytest.approx(COST)


def test_highs_is_given_only_plain_files_with_ascii_paths(tmp_path, monkeypatch):
    """On Windows it opens nothing else."""
    home, public = tmp_path / "Bjørn", tmp_path / "public"
    home.mkdir()
    public.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(home))
    monkeypatch.setenv("PUBLIC", str(public))
    source, target = home / "HØST.LP.GZ", home / "vår.MPS"
    source.write_bytes(gzip.compress(mip(tmp_path).read_bytes()))
    paths = []

    def watch(method):
        def call(self, path):
            paths.append(path)
            return method(self, path)

        return call

    with monkeypatch.context() as patch:
        for name in ("readModel", "writeModel"):
            patch.setattr(highspy.Highs, name, watch(getattr(highspy.Highs, name)))
        attach(source, END, COLUMNS, target)
    assert [path.isascii() and path.endswith((".lp", ".mps")) for path in paths] == [True] * 3
    assert highs(target.rename(tmp_path / "out.mps"))[0] == pytest.approx(COST - 7000)
    assert (list(home.iterdir()), list(public.iterdir())) == ([source], [])


@pytest.mark.parametrize("spoil", [lambda b: b[:-12], lambda b: b[:-8] + bytes(8)])
def test_a_damaged_archive_is_refused(spoil, tmp_path):
    source = tmp_path / "model.mps.gz"
    source.write_bytes(spoil(gzip.compress(mps(tmp_path).read_bytes())))
    with pytest.raises(ev.InputError, match=r"model\.mps\.gz: (it is cut off|cannot read it: CRC)"):
        attach(source, END, COLUMNS, tmp_path / "out.mps")


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
@pytest.mark.parametrize("limit", [20, 400])
def test_a_write_that_fails_names_its_cause(limit, tmp_path):
    """The system's limit on a file's size stands in for a full disk."""
    script = f"""
import resource, sys
import endvalue as ev, highspy
attach = ev.adapters.model_file.attach
lakes = ev.Reservoirs(["Upper", "Lower"], [100, 20], [2, 1], regulation=1)
end = ev.disaggregate(lakes, ev.WaterValues([50, 30, 10], unit="EUR/MWh"), 1, method="equal")
resource.setrlimit(resource.RLIMIT_FSIZE, ({limit}, {limit}))
try:
    attach(sys.argv[1], end, ["u", "l"], sys.argv[2])
except ev.FileAccessError as error:
    print(error)
"""
    target = tmp_path / "out.mps"
    target.write_text("as before")
    command = [sys.executable, "-B", "-c", script, mps(tmp_path), target]
    assert "it: File too large" in subprocess.check_output(command, text=True, timeout=120)
    assert target.read_text() == "as before"


def test_an_output_that_is_an_input(tmp_path):
    source, link, table = mps(tmp_path), tmp_path / "link.mps", tmp_path / "columns.lp"
    link.hardlink_to(source)
    table.write_text("reservoir,column\nUpper,u\nLower,l\n")
    with pytest.raises(ev.InputError, match="is one of the input files"):
        attach(source, END, table, table)
    with pytest.warns(ev.InputWarning, match="is the input too.* in_place=True"):
        attach(source, END, table, link)
    assert highs(link)[0] == pytest.approx(COST)


@pytest.mark.parametrize("as_table", [True, False])
def test_columns_that_get_no_end_value_warn(as_table, tmp_path):
    end = ev.disaggregate(
        RESERVOIRS.replace(follows_target=[0, 1]), WATER_VALUES, 1, method="equal"
    )
    columns = COLUMNS | {"Uper": "x"}
    if as_table:
        columns = pd.DataFrame(columns.items(), columns=["reservoir", "column"])
    source, target = mps(tmp_path), tmp_path / "out.mps"
    message = "'l', 'x' get no end value.* 'Lower' follow a predefined .* 'Uper' are not among"
    with pytest.warns(ev.InputWarning, match=message) as caught:
        attach(source, end, columns, target)
    assert len(caught) == 1
    assert attach(source, end, columns, target, ignore_unmatched=True).rows == 1
    with pytest.warns(ev.InputWarning, match="the columns 'x' get no end value"):
        assert attach(source, END, columns, target).rows == 2


def test_the_table_of_columns_takes_reading_options(tmp_path):
    text, book, target = tmp_path / "c.csv", tmp_path / "c.xlsx", tmp_path / "out.mps"
    text.write_text("Озеро;Переменная\nLower;l\nUpper;u\n", encoding="cp1251")
    rename = {"Озеро": "reservoir", "Переменная": "column"}
    attach(mps(tmp_path), END, text, target, encoding="cp1251", rename=rename)
    assert highs(target)[1]["u"] == pytest.approx(50)
    with pd.ExcelWriter(book) as writer:
        for sheet, columns in (("dry", ["u", "l"]), ("wet", ["l", "u"])):
            table = pd.DataFrame({"reservoir": END.names, "column": columns})
            table.to_excel(writer, sheet_name=sheet, index=False)
    attach(mps(tmp_path), END, book, target, sheet="wet")
    assert highs(target)[1]["u"] == pytest.approx(10)
    with pytest.raises(ev.InputError, match="'sheet' can only apply to a table"):
        attach(mps(tmp_path), END, COLUMNS, target, sheet="wet")
