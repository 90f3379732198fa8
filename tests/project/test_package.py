import ast
import subprocess
import sys
from pathlib import Path

import pytest

import endvalue as ev
from samples import CURVE, pair

ROOT = Path(__file__).parents[2]


def test_every_public_name_exists_and_is_documented():
    assert [name for name in ev.__all__ if not getattr(ev, name).__doc__] == []


def test_type_checkers_see_every_public_name():
    tree = ast.parse(Path(ev.__file__).read_text(encoding="utf-8"))
    exported = {node.asname for node in ast.walk(tree) if isinstance(node, ast.alias)}
    assert exported - {None} == set(dir(ev))


def test_threads_may_be_the_first_to_use_a_name():
    code = (
        "import endvalue; from concurrent.futures import ThreadPoolExecutor;"
        "names = ['Reservoirs', 'Explanation', 'disaggregate', 'EndValues'];"
        "print(len(list(ThreadPoolExecutor(4).map(lambda x: getattr(endvalue, x), names))))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "4\n"


def test_a_public_name_follows_a_patch_of_its_module_and_comes_back(monkeypatch):
    real = ev.read_water_values
    with monkeypatch.context() as patch:
        patch.setattr("endvalue.readers.read_water_values", print)
        assert ev.read_water_values is print
    assert ev.read_water_values is real


def test_a_bare_import_reaches_the_modules_of_the_core():
    modules = "errors explanation frozen lp options reservoirs result seasons size_limits snow"
    code = "import sys, endvalue; [getattr(endvalue, name) for name in sys.argv[1:]]"
    done = subprocess.run([sys.executable, "-c", code, *modules.split(), "water_values", "weeks"])
    assert done.returncode == 0


def test_importing_loads_no_heavy_dependency():
    code = "import sys, endvalue; endvalue.disaggregate\n"
    code += "print(*{'scipy', 'typer', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_a_missing_extra_gives_its_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(ev.MissingExtraError, match=r'pip install "endvalue\[xarray\]"'):
        ev.disaggregate(pair(), CURVE, 30).to_xarray()


def test_the_shipped_study_is_what_its_script_writes(tmp_path):
    subprocess.run([sys.executable, ROOT / "scripts/make_demo_study.py", tmp_path], check=True)
    written, shipped = (
        {p.name: p.read_bytes() for p in d.iterdir()} for d in (tmp_path, ev.demo.FOLDER)
    )
    typed = {name for name in shipped if name.endswith(".toml") or name == "today.csv"}
    assert written == {name: shipped[name] for name in shipped.keys() - typed}


def test_the_reference_uses_only_the_standard_library():
    imported = set()
    for path in Path(ev.reference.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.level != 1:
                imported.add(node.module or "")
    assert "struct" in imported
    assert {name.partition(".")[0] for name in imported} <= sys.stdlib_module_names
