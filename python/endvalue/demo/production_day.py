"""One production day, for a scheduler. Copy it and make it your own.

    python production_day.py STUDY_FILE [MOMENT]

It values today's water, checks the coming weeks' layers, and saves worth.json and layers.parquet
beside the study file. The moment is such as 2026-04-16T08:00, and by default now. At any error or
warning it tells why, exits with that command's code, and leaves yesterday's files as they were.
"""

import json
import shutil
import subprocess
import sys
import tomllib
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

WEEKS_AHEAD = 4
BAD_INPUT = 2
# The keys that a step may have in its own section of the study file.
HARMLESS = ("volumes", "volumes_sheet", "tolerance", "threads", "skip_empty", "week", "at")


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


def keys_of_one_step(study: Path) -> list[str]:
    """The keys with which one step would use other layers than the rest, or write by itself."""
    try:
        keys = tomllib.loads(study.read_bytes().decode("utf-8-sig", errors="replace"))
    except (OSError, ValueError):
        # The first command tells what is wrong.
        return []
    found = [key for key in ("output", "layers", "against") if isinstance(keys.get(key), str)]
    for step in ("value", "verify", "layers"):
        if isinstance(section := keys.get(step), dict):
            found += [f"[{step}] {key}" for key in section if key.replace("-", "_") not in HARMLESS]
    return found


def main(study_file: str, moment: str = "now") -> None:
    study = Path(study_file)
    if keys := keys_of_one_step(study):
        print(
            f"{study}: the steps must share one study, so remove {', '.join(keys)}", file=sys.stderr
        )
        sys.exit(BAD_INPUT)
    # This run finds a fault in the inputs with its kind, and tells which moment "now" is.
    found = json.loads(run("value", study, "--json", "--at", moment))["result"]
    today = datetime.fromisoformat(found["moment"]).date()
    # A moment lies between the ends of two weeks, so the layers start with last week's.
    first = today - timedelta(weeks=1) if found["week"] >= 1 else 0
    weeks = f"{first}..{today + timedelta(weeks=WEEKS_AHEAD)}"
    run("verify", study, "--json", "--week", weeks)

    drafts = study.with_name(".drafts")
    layers, worth = drafts / "layers.parquet", drafts / "worth.json"
    try:
        drafts.mkdir(exist_ok=True)
        run("layers", study, "--week", weeks, "-o", str(layers))
        # The worth is taken from the saved layers, so that it is what an LP will see.
        at = "--at", found["moment"]
        worth.write_bytes(run("value", study, "--json", *at, "--layers", str(layers)))
        publish([layers, worth], study.parent)
    except OSError as error:
        print(f"cannot save the results: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    finally:
        shutil.rmtree(drafts, ignore_errors=True)


def publish(drafts: list[Path], folder: Path) -> None:
    """Replace yesterday's files, but none unless all of them can be replaced."""
    for draft in drafts:
        if (old := folder / draft.name).exists():
            old.open("r+b").close()
            # On Windows, this fails if another program has the file open.
            old.rename(old)
    for draft in drafts:
        draft.replace(folder / draft.name)


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        print(__doc__, file=sys.stderr)
        sys.exit(BAD_INPUT)
    main(*sys.argv[1:])
