"""One production day, for a scheduler. Copy it and make it your own.

    python production_day.py STUDY_FILE [MOMENT]

It values today's water, checks the coming weeks' layers, and saves worth.json and layers.parquet
beside the study file. The moment is such as 2026-04-16T08:00, and by default now. At any error or
warning it tells why, exits with that command's code, and leaves yesterday's files as they were.
"""

import json
import subprocess
import sys
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

WEEKS_AHEAD = 4


def run(command: str, study: Path, *flags: str) -> bytes:
    """What the command prints. If it fails, the job ends here."""
    line = [sys.executable, "-m", "endvalue", command, "--config", str(study), "--strict", *flags]
    done = subprocess.run(line, stdout=subprocess.PIPE)
    if done.returncode:
        if "--json" in flags and done.stdout:
            tell_causes(json.loads(done.stdout))
        print(f"{command} stopped the job, with exit code {done.returncode}", file=sys.stderr)
        sys.exit(done.returncode)
    return done.stdout


def tell_causes(report: dict[str, Any]) -> None:
    for cause in report["errors"] + report["warnings"]:
        print(f"{cause['kind']}: {cause['message']}", file=sys.stderr)
    if report["result"]:
        print(json.dumps(report["result"], indent=1), file=sys.stderr)


def main(study_file: str, moment: str = "now") -> None:
    study = Path(study_file)
    worth = run("value", study, "--json", "--at", moment)

    # A moment lies between the ends of two weeks, so the layers start with last week's.
    today = datetime.fromisoformat(json.loads(worth)["result"]["moment"]).date()
    weeks = f"{today - timedelta(weeks=1)}..{today + timedelta(weeks=WEEKS_AHEAD)}"
    run("verify", study, "--json", "--week", weeks)

    # The new worth takes its place only once the layers have taken theirs.
    draft = study.with_name("worth.json.new")
    try:
        draft.write_bytes(worth)
        run("layers", study, "--week", weeks, "-o", str(study.with_name("layers.parquet")))
        draft.replace(study.with_name("worth.json"))
    finally:
        draft.unlink(missing_ok=True)


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        print(__doc__, file=sys.stderr)
        sys.exit(2)
    main(*sys.argv[1:])
