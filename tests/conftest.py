import os
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared():
    """The folder of real data, which is not ours to ship."""
    if not SHARED.is_dir():
        reason = "needs the real data in ../shared/data"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    return SHARED
