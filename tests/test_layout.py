"""Data flows one way, and so do the imports."""

import ast
import importlib
import re
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import endvalue as ev
from endvalue import _released_paths

PACKAGE = Path(ev.__file__).parent
# A part may import from its own stage and the earlier ones.
STAGES = (
    ("_native", "_released_paths", "errors", "reference"),
    ("size_limits",),
    ("_base", "frozen"),
    ("weeks", "seasons", "snow", "options", "_inputs", "reservoirs", "water_values"),
    ("history",),
    ("_tables",),
    ("_history",),
    ("readers",),
    ("fitting",),
    ("_method",),
    ("lp", "explanation", "_layer_figures", "_layers"),
    ("_views",),
    ("result",),
    ("disaggregation",),
    ("export", "readers._saved", "demo"),
    ("adapters", "plot", "verification"),
    ("",),
    ("cli", "__main__"),
)
STAGE_OF = {part: number for number, parts in enumerate(STAGES) for part in parts}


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


def stage(module):
    if module == "endvalue.readers":
        # Its `read_water_values` opens saved models too.
        return STAGE_OF["readers._saved"]
    parts = module.split(".")[1:] or [""]
    return STAGE_OF.get(".".join(parts[:2]), STAGE_OF[parts[0]])


def test_no_module_imports_from_a_later_stage():
    backwards = [
        (module, imported)
        for module, imports in IMPORTS.items()
        for imported in imports
        if stage(imported) > stage(module)
    ]
    assert backwards == []


def test_there_is_no_import_circle():
    assert set(TopologicalSorter(IMPORTS).static_order()) >= set(MODULES)


def used_by(folder):
    """The modules outside a folder that it imports."""
    inside = {name for name in MODULES if f"{name}.".startswith(f"endvalue.{folder}.")}
    assert inside
    return {name for module in inside for name in IMPORTS[module]} - inside


def starting(prefix, names):
    return {name for name in names if name.startswith(f"endvalue.{prefix}")}


def test_the_general_table_reader_knows_none_of_our_formats():
    assert starting("readers", used_by("_tables")) == set()


def test_writing_and_reading_share_only_the_formats_in_the_base():
    assert starting("readers", used_by("export")) == set()
    assert starting("export", used_by("readers")) == set()


@pytest.mark.parametrize("path", _released_paths._MOVED)
def test_a_released_path_has_no_file_and_still_imports(path):
    assert path not in MODULES
    assert importlib.import_module(path).__name__ == path
    assert set(_released_paths._MOVED[path]) <= set(MODULES)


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
