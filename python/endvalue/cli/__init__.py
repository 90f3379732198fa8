"""The `endvalue` command."""

import gc
import sys


def main() -> None:
    """Run the command that `sys.argv` names, and exit."""
    # Garbage collection takes a tenth of a short run and frees almost nothing, so make it rare
    # here, and skip it at exit with `gc.freeze`.
    gc.set_threshold(100_000)
    from endvalue.cli.commands import COMMANDS, build_app

    try:
        if len(sys.argv) > 1 and sys.argv[1] in COMMANDS:
            # The full app imports every command, and Pydantic too, so build only the one named.
            name = sys.argv.pop(1)
            build_app(only=name)(prog_name=f"endvalue {name}")
        elif sys.argv[1:] in (["--version"], ["--help"], ["-h"]):
            build_app(with_commands=False)(prog_name="endvalue")
        else:
            build_app()(prog_name="endvalue")
    finally:
        gc.freeze()
