import json
import subprocess
import sys

from scripts.doc_examples import ROOT


def answers(*arguments):
    command = [sys.executable, "-m", "scripts.answers", *arguments]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)


def test_a_record_of_answers_shows_a_changed_word(tmp_path):
    before, after = tmp_path / "before.json", tmp_path / "after.json"
    assert answers("record", before, "-k", "week_of").returncode == 0
    assert len(json.loads(before.read_text())["cases"]) > 10
    after.write_text(before.read_text().replace("lies before", "lies ahead of"))
    assert answers("compare", before, before).returncode == 0
    compared = answers("compare", before, after)
    assert (compared.returncode, "lies ahead of" in compared.stdout) == (1, True)
