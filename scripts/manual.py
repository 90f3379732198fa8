"""A Sphinx extension that adds what plain Markdown lacks: navigation, references and equations."""

import importlib
import inspect
import os
import re
import subprocess
import sys
from collections.abc import Iterable
from typing import Any

import typer.main
from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx

import endvalue as ev
from endvalue.cli.app import app

PARTS = {
    "start": "Get started",
    "how-to": "How to",
    "explanation": "Explanation",
    "reference": "Reference",
}
MODULES = (
    "endvalue",
    *(f"endvalue.adapters.{name}" for name in ev.adapters.__all__),
    "endvalue.plot",
    "endvalue.readers",
    "endvalue.readers.detd",
    "endvalue.reference",
    "endvalue.demo",
)


def navigation(first_page: str) -> str:
    """The sidebar, which lists the pages in the order of the first page's contents."""
    contents = first_page.partition("## Contents")[2]
    blocks = []
    for folder, caption in PARTS.items():
        pages = dict.fromkeys(re.findall(rf"\]\(({folder}/[\w-]+)\.md\)", contents))
        lines = ["```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```"]
        blocks.append("\n".join(lines))
    return "\n\n".join(blocks)


def python_reference() -> str:
    """Every public function and class, once. Looking a name up imports it if it is lazy."""
    blocks, described = [], set()
    for path in MODULES:
        module = importlib.import_module(path)
        blocks.append(f"## {path}")
        lines = [f".. currentmodule:: {path}"]
        for name in _public_names(module):
            thing = getattr(module, name)
            if not callable(thing) or thing in described:
                continue
            described.add(thing)
            if inspect.isclass(thing):
                lines.append(f".. autoclass:: {name}\n   :members: {', '.join(_members(thing))}")
            else:
                lines.append(f".. autofunction:: {name}")
        blocks.append("```{eval-rst}\n" + "\n\n".join(lines) + "\n```")
    return "\n\n".join(blocks)


def _public_names(module: Any) -> list[str]:
    """Functions first, since people start with a call."""
    own = [n for n, x in vars(module).items() if getattr(x, "__module__", "") == module.__name__]
    names = [name for name in getattr(module, "__all__", own) if not name.startswith("_")]
    return sorted(names, key=lambda name: (inspect.isclass(getattr(module, name)), name))


def _members(cls: type) -> Iterable[str]:
    """The methods and properties that have a docstring, also those of our private base classes."""
    bases = [base for base in cls.__mro__ if base.__module__.startswith("endvalue")]
    members = {name: member for base in reversed(bases) for name, member in vars(base).items()}
    for name, member in members.items():
        if not name.startswith("_") and hasattr(member, "__get__") and member.__doc__:
            yield name


def command_reference() -> str:
    """What `--help` prints, for the program and for each command."""
    root: Any = typer.main.get_command(app)
    blocks = []
    for words in [[], *([name] for name in root.commands)]:
        command = [sys.executable, "-m", "endvalue", *words, "--help"]
        environment = os.environ | {"COLUMNS": "80", "NO_COLOR": "1"}
        text = subprocess.check_output(command, env=environment, encoding="utf-8")
        blocks.append(f"## {' '.join(words) or 'endvalue'}\n\n```text\n{text.rstrip()}\n```")
    return "\n\n".join(blocks)


def complete_page(sphinx: Sphinx, page: str, source: list[str]) -> None:
    if page == "index":
        source[0] += "\n" + navigation(source[0])
    elif page == "reference/python":
        source[0] += "\n" + python_reference()
    elif page == "reference/commands":
        source[0] += "\n" + command_reference()


def write_equation(writer: Any, node: nodes.Element) -> None:
    """Browsers draw MathML themselves, so the site needs no script or font from the network."""
    if isinstance(node, nodes.math_block):
        writer.body.append(f'<div class="equation">{convert(node.astext(), display="block")}</div>')
    else:
        writer.body.append(convert(node.astext()))
    raise nodes.SkipNode


def setup(sphinx: Sphinx) -> None:
    sphinx.connect("source-read", complete_page)
    sphinx.add_html_math_renderer("mathml", (write_equation, None), (write_equation, None))
