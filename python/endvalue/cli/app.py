"""The Typer app with every command, for tests and for programs that embed it."""

from endvalue.cli.commands import build_app

app = build_app()
