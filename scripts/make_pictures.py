"""Redraws the pictures in docs/images that come from the docs' own examples."""

import contextlib
import shutil
import tempfile

from scripts.doc_examples import ROOT, run_examples

PICTURES = {"start/tutorial.md": "tutorial.png", "command-line.md": "layers.png"}

if __name__ == "__main__":
    for page, picture in PICTURES.items():
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            run_examples(ROOT / "docs" / page)
            shutil.copy(picture, ROOT / "docs" / "images")
