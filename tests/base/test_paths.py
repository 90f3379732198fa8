import pandas as pd
import pytest

import endvalue as ev
from endvalue.readers.detd import read_detd
from endvalue.readers.vverd import read_vverd


def write_vverd(path):
    ev.write_vverd(path, ev.WaterValues([2, 1]))


@pytest.mark.parametrize("call", [ev.read_model, read_detd, read_vverd, write_vverd])
@pytest.mark.parametrize("given", [None, 3, pd.DataFrame({"a": [1]}), "a\0b"])
def test_what_is_no_path_is_refused(call, given):
    with pytest.raises(ev.InputError, match="expected the path of a file"):
        call(given)


def test_an_empty_model_file_is_named_as_empty(tmp_path):
    (tmp_path / "a.npz").touch()
    with pytest.raises(ev.FileFormatError, match=r"a\.npz.*it is empty"):
        ev.read_model(tmp_path / "a.npz")
