"""How long a new user waits: wall time of whole commands, so run it on an idle machine."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

from benchmarks.measuring import Figure


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory(prefix="bittrue-") as folder:

        def seconds(*words: str) -> float:
            start_s = time.perf_counter()
            subprocess.run(
                [sys.executable, "-m", "bittrue", *words],
                cwd=folder,
                env=os.environ | {"BITTRUE_CACHE": f"{folder}/cache"},
                capture_output=True,
                check=True,
            )
            return time.perf_counter() - start_s

        yield Figure("demo, empty build cache", seconds("demo"), "s", at_most=180)
        yield Figure("demo, warm", min(seconds("demo") for _ in range(2)), "s", at_most=20)
        yield Figure("--help", min(seconds("--help") for _ in range(5)), "s", at_most=0.5)
