import pytest

from bittrue_support import InputError
from bittrue_support.atomic import replacing, write_text


def test_a_failed_write_keeps_the_old_file_and_leaves_no_scratch(tmp_path):
    path = tmp_path / "out.csv"
    write_text(path, "good")
    with pytest.raises(KeyboardInterrupt), replacing(path) as scratch:
        scratch.write_text("par")
        raise KeyboardInterrupt
    assert path.read_text() == "good"
    assert list(tmp_path.iterdir()) == [path]


def test_an_unwritable_place_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=r"out\.csv: cannot be written"):
        write_text(tmp_path / "file" / "out.csv", "text")
    with pytest.raises(InputError, match="is a folder"):
        write_text(tmp_path, "text")
