"""The HIL bench on virtual devices: the paper's experiment, a real-time loop, and memory."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measuring import Figure, processor_seconds
from firmware_model.battery import DEMO_CELL
from hil.recording import Recording

# Not getrusage, whose peak starts from the parent's.
_WITH_PEAK_MEMORY = """
import sys
from bittrue.cli import main
status = main(sys.argv[1:])
print(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0])
sys.exit(status)
"""


def run(folder: Path, words: str) -> dict[str, Any]:
    """`bench run` on the built-in virtual bench, in a process of its own."""
    command = [sys.executable, "-c", _WITH_PEAK_MEMORY, "bench", "run", *words.split(), "--json"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    result, peak_kib = done.stdout.splitlines()
    return {**json.loads(result), "peak_mib": int(peak_kib) / 1024}


def experiment(folder: Path) -> Iterator[Figure]:
    done: dict[str, Any] = {}
    started_s = time.monotonic()
    used_s = processor_seconds(lambda: done.update(run(folder, "characterise")), repeats=1)
    yield Figure("characterise, wall time", time.monotonic() - started_s, "s", at_most=120)
    yield Figure("characterise, processor time", used_s, "s")
    recording = Recording(folder / done["recording"])
    yield Figure("simulated time", recording.last_event("end")["t"] / 3600, "h")
    yield Figure("samples", done["samples"])
    yield Figure("recording", recording.path.stat().st_size / done["samples"], "bytes a sample")
    results = done["results"]
    for name, most in (("r0_ohm", 3), ("capacity_ah", None)):
        error = abs(results[name] / getattr(DEMO_CELL, name) - 1)
        yield Figure(f"error of {name}", 100 * error, "%", at_most=most)
    yield Figure("SoC error after 10 min, RMS", 100 * results["soc_rms_error"], "%")
    yield Figure(
        "SoC error after 10 min, worst", 100 * results["soc_worst_error"], "%", at_most=1.5
    )
    yield Figure("firmware steps equal to the model's", done["checked_steps"], at_least=3600)


def real_time(folder: Path) -> Iterator[Figure]:
    done = run(folder, "profile --speed 1 --period-s 0.1 --duration-s 60")
    yield Figure("10 Hz for 60 s: jitter", 1e3 * done["jitter_s"], "ms")
    yield Figure("worst lateness", 1e3 * done["worst_lateness_s"], "ms")
    yield Figure("missed deadlines", done["missed_deadlines"])
    # Each tick begins by asking the thermometer. The first request is from before the loop.
    records = (record for _, record in Recording(folder / done["recording"]).records())
    asked = (it for it in records if (it.get("to"), it.get("text")) == ("thermometer", "READ?\n"))
    began_s = np.array([record["t"] for record in asked][1:])
    began_s -= began_s[0]
    # A busy machine makes ticks late, never early, so the grid shows in the earliest of them.
    phase_s = (began_s + 0.03) % 0.1
    drift_s = np.percentile(phase_s[-100:], 10) - np.percentile(phase_s[:100], 10)
    yield Figure("drift from the first 100 ticks to the last", 1e3 * abs(drift_s), "ms", at_most=5)
    yield Figure("from the first tick to the last", began_s[-1], "s", at_least=59.9, at_most=60.2)


def memory(folder: Path) -> Iterator[Figure]:
    def to_and_fro(duration_s: int) -> dict[str, Any]:
        rows = (f"{at_s},{2 if at_s % 60 else -2}\n" for at_s in range(0, duration_s + 1, 30))
        (folder / "profile.csv").write_text("time_s,current_a\n" + "".join(rows))
        return run(folder, "profile --file profile.csv --out samples.csv")

    usual, long = to_and_fro(1800), to_and_fro(18000)
    yield Figure("peak memory, 1,800 samples", usual["peak_mib"], "MiB")
    yield Figure("peak memory, 18,000 samples", long["peak_mib"], "MiB")
    yield Figure("ratio of samples", long["samples"] / usual["samples"], at_least=9.9)
    yield Figure("ratio of peak memory", long["peak_mib"] / usual["peak_mib"], at_most=1.05)


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        for part in (real_time, memory, experiment):
            yield from part(Path(folder))
