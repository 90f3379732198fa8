import re
from pathlib import Path

import pytest

import endvalue as ev
from command_line import clean_run, root_command
from endvalue.cli.commands import COMMANDS

OPTIONS = {name: command.params for name, command in root_command().commands.items()}


def flags_of(name):
    return {flag for option in OPTIONS[name] for flag in (*option.opts, *option.secondary_opts)}


@pytest.mark.parametrize("name", COMMANDS)
def test_a_commands_help_is_whole_and_fits_the_terminal(name):
    shown = clean_run(name, "-h").stdout
    assert shown.startswith(f"Usage: endvalue {name} ")
    assert max(map(len, shown.splitlines())) < 80
    assert shown.index("\nExample") < shown.index("\nEveryday options:")
    for option in OPTIONS[name]:
        term = option.metavar if option.param_type_name == "argument" else option.opts[0]
        assert len(re.findall(rf"^  (?:-\w, )?{term}(?![\w-])(?!.*\\$)", shown, re.M)) == 1, term


@pytest.mark.parametrize("name", COMMANDS)
def test_the_everyday_options_are_few_and_exist(name):
    everyday = COMMANDS[name].everyday.split()
    assert len(everyday) <= 8
    assert set(everyday) <= {option.name for option in OPTIONS[name]}


def test_the_first_help_lists_every_command():
    shown = clean_run("--help").stdout
    assert max(map(len, shown.splitlines())) < 80
    assert [name for name in COMMANDS if f"\n  {name}  " not in shown] == []


def test_every_flag_that_a_message_names_exists():
    known = {"--help", "--version"}.union(*map(flags_of, COMMANDS))
    unknown = {
        (path.name, flag)
        for path in Path(ev.__file__).parent.rglob("*.py")
        for flag in re.findall(r"(?<![\w-])--[a-z][a-z-]*[a-z](?![\w{-])", path.read_text("utf-8"))
        if flag not in known
    }
    assert unknown == set()
