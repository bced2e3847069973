import gzip
import zipfile

import numpy as np
import pytest

from bittrue_support import InputError
from bittrue_support.tables import Column, read_header, read_table, stream_table

COLUMNS = [Column("time_s", unit="s"), Column("voltage_v", ("u",), unit="V")]
CLEAN = "time_s,voltage_v\n0.5,4.125\n1.5,4.0\n2.5,-3.75\n"
EXPECTED = [[0.5, 4.125], [1.5, 4.0], [2.5, -3.75]]


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "cell.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


def values(path, columns=COLUMNS, **options):
    table = read_table(path, columns, **options)
    return table.stacked(*table.columns).tolist()


AS_SAVED = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page": ("Prüfung bei 25 °C\n" + CLEAN).encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "bars": CLEAN.replace(",", " | "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted commas": 'time_s,voltage_v\n"0,5","4,125"\n"1,5","4,0"\n"2,5","-3,75"\n',
    "upper case": CLEAN.upper(),
    "title": "Cell 7, time_s and voltage_v\nsep=,\n\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,\n"),
    "comments": "# " + CLEAN.replace("1.5", "# paused\n1.5"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "total": "note,time_s,voltage_v\na,0.5,4.125\nb,1.5,4\nc,2.5,-3.75\nTotal,4.5,4.375\n",
    "wide brackets": CLEAN.replace("time_s", "Time\uff08s\uff09"),
    "header again": CLEAN.replace("1.5", "time_s,voltage_v\n1.5"),
    "other order": "note,U [V],Time (s)\na,4.125,0.5\nb,4,1.5\nc,-3.75,2.5\n",
    "other units": "time/ms,Voltage (mV)\n500,4125\n1500,4000\n2500,-3750\n",
    "unit row": "Time,Voltage\n[ms],[mV]\n500,4125\n1500,4000\n2500,-3750\n",
    "clock": "Time,voltage_v\n0:00:00.5,4.125\n0:00:01.5,4\n0:00:02.5,−3.75\n",
}


@pytest.mark.parametrize("form", AS_SAVED)
def test_a_file_as_people_save_it_reads_like_the_clean_one(saved, form):
    assert values(saved(AS_SAVED[form])) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "cell.csv: is empty"),
        ("time_s,voltage_v\n", "line 1: the header has no rows of data"),
        ("time_s,amps\n1,2\n", 'no column for voltage_v among "time_s", "amps"'),
        (CLEAN.replace("4.0", '"4,1V2"'), 'line 3: voltage_v "4,1V2" is not a number'),
        (CLEAN.replace("4.0", ""), "line 3: voltage_v is empty"),
        (CLEAN.replace("4.0", "nan"), 'line 3: voltage_v "nan" is not a number'),
        (CLEAN.replace("4.0", "1e999"), "line 3: .* is too large"),
        (CLEAN.replace("4.0", "4,0"), "line 3: .*cells"),
        (CLEAN.replace("4.0", '"4.0'), "line 3: a quote opens here"),
        ("time_s,voltage (A)\n1,2\n", "must be in one of v, mv"),
        ("time_s,voltage_v,voltage_v\n1,2,3\n", "could both be voltage_v"),
        ('time_s,voltage_v\n1,"4,125"\n', "decimal or its thousands mark"),
        (bytes(range(256)) * 9, "is a binary file"),
    ],
)
def test_bad_input_is_named_with_its_line(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_table(saved(content), COLUMNS)


def test_integers_keep_every_bit_and_text_stays_text(saved):
    columns = [Column("stamp", kind="integer"), Column("id", kind="text")]
    table = read_table(saved(f"stamp,id\n{2**62 + 1},007\n0xFF,A b\n"), columns)
    assert table.integers("stamp").tolist() == [2**62 + 1, 255]
    assert table.text("id") == ["007", "A b"]


def test_optional_columns_and_gaps(saved):
    columns = ["a", Column("b", gaps=True), Column("c", required=False)]
    table = read_table(saved("a,b\n1,\n2,3\n"), columns)
    np.testing.assert_array_equal(table["b"], [np.nan, 3])
    assert "c" not in table


def test_a_caller_can_blame_a_row(saved):
    table = read_table(saved("title\n\n" + CLEAN), COLUMNS)
    with pytest.raises(InputError, match=r"cell\.csv line 6: is negative"):
        table.require(table["voltage_v"] > 0, "is negative")


def test_a_file_without_header_is_read_only_where_the_caller_allows_it(saved):
    path = saved("1 2 3\n4 5 6\n")
    assert values(path, ["x", "y", "z"], headerless=True) == [[1, 2, 3], [4, 5, 6]]
    with pytest.raises(InputError, match="has no header"):
        read_table(path, ["x", "y", "z"])


def test_headings_can_be_listed(saved):
    assert read_header(saved("Run 4\n" + CLEAN)).names == ("time_s", "voltage_v")


def test_pieces_add_up_to_the_whole(saved):
    path = saved("a,b\n" + "".join(f"{row},{row / 8}\n" for row in range(250_000)))
    pieces = list(stream_table(path, ["a", "b"]))
    assert len(pieces) > 2
    assert np.array_equal(np.concatenate([piece["a"] for piece in pieces]), np.arange(250_000))
    assert pieces[-1].lines[-1] == 250_001


def test_an_open_document_sheet(tmp_path):
    def cell(value):
        if isinstance(value, str):
            opening = '<table:table-cell office:value-type="string">'
            return f"{opening}<text:p>{value}</text:p></table:table-cell>"
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    rows = [["time_s", "voltage_v"], *EXPECTED]
    content = "".join(
        f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows
    )
    content += '<table:table-row table:number-rows-repeated="1048572">'
    content += '<table:table-cell table:number-columns-repeated="1024"/></table:table-row>'
    with zipfile.ZipFile(tmp_path / "log.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        book.writestr("content.xml", f'<table:table table:name="A">{content}</table:table>')
    assert values(tmp_path / "log.ods") == EXPECTED


@pytest.mark.parametrize("days", ["", "2d "])
def test_clocks_read_the_same_in_bulk_and_one_by_one(saved, days):
    rows = "".join(f"{days}23:59:{second}.25,1\n" for second in range(60))
    expected = [[bool(days) * 172_800 + 86_340.25 + second, 1] for second in range(60)]
    assert values(saved("time_s,voltage_v\n" + rows)) == expected
    assert values(saved("time_s,voltage_v\n" + rows + "7,1\n")) == [*expected, [7, 1]]
