import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bittrue_support.tables import Column, read_table, table_writer, write_table


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=50))
def test_floats_read_back_exactly(tmp_path_factory, numbers):
    path = tmp_path_factory.getbasetemp() / "floats.csv"
    write_table(path, {"x": np.array(numbers), "y": numbers})
    table = read_table(path, ["x", "y"])
    assert table["x"].tolist() == table["y"].tolist() == numbers


def test_text_is_no_formula_to_a_spreadsheet_and_reads_back(tmp_path):
    labels = ["=1+1", "@sum", 'a "b", c', "-x", "-3", "two\nlines", "'=a"]
    write_table(tmp_path / "t.csv", {"n": range(7), "label": labels})
    assert "0,'=1+1\n1,'@sum\n" in (tmp_path / "t.csv").read_text()
    assert read_table(tmp_path / "t.csv", [Column("label", kind="text")]).text("label") == labels


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("old")
    with pytest.raises(ValueError, match="differ"), table_writer(path, ["a", "b"]) as write:
        write({"a": [1], "b": [2]})
        write({"a": [1], "b": []})
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
