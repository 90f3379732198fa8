"""The `endvalue` command."""

import gc
import sys


def main() -> None:
    """Run the command that `sys.argv` names, and exit."""
    # Collecting during imports and at exit frees next to nothing, and takes a tenth of a short run.
    gc.set_threshold(100_000)
    from endvalue.cli.commands import COMMANDS, build_app

    try:
        if len(sys.argv) > 1 and sys.argv[1] in COMMANDS:
            # A group of commands would load them all, and Pydantic for its own flags.
            name = sys.argv.pop(1)
            build_app(only=name)(prog_name=f"endvalue {name}")
        else:
            build_app()(prog_name="endvalue")
    finally:
        gc.freeze()
