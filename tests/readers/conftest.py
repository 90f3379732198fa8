import pytest


@pytest.fixture
def file(tmp_path):
    """Writes text to a file, and gives its path."""

    def file(text, name="table.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return file
