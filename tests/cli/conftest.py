import pytest

from command_line import CURVE, LAKES, write


@pytest.fixture
def lakes(tmp_path, monkeypatch):
    """The two inputs of a small study, in a current folder of the test's own."""
    monkeypatch.chdir(tmp_path)
    write(lakes=LAKES, curve=CURVE)
    return "lakes.csv", "curve.csv"
