import sys

import numpy as np
import pytest

from benchmarks.bench_files import HEADER, TOO_LARGE, convert_under_the_cap
from bittrue_support.tables import limits

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")

QUICK = ("columns", "far cell", "gzip", "mat")


@pytest.mark.parametrize(
    "kind",
    [kind if kind in QUICK else pytest.param(kind, marks=pytest.mark.slow) for kind in TOO_LARGE],
)
def test_what_is_too_large_is_refused_within_the_memory_cap(tmp_path, kind):
    finished = convert_under_the_cap(TOO_LARGE[kind](tmp_path / "log"))
    (tmp_path / "log").unlink()
    assert finished.returncode == 2, finished.stderr
    assert "limit of" in finished.stderr


@pytest.mark.slow
def test_the_longest_log_allowed_is_read_within_the_memory_cap(tmp_path):
    with (tmp_path / "log").open("wb") as file:
        file.write(HEADER.strip() + b",temperature_c,ah\n")
        for rows in np.arange(limits.MAX_ROWS).reshape(100, -1):
            file.write(",1,3.7,25,0\n".join([*map(str, rows.tolist()), ""]).encode())
    finished = convert_under_the_cap(tmp_path / "log")
    (tmp_path / "log").unlink()
    assert f"{limits.MAX_ROWS:,}" in finished.stdout, finished.stderr
