import re
import subprocess
import sys

import pytest

from scripts.doc_examples import ROOT, has_examples, run_examples

MANUAL = sorted((ROOT / "docs").rglob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", ROOT / "CONTRIBUTING.md", *MANUAL]


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    assert run_examples(page) > 0


def test_links_lead_somewhere_and_the_first_page_leads_to_every_page():
    targets = {
        page: {
            (page.parent / link).resolve()
            for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
        }
        for page in PAGES
    }
    assert [path for paths in targets.values() for path in paths if not path.exists()] == []
    first_page = ROOT / "docs" / "index.md"
    assert set(MANUAL) - targets[first_page] == {first_page}


def test_inputs_and_results_work_on_a_dask_cluster():
    example = [sys.executable, ROOT / "examples" / "dask_scenarios.py"]
    printed = subprocess.check_output(example, text=True, timeout=600)
    assert "6 scenarios from 2 workers equal the local results" in printed
