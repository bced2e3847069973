"""Reading logs: speed beside NumPy, growth with size, and refusing what is too large."""

import gzip
import io
import os
import resource
import struct
import subprocess
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measuring import Figure, processor_seconds
from bittrue.reports import Page, Plot
from bittrue_support.tables import limits, write_table
from firmware_model.battery import read_log

MEMORY_CAP_BYTES = 2 * 10**9
USUAL_ROWS = 100_000
HEADER = b"time_s,current_a,voltage_v\n"


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for layout, write in (("plain", write_plain), ("Maccor", _write_maccor)):
            usual_s, tenfold_s = (
                processor_seconds(partial(read_log, write(folder / layout, rows)))
                for rows in (USUAL_ROWS, 10 * USUAL_ROWS)
            )
            yield Figure(f"{layout} log, a million rows", tenfold_s, "s")
            yield Figure(f"{layout} log, ten times the rows", tenfold_s / usual_s, "×", at_most=12)
            if layout == "plain":
                peer = partial(np.loadtxt, folder / layout, delimiter=",", skiprows=1)
                yield Figure(
                    "plain log beside np.loadtxt", tenfold_s / processor_seconds(peer), "×"
                )
        slowest_s = max(
            processor_seconds(partial(_refused, make(folder / "large")), repeats=1)
            for make in TOO_LARGE.values()
        )
        yield Figure("slowest refusal under a 2 GB cap", slowest_s, "s", at_most=5)
        noise = np.random.default_rng(0).normal(size=(4, 10**6))
        page = Page("Noise", verdict="Four series of a million steps")
        page.stack(*(Plot("Noise").line(np.arange(10**6), series) for series in noise))
        page.write(folder / "report.html")
        size_mb = (folder / "report.html").stat().st_size / 1e6
        yield Figure("report of four series of a million steps", size_mb, "MB", at_most=5)


def convert_under_the_cap(path: Path) -> subprocess.CompletedProcess[str]:
    def cap() -> None:
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP_BYTES, MEMORY_CAP_BYTES))

    return subprocess.run(
        [sys.executable, "-m", "bittrue", "battery", "convert", path],
        preexec_fn=cap,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # Each thread reserves address space.
        capture_output=True,
        text=True,
        check=False,
    )


def _refused(path: Path) -> None:
    finished = convert_under_the_cap(path)
    if finished.returncode != 2 or "limit of" not in finished.stderr:
        raise AssertionError(finished.stderr)


def write_plain(path: Path, rows: int) -> Path:
    row = np.arange(rows)
    current_a = (np.sin(row / 50) * 3).round(5)
    voltage_v = (3.7 - 0.05 * current_a).round(5)
    write_table(path, {"time_s": row / 10, "current_a": current_a, "voltage_v": voltage_v})
    return path


def _write_maccor(path: Path, rows: int) -> Path:
    with path.open("w") as file:
        file.write("Rec#\tCyc#\tStep\tTestTime\tAmp-hr\tAmps\tVolts\tState\n")
        for row in range(rows):
            step, within = divmod(row, 1000)
            clock = f"{row // 86400}d {row // 3600 % 24:02}:{row // 60 % 60:02}:{row % 60:02}"
            state, voltage_v = (("D", 3.6), ("C", 3.8))[step % 2]
            file.write(f"{row}\t0\t{step}\t{clock}\t{within / 3600:.5f}\t1\t{voltage_v}\t{state}\n")
    return path


def _written(content: Callable[[], bytes], size: int | None = None) -> Callable[[Path], Path]:
    def make(path: Path) -> Path:
        path.write_bytes(content())
        if size:
            os.truncate(path, size)
        return path

    return make


def _workbook(sheet: bytes, repeats: int = 1, name: str = "xl/worksheets/sheet1.xml") -> bytes:
    packed = io.BytesIO()
    with (
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open(name, "w") as member,
    ):
        for _ in range(repeats):
            member.write(sheet)
    return packed.getvalue()


def _mat(claimed_bytes: int) -> bytes:
    variable = zlib.compress(struct.pack("<II", 14, claimed_bytes) + bytes(4096))
    return b"MATLAB 5.0".ljust(124) + b"\0\1IM" + struct.pack("<II", 15, len(variable)) + variable


def _npy(rows: int) -> bytes:
    start = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": (rows, 3)}
    np.lib.format.write_array_header_1_0(start, header)
    return start.getvalue()


_REPEATED_CELL = (
    b'<table:table><table:table-row table:number-rows-repeated="99999">'
    b'<table:table-cell table:number-columns-repeated="999" office:value="1"/>'
)

TOO_LARGE = {
    "rows": _written(lambda: HEADER + b"1,1,1\n" * (limits.MAX_ROWS + 1)),
    "blank rows": _written(lambda: HEADER + b"1,1,1\n" + b"\n" * 2 * limits.MAX_ROWS),
    "bytes": _written(lambda: HEADER + b"1,1,1\n" * 10**6, 3 * 2**30),
    "one line": _written(lambda: HEADER + b"1" * 10**8),
    "columns": _written(lambda: b"a," * 400_000 + HEADER + b"1," * 400_002 + b"1\n"),
    "gzip": _written(lambda: gzip.compress(HEADER) + gzip.compress(b"1,1,1\n" * 10**6) * 1000),
    "workbook": _written(lambda: _workbook(bytes(2**20), 401)),
    "far cell": _written(lambda: _workbook(b'<c r="A1"><v>1</v></c><c r="XFD999999"><v>1</v></c>')),
    "repeated cell": _written(lambda: _workbook(_REPEATED_CELL, name="content.xml")),
    "mat": _written(lambda: _mat(4 * 10**9)),
    "npy": _written(lambda: _npy(10**10)),
}
