"""Data flows one way, and so do the imports."""

import ast
import importlib
import re
import subprocess
import sys
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import endvalue as ev
from endvalue import _released_paths

PACKAGE, TESTS = Path(ev.__file__).parent, Path(__file__).parent
# A part may import from its own layer and the earlier ones.
CORE = (
    ("_native", "_released_paths", "errors", "reference"),
    ("size_limits",),
    ("_base", "frozen"),
    ("weeks", "seasons", "snow", "_inputs", "reservoirs", "water_values", "history", "options"),
    ("_method",),
    ("lp", "explanation", "_layers", "_views", "result"),
    ("disaggregation",),
)
AROUND_THE_CORE = (
    ("_tables",),
    ("_history",),
    ("fitting",),
    ("_saved",),
    ("readers",),
    ("adapters", "demo", "plot", "verification"),
    ("",),
    ("cli", "__main__"),
)
LAYER_OF = {part: n for n, parts in enumerate(CORE + AROUND_THE_CORE) for part in parts}


def module_name(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(
        ".__init__"
    )


MODULES = {module_name(path): path for path in PACKAGE.rglob("*.py")}


def imports_of(path):
    """Also those inside functions, and those for type checking."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parent = module_name(path.parent / "__init__.py")
            module = f"{parent}.{node.module or ''}".rstrip(".") if node.level else node.module
            for alias in node.names:
                inner = f"{module}.{alias.name}"
                yield inner if inner in (*MODULES, "endvalue._native") else module


IMPORTS = {
    name: {found for found in imports_of(path) if found.split(".")[0] == "endvalue"}
    for name, path in MODULES.items()
}


def layer(module):
    return LAYER_OF[f"{module}.".split(".")[1]]


IN_CORE = {name for name in MODULES if layer(name) < len(CORE)}


def test_no_module_imports_from_a_later_layer():
    backwards = [
        (module, imported)
        for module, imports in IMPORTS.items()
        for imported in imports
        if layer(imported) > layer(module)
    ]
    assert backwards == []


def test_there_is_no_import_circle():
    assert set(TopologicalSorter(IMPORTS).static_order()) >= set(MODULES)


def test_the_core_imports_no_fit_reader_saved_format_or_command():
    assert {"endvalue.disaggregation", "endvalue._method.run", "endvalue.lp"} <= IN_CORE
    assert set().union(*(IMPORTS[name] for name in IN_CORE)) <= {*IN_CORE, "endvalue._native"}


def test_the_core_alone_goes_from_the_inputs_to_the_lp_block():
    """This would also notice an import by name, which the source does not show."""
    code = (
        "import sys, endvalue as ev;"
        "lake = ev.Reservoirs(['Lake'], [100], [2], regulation=1);"
        "ev.disaggregate(lake, ev.WaterValues([50, 30, 10]), 30).to_lp();"
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert set(loaded) & set(MODULES) - IN_CORE == {"endvalue"}


def test_only_one_module_turns_weeks_into_years():
    """The reference counts by itself, and so does the bridge that feeds it."""
    arithmetic = re.compile(r"(%|//) (YEAR|52)\b|divmod\(.*YEAR|remainder\(|\.isocalendar\(")
    counting = {
        name
        for name, path in MODULES.items()
        if arithmetic.search(path.read_text(encoding="utf-8")) and ".reference." not in name
    }
    assert counting == {"endvalue.weeks", "endvalue.verification.bridge"}


@pytest.mark.parametrize("folder", [PACKAGE / "_method", TESTS.parent / "rust/src/solver/target"])
def test_the_code_names_sintefs_equations_and_steps(folder):
    files = [*folder.glob("*.py"), *folder.glob("*.rs")]
    text = "".join(path.read_text(encoding="utf-8") for path in files).lower()
    names = [f"equation ({number})" for number in (1, 2, 3)]
    names += [f"algorithm 1, step {step}" for step in (1, 2, 3)]
    names += [f"algorithm 2, step {step}" for step in (1, 2, 3, 4, 5)]
    assert [name for name in names if name not in text] == []


def test_each_folder_of_the_package_has_a_folder_of_tests():
    folders = {path.parent.name.lstrip("_") for path in PACKAGE.glob("*/__init__.py")}
    assert folders - {path.parent.name for path in TESTS.glob("*/test_*.py")} == {"demo"}
    assert [path.name for path in TESTS.glob("test_*.py")] == ["test_layout.py"]


@pytest.mark.parametrize("path", _released_paths._MOVED)
def test_a_released_path_has_no_file_and_still_imports(path):
    assert path not in MODULES
    assert importlib.import_module(path).__name__ == path
    assert set(_released_paths._MOVED[path]) <= set(MODULES)


def test_a_released_path_serves_star_imports_and_attributes():
    code = (
        "import endvalue as ev;"
        "print(ev.export.layers.write_layers is ev.write_layers, ev.readers.history.History);"
        "from endvalue.export.model_file import *;"
        "print(write_model is ev.write_model)"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert printed == "True <class 'endvalue.history.History'>\nTrue\n"


def test_no_two_classes_share_a_name():
    """The reference is a package of its own, and mirrors some of our names on purpose."""
    counts = Counter(
        name
        for module, path in MODULES.items()
        if not module.startswith("endvalue.reference")
        for name in re.findall(r"^class (\w+)", path.read_text(encoding="utf-8"), re.MULTILINE)
    )
    assert [name for name, count in counts.items() if count > 1] == []


def test_the_root_holds_few_modules():
    assert len([path for path in PACKAGE.glob("*.py") if not path.name.startswith("_")]) <= 16
