"""Data flows one way, and so do the imports."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import endvalue as ev

PACKAGE = Path(ev.__file__).parent
# A part may import from its own stage and the earlier ones.
STAGES = (
    ("_native", "_released_paths", "errors", "reference"),
    ("size_limits",),
    ("_base", "frozen"),
    ("weeks", "seasons", "snow", "options", "_inputs", "reservoirs", "water_values"),
    ("readers",),
    ("_method",),
    ("lp", "_views", "explanation"),
    ("_layers", "result"),
    ("disaggregation", "fitting"),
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


def test_the_general_table_reader_knows_none_of_our_formats():
    general = "endvalue.readers._table"
    used = {name for module in IMPORTS if module.startswith(general) for name in IMPORTS[module]}
    assert {n for n in used if n.startswith("endvalue.readers") and general not in n} == set()


def test_the_root_holds_few_modules():
    assert len([path for path in PACKAGE.glob("*.py") if not path.name.startswith("_")]) <= 16
