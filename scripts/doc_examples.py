"""Runs the ```python and ```sh blocks of a page, top to bottom, in the current folder."""

import os
import re
import subprocess
import sys
import sysconfig
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
_BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.DOTALL | re.MULTILINE)
_HERE_DOCUMENT_OR_LINE = re.compile(
    r"^cat > (?P<file>\S+) <<'END'\n(?P<text>(?s:.*?))^END$|^[^#\n].*", re.MULTILINE
)


def has_examples(page: Path) -> bool:
    return bool(_BLOCK.search(page.read_text(encoding="utf-8")))


def run_examples(page: Path) -> int:
    """Returns the number of blocks; raises if one fails, or if a command warns."""
    text = page.read_text(encoding="utf-8")
    names: dict[str, object] = {"__name__": "__main__"}
    blocks = list(_BLOCK.finditer(text))
    for block in blocks:
        if block[1] == "sh":
            run = _run_in_cmd if sys.platform == "win32" else _run_in_bash
            run(page, block[2])
        else:
            # Blank lines make a traceback point at the page's own line.
            padding = "\n" * text.count("\n", 0, block.start(2))
            exec(compile(padding + block[2], page, "exec"), names)
    return len(blocks)


def _run_in_bash(page: Path, block: str) -> None:
    _run(page, block, ["bash", "-euo", "pipefail", "-c", block], encoding="utf-8")


def _run_in_cmd(page: Path, block: str) -> None:
    """As a user of Windows would: each command on one line, and files saved from an editor."""
    for step in _HERE_DOCUMENT_OR_LINE.finditer(block.replace("\\\n", "")):
        if step["file"]:
            Path(step["file"]).write_text(step["text"], encoding="utf-8")
        else:
            _run(page, step[0], step[0], shell=True, errors="replace")


def _run(page: Path, shown: str, command: str | list[str], **options: Any) -> None:
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    environment = os.environ | {"PATH": path}
    done = subprocess.run(command, env=environment, stderr=subprocess.PIPE, **options)
    if done.returncode or re.search(r"^warning:", done.stderr, re.MULTILINE):
        raise RuntimeError(f"{page.name}: this fails or warns:\n{shown}\n{done.stderr}")
