import os
from pathlib import Path

import pytest

import endvalue as ev

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared():
    """The folder of real data, which is not ours to ship."""
    if not SHARED.is_dir():
        reason = "needs the real data in ../shared/data"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    return SHARED


@pytest.fixture
def study(tmp_path):
    """A folder with the demo study's files."""
    ev.demo.write(tmp_path / "study")
    return tmp_path / "study"
