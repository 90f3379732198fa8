import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

import endvalue as ev
from endvalue._base.files import atomic_path, is_same_file, read_bytes, write_together

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX links, modes and signals")
windows = pytest.mark.skipif(sys.platform != "win32", reason="only Windows locks open files")


def write(path, text):
    with atomic_path(path) as draft:
        draft.write_text(text)


def run_script(script, *arguments, **options):
    header = "import os, signal, sys\nfrom endvalue._base.files import atomic_path\n"
    command = [sys.executable, "-c", header + script, *arguments]
    return subprocess.run(command, timeout=120, **options).returncode


def test_a_failure_leaves_the_old_file_and_no_draft(tmp_path):
    target = tmp_path / "out.csv"
    target.write_text("old")

    def fail():
        with atomic_path(target) as draft:
            draft.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fail()
    assert (list(tmp_path.iterdir()), target.read_text()) == ([target], "old")


@posix
def test_links_and_permissions_survive(tmp_path):
    target, link = tmp_path / "real.csv", tmp_path / "link.csv"
    target.write_text("old")
    target.chmod(0o640)
    link.symlink_to(target)
    with atomic_path(link) as draft:
        draft.write_text("new")
    assert (link.is_symlink(), target.read_text()) == (True, "new")
    assert target.stat().st_mode & 0o777 == 0o640


def test_errors_name_the_users_path(tmp_path):
    with pytest.raises(ev.FileAccessError, match=r"missing.out\.SAMK: cannot write it"):
        ev.write_vverd(tmp_path / "missing" / "out.SAMK", ev.WaterValues([2, 1]))
    big = tmp_path / "big.csv"
    big.touch()
    os.truncate(big, 2**28 + 1)
    with pytest.raises(ev.SizeLimitError, match=r"big\.csv: bytes"):
        read_bytes(big)


def test_a_read_only_file_is_refused(tmp_path):
    target = tmp_path / "out.csv"
    target.write_text("old")
    target.chmod(0o444)
    with pytest.raises(ev.FileAccessError, match=r"out\.csv: cannot write it: .* read-only"):
        write(target, "new")
    assert (list(tmp_path.iterdir()), target.read_text()) == ([target], "old")


def test_one_file_under_two_names(tmp_path):
    first, second, other = tmp_path / "a", tmp_path / "b", tmp_path / "c"
    first.touch()
    other.touch()
    second.hardlink_to(first)
    paths = second, other, tmp_path / "absent"
    assert [is_same_file(first, path) for path in paths] == [True, False, False]


@posix
def test_standard_output_is_appended_to_in_order(tmp_path):
    log = tmp_path / "log"
    log.write_text("old\n")
    script = """
print("before")
with atomic_path("/dev/stdout") as draft:
    draft.write_text("new\\n")
print("after")
"""
    with log.open("a") as file:
        assert run_script(script, stdout=file) == 0
    assert log.read_text().split() == ["old", "before", "new", "after"]


@posix
def test_a_descriptor_is_written_as_it_was_opened(tmp_path):
    log, link = tmp_path / "log", tmp_path / "link.csv"
    log.write_text("old ")
    with log.open("a") as file:
        link.symlink_to(f"/dev/fd/{file.fileno()}")
        write(f"/dev/fd/{file.fileno()}", "one ")
        write(link, "two")
    with log.open() as file, pytest.raises(ev.FileAccessError, match="cannot write it"):
        write(f"/dev/fd/{file.fileno()}", "three")
    assert log.read_text() == "old one two"


@posix
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_signal_while_writing_leaves_nothing(name, tmp_path):
    target = tmp_path / "out.csv"
    target.write_text("old")
    script = f"""
signal.signal(signal.{name}, signal.SIG_DFL)
with atomic_path(sys.argv[1]) as outer, atomic_path(sys.argv[1] + "2") as inner:
    outer.write_text("half")
    signal.raise_signal(signal.{name})
"""
    assert run_script(script, target) == -getattr(signal, name)
    assert (list(tmp_path.iterdir()), target.read_text()) == ([target], "old")


@posix
def test_the_programs_own_handlers_and_children_are_left_alone(tmp_path):
    script = """
import faulthandler

signal.signal(signal.SIGTERM, signal.SIG_DFL)
with atomic_path(sys.argv[1]) as draft:
    draft.write_text("whole")
    if not (child := os.fork()):
        signal.raise_signal(signal.SIGTERM)
    assert os.waitpid(child, 0)[1] == signal.SIGTERM and draft.exists()
assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL

seen = []
signal.signal(signal.SIGTERM, lambda *_: seen.append(1))
faulthandler.register(signal.SIGHUP)  # a handler in C
with atomic_path(sys.argv[1]) as draft:
    signal.raise_signal(signal.SIGTERM)
    signal.raise_signal(signal.SIGHUP)
    draft.write_text("again")
signal.raise_signal(signal.SIGTERM)
signal.raise_signal(signal.SIGHUP)
assert seen == [1, 1]
"""
    assert run_script(script, tmp_path / "out.csv") == 0
    assert (tmp_path / "out.csv").read_text() == "again"


def test_another_thread_can_write(tmp_path):
    with ThreadPoolExecutor(1) as pool:
        pool.submit(write, tmp_path / "out.csv", "new").result()
    assert (tmp_path / "out.csv").read_text() == "new"


def write_pair(folder, second):
    write_together({folder / "a": b"new", folder / second: b"new"})


def test_files_take_their_places_together_or_not_at_all(tmp_path):
    with pytest.raises(ev.FileAccessError, match=r"missing.b: cannot write it"):
        write_pair(tmp_path, "missing/b")
    with pytest.raises(ev.FileAccessError, match=r"\.py.b: cannot write it"):
        write_pair(tmp_path, f"{__file__}/b")
    assert list(tmp_path.iterdir()) == []
    with ThreadPoolExecutor(1) as pool:
        pool.submit(write_pair, tmp_path, "b").result()
    assert {x.name: x.read_text() for x in tmp_path.iterdir()} == {"a": "new", "b": "new"}


@windows
@pytest.mark.parametrize("name", ["a", "b"])
def test_a_file_that_is_open_is_named_before_any_is_replaced(name, tmp_path):
    for each in "ab":
        (tmp_path / each).write_text("old")
    message = f"{name}: cannot write it: it is open in a program"
    with (tmp_path / name).open(), pytest.raises(ev.FileAccessError, match=message):
        write_pair(tmp_path, "b")
    assert {x.name: x.read_text() for x in tmp_path.iterdir()} == {"a": "old", "b": "old"}


@windows
def test_a_file_that_is_opened_while_its_draft_is_written_is_named(tmp_path):
    target = tmp_path / "out.csv"
    target.write_text("old")
    refused = pytest.raises(ev.FileAccessError, match="it is open in a program")
    with ExitStack() as viewer, refused, atomic_path(target):
        viewer.enter_context(target.open())
    assert (list(tmp_path.iterdir()), target.read_text()) == ([target], "old")


@pytest.mark.parametrize("name", ["SIGTERM", "SIGINT", pytest.param("SIGHUP", marks=posix)])
def test_a_stop_waits_for_the_last_rename(name, tmp_path):
    script = f"""
from pathlib import Path
from endvalue._base.files import write_together

signal.signal(signal.{name}, signal.SIG_DFL)
signal.signal(signal.SIGINT, signal.default_int_handler)
replace = Path.replace
Path.replace = lambda *paths: (replace(*paths), signal.raise_signal(signal.{name}))
write_together({{Path(sys.argv[1], name): b"new" for name in "abc"}})
Path(sys.argv[1], "went on").touch()
"""
    assert run_script(script, tmp_path, stderr=subprocess.DEVNULL) != 0
    assert {x.name: x.read_text() for x in tmp_path.iterdir()} == dict.fromkeys("abc", "new")


def test_a_file_that_is_saved_while_another_is_written_does_not_wait_for_it(tmp_path):
    """The results that are being written may come from a generator that saves its own files."""
    with atomic_path(tmp_path / "outer"):
        write(tmp_path / "inner", "new")
        assert (tmp_path / "inner").read_text() == "new"
