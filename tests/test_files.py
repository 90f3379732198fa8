import os
import sys

import pytest

import endvalue as ev
from endvalue._base.files import atomic_path, read_bytes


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


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX links and modes")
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
