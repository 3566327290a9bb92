import errno
import os

import pytest

from pyoi.base import InputError
from pyoi.io.atomic import replacing


def write_then_fail(path, failure):
    with replacing(path) as temporary:
        temporary.write_text("half")
        raise failure


def test_success_replaces_the_file_with_ordinary_permissions(tmp_path):
    path = tmp_path / "a.nc"
    path.write_text("old")
    mode = path.stat().st_mode
    with replacing(path) as temporary:
        assert temporary.suffix == ".nc"
        temporary.write_text("new")
    assert (path.read_text(), path.stat().st_mode, os.listdir(tmp_path)) == ("new", mode, ["a.nc"])


@pytest.mark.parametrize(
    ("failure", "seen"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "No space"), InputError)],
)
def test_failure_keeps_the_earlier_file(tmp_path, failure, seen):
    path = tmp_path / "a.nc"
    path.write_text("old")
    with pytest.raises(seen):
        write_then_fail(path, failure)
    assert (path.read_text(), os.listdir(tmp_path)) == ("old", ["a.nc"])


def test_missing_folder_and_folder_as_file(tmp_path):
    with pytest.raises(InputError, match="no folder"):
        write_then_fail(tmp_path / "absent" / "a.nc", AssertionError())
    with pytest.raises(InputError, match="name a file"):
        write_then_fail(tmp_path, AssertionError())


def test_a_link_is_written_through(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "real")
    with replacing(tmp_path / "link") as temporary:
        temporary.write_text("new")
    assert (tmp_path / "real").read_text() == "new"
