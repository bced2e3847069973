"""Whatever is done to a file, its reader gives a result or an `InputError`, and no warning."""

import gzip
import io
import os
import random
import warnings
import zipfile

import numpy as np
import pytest
from scipy.io import savemat

from bittrue_support import InputError
from bittrue_support.arrays import read_arrays
from bittrue_support.tables import Column, read_header, read_table
from bittrue_support.yaml_files import load_yaml
from firmware_model.battery.logs import read_export
from tests.firmware_model.battery.logs.test_layouts import ARBIN, ARBIN_ROWS, LAYOUTS, workbook

ROUNDS = int(os.environ.get("BITTRUE_FUZZ_ROUNDS", 120))
SPLINTERS = [
    *(bytes([byte]) for byte in b"\0\t\n\r \"#%&'()*,-./09:;<=>[]e{|}~\xff"),
    *(b"\n\n", b"1e308", b"-1e308", b"1e-320", b"nan", b"9" * 30, b"\xff\xfe", b"!!", b"<<: "),
    *("٣".encode(), "\u2028".encode(), b"00:00:00", b"1,000", b"0x"),
]


def damaged(content, chance):
    data = bytearray(content)
    for _ in range(chance.choice([1, 1, 2, 5, 20])):
        at = chance.randrange(min(len(data), chance.choice([300, len(data)])) + 1)
        match chance.randrange(8):
            case 0:
                del data[at:]
            case 1:
                del data[at : at + chance.randrange(60)]
            case 2:
                data[at:at] = data[chance.randrange(len(data) + 1) :][:80]
            case 3:
                data[at : at + 1] = chance.randbytes(1)
            case _:
                data[at : at + chance.randrange(3)] = chance.choice(SPLINTERS)
    return bytes(data)


def survives(path, contents, *readers):
    outcomes = set()
    for content in contents:
        path.write_bytes(content)
        for read in readers:
            with warnings.catch_warnings(action="error"):
                try:
                    read(path)
                    outcomes.add("read")
                except InputError as error:
                    assert str(error).startswith(str(path)) and len(str(error)) < 1500
                    outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def test_text_exports(tmp_path):
    chance = random.Random(1)
    split = [content.encode().splitlines(keepends=True) for content in LAYOUTS.values()]
    seeds = [b"".join(lines[:15] + lines[15::25]) for lines in split]
    contents = (damaged(chance.choice(seeds), chance) for _ in range(3 * ROUNDS))
    survives(tmp_path / "log", contents, read_export)


def test_small_tables(tmp_path):
    chance = random.Random(2)
    seeds = [b'x,y,id\n1,2.5,a\n3,"4.5",b\n', b"# x y\n1 2\n3 4,5\n", b"x;y\n[m];[mm]\n1;2,5\n"]
    seeds += [gzip.compress(seeds[0], mtime=0), seeds[0].decode().encode("utf-16")]
    columns = [Column("x", kind="integer"), Column("y", unit="m", gaps=True)]
    columns.append(Column("id", kind="text", required=False))
    contents = (damaged(chance.choice(seeds), chance) for _ in range(5 * ROUNDS))
    survives(
        tmp_path / "table",
        contents,
        read_header,
        lambda path: read_table(path, columns, headerless=True),
    )


def test_workbooks(tmp_path):
    chance = random.Random(3)
    book = workbook(tmp_path / "book", {"Channel": [ARBIN, *ARBIN_ROWS[55:65]]}).read_bytes()

    def with_a_damaged_part():
        packed = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(book)) as old, zipfile.ZipFile(packed, "w") as new:
            chosen = chance.choice(["sheet1.xml", "sheet1.xml", "workbook.xml", "Strings.xml"])
            for name in old.namelist():
                part = old.read(name)
                new.writestr(name, damaged(part, chance) if name.endswith(chosen) else part)
        return packed.getvalue()

    contents = [with_a_damaged_part() for _ in range(ROUNDS)]
    contents += [damaged(book, chance) for _ in range(ROUNDS)]
    survives(tmp_path / "log", contents, read_export)


@pytest.mark.parametrize("kind", ["mat", "packed mat", "npz", "npy"])
def test_arrays(tmp_path, kind):
    chance, saved = random.Random(4), io.BytesIO()
    log = {"time": np.arange(20.0), "current": np.ones(20), "voltage": np.linspace(4, 3, 20)}
    if kind == "npz":
        np.savez(saved, **log)
    elif kind == "npy":
        np.save(saved, np.rec.fromarrays(log.values(), names=list(log)))
    else:
        savemat(saved, {"log": log | {"name": "cell"}}, do_compression=kind != "mat")
    contents = [saved.getvalue(), *(damaged(saved.getvalue(), chance) for _ in range(ROUNDS))]
    survives(tmp_path / "log", contents, read_arrays, read_export)


def test_yaml(tmp_path):
    chance = random.Random(5)
    seed = b"format_version: 1\na: &x {b: [1, 2e3, 'c']}\nd:\n  <<: *x\n  e: |\n    text\n"
    survives(tmp_path / "file", (damaged(seed, chance) for _ in range(3 * ROUNDS)), load_yaml)
