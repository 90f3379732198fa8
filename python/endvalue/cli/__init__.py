"""The `endvalue` command."""

import gc
import sys


def main() -> None:
    """Run the command that `sys.argv` names, and exit."""
    # Collecting during imports and at exit frees next to nothing, and takes a tenth of a short run.
    gc.set_threshold(100_000)
    from endvalue.cli.commands import COMMANDS, build_app

    # Loading only the command that is asked for saves as much again.
    asked = [name for name in sys.argv[1:2] if name in COMMANDS]
    try:
        build_app(asked or COMMANDS)(prog_name="endvalue")
    finally:
        gc.freeze()
