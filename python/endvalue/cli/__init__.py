"""The `endvalue` command."""

import gc


def main() -> None:
    # Collecting during imports and at exit frees next to nothing, and takes a tenth of a short run.
    gc.set_threshold(100_000)
    from endvalue.cli.app import app

    try:
        app(prog_name="endvalue")
    finally:
        gc.freeze()
