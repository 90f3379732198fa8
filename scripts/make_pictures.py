"""Redraws the pictures in docs/images that come from the docs' own examples."""

import contextlib
import re
import shutil
import tempfile
from pathlib import Path

from scripts.doc_examples import ROOT, has_examples, run_examples

if __name__ == "__main__":
    for page in filter(has_examples, sorted((ROOT / "docs").rglob("*.md"))):
        shown = re.findall(r"\]\(\.\./images/([^)]+)\)", page.read_text(encoding="utf-8"))
        if not shown:
            continue
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            run_examples(page)
            for picture in filter(Path.exists, map(Path, shown)):
                shutil.copy(picture, ROOT / "docs" / "images")
