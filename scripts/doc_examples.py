"""Runs the ```python and ```sh blocks of a page, top to bottom, in the current folder."""

import os
import re
import subprocess
import sysconfig
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
_BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def has_examples(page: Path) -> bool:
    return bool(_BLOCK.search(page.read_text(encoding="utf-8")))


def run_examples(page: Path) -> int:
    """Returns the number of blocks; raises if one fails, or if a command warns."""
    text = page.read_text(encoding="utf-8")
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    names: dict[str, object] = {"__name__": "__main__"}
    blocks = list(_BLOCK.finditer(text))
    for block in blocks:
        if block[1] == "sh":
            command = ["bash", "-euo", "pipefail", "-c", block[2]]
            environment = os.environ | {"PATH": path}
            done = subprocess.run(
                command, env=environment, stderr=subprocess.PIPE, encoding="utf-8"
            )
            if done.returncode or re.search(r"^warning:", done.stderr, re.MULTILINE):
                raise RuntimeError(f"{page.name}: this fails or warns:\n{block[2]}{done.stderr}")
        else:
            # Blank lines make a traceback point at the page's own line.
            padding = "\n" * text.count("\n", 0, block.start(2))
            exec(compile(padding + block[2], page, "exec"), names)
    return len(blocks)
