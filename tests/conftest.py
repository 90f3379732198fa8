import gc
from pathlib import Path

import pytest

import endvalue as ev

SHARED = Path(__file__).resolve().parents[2] / "shared"


def pytest_collection_finish():
    """Keeps the garbage collector from going through all the imported libraries again and again."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session")
def shared():
    """The folder of real data, which is not ours to ship."""
    if not SHARED.is_dir():
        pytest.skip("needs the real data in ../shared/data")
    return SHARED / "data"


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """A test on the real data must not skip when that is there."""
    report = yield
    if report.skipped and SHARED.is_dir() and "shared" in getattr(item, "fixturenames", ()):
        report.outcome = "failed"
        report.longrepr = f"skipped although ../shared is present: {report.longrepr}"
    return report


@pytest.fixture
def study(tmp_path):
    """A folder with the demo study's files."""
    ev.demo.write(tmp_path / "study")
    return tmp_path / "study"


@pytest.fixture
def file(tmp_path):
    """Writes text to a file, and gives its path."""

    def file(text, name="table.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return file
