"""The `endvalue` command."""

import gc
import sys


def main() -> None:
    """Run the command that `sys.argv` names, and exit."""
    # Garbage collection takes a tenth of a short run and frees almost nothing, so make it rare
    # here, and skip it at exit with `gc.freeze`.
    gc.set_threshold(100_000)
    from endvalue.cli.commands import COMMANDS, build_app

    # Given the arguments, Typer does not expand the patterns among them, as it would on Windows
    # even within quotes.
    args = sys.argv[1:]
    try:
        if args and args[0] in COMMANDS:
            # The full app imports every command, and Pydantic too, so build only the one named.
            build_app(only=args[0])(args=args[1:], prog_name=f"endvalue {args[0]}")
        elif args in (["--version"], ["--help"], ["-h"]):
            build_app(with_commands=False)(args=args, prog_name="endvalue")
        else:
            build_app()(args=args, prog_name="endvalue")
    finally:
        gc.freeze()
