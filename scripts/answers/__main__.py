"""The commands `record` and `compare`."""

import argparse
import json
import sys
from pathlib import Path

from scripts.answers.compare import compare


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m scripts.answers")
    commands = parser.add_subparsers(dest="command", required=True)
    recording = commands.add_parser("record", help="run the cases on the importable endvalue")
    recording.add_argument("output", type=Path)
    recording.add_argument("-k", default="", metavar="SUBSTRING", help="only cases that hold it")
    comparing = commands.add_parser("compare", help="print what differs, and exit 1 if any does")
    comparing.add_argument("old", type=Path)
    comparing.add_argument("new", type=Path)
    arguments = parser.parse_args()

    if arguments.command == "compare":
        old, new = (json.loads(path.read_bytes()) for path in (arguments.old, arguments.new))
        return 0 if compare(old, new) else 1

    # Comparing needs no install, so this import waits.
    from scripts.answers.record import record

    arguments.output.write_text(json.dumps(record(arguments.k)), encoding="utf-8")
    return 0


if __name__ == "__main__":
    sys.exit(main())
