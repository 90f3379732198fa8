import pytest

import endvalue as ev
from detd_text import detd, module


@pytest.mark.parametrize("saved_as", ["utf-8", "utf-16"])
@pytest.mark.parametrize(("name", "opened_as"), [("ÆØÅ æøå", "latin-1"), ("LÆR sjø", "cp1252")])
def test_dos_names_survive_an_editor_that_saves_unicode(tmp_path, name, opened_as, saved_as):
    path = tmp_path / "North.DETD"
    content = detd(module(1, name, 10, 1.0)).encode("cp865")
    path.write_bytes(content.decode(opened_as).encode(saved_as))
    assert ev.read_reservoirs(path).names == (name,)
