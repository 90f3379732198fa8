"""The code in the adapters' pages, for tests that run it on inputs of their own."""

import re

from scripts.doc_examples import ROOT


def run_recipe(page, heading, **names):
    """Runs the first Python block under a heading, and returns its variables."""
    text = (ROOT / "docs" / "how-to" / page).read_text(encoding="utf-8")
    section = text.partition(f"\n## {heading}\n")[2]
    exec(re.search(r"```python\n(.*?)```", section, re.DOTALL)[1], names)
    return names
