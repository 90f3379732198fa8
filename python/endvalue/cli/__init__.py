"""The `endvalue` command."""


def main() -> None:
    from endvalue.cli.app import app

    app(prog_name="endvalue")
