"""Runs the cocotb bench in a process of its own, from the same files that `export` gives away."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bittrue_support import BittrueError, InputError, ToolError
from bittrue_support.progress import progress
from rtl_tests import bench
from rtl_tests.bench.plan import Plan
from rtl_tests.module import RtlFault, stuck_after_s

_POLL_S = 0.2
_WAVE_SUFFIXES = (".vcd", ".fst", ".ghw", ".wlf")
_COMPLAINT = re.compile(r"^(.+?\.(?:s?vh?|vhdl?)):(\d+):(?:\d+:)? *(?!warning)(.+)$", re.MULTILINE)
_PACKAGES = {"icarus": "iverilog", "ghdl": "ghdl", "nvc": "nvc"}


@dataclass(frozen=True)
class BenchRun:
    notes: Mapping[str, Any]
    """What each case that ended wrote about itself."""
    stop: str | None
    """Why the simulator ended early, if it did."""
    waves: Path | None
    coverage: Path


def bench_files(plan: Plan) -> dict[str, str]:
    """A package that runs with `python -m bench`."""
    modules = sorted(Path(bench.__file__).parent.glob("*.py"))
    files = {f"bench/{path.name}": path.read_text(encoding="utf-8") for path in modules}
    return files | {"bench/plan.json": plan.to_json()}


def run_bench(
    plan: Plan, simulator: str, folder: Path, *, program: Path | None = None, waves: bool = False
) -> BenchRun:
    """Works in the new `folder`. `program` is a simulator that is already built."""
    build = folder / "build"
    build.mkdir(parents=True)
    (folder / "bench").mkdir()
    for name, text in bench_files(plan).items():
        (folder / name).write_text(text, encoding="utf-8")
    # -P keeps the working folder, where $readmemh must look, from shadowing any module.
    command = [sys.executable, "-P", "-m", "bench", "--sim", simulator]
    command += ["--waves"] if waves else []
    if program:
        shutil.copy(program, build / plan.sources.top)
        command.append("--built")
    with progress(f"{plan.sources.top}: cocotb on {simulator}", len(plan.cases) or 1) as advance:
        is_stuck = _run_watched(command, folder, build / "heartbeat", advance)
    log = (folder / "log").read_text(encoding="utf-8", errors="replace")
    notes = {path.stem: json.loads(path.read_text("utf-8")) for path in build.glob("*.json")}
    heartbeat = build / "heartbeat"
    if not (notes or is_stuck or (heartbeat.exists() and heartbeat.stat().st_size)):
        raise _failure_to_start(log, simulator, plan.sources.top)
    errors = [line.strip() for line in log.splitlines() if re.search("error|fatal", line, re.I)]
    stop = RtlFault.stuck() if is_stuck else f"the simulation stopped: {next(iter(errors), '')}"
    recorded = (path for path in build.iterdir() if path.suffix in _WAVE_SUFFIXES)
    return BenchRun(notes, str(stop), next(recorded, None), build / "coverage.dat")


def _run_watched(
    command: list[str], folder: Path, heartbeat: Path, advance: Callable[[float], None]
) -> bool:
    """Returns whether the simulator had to be stopped because its time stood still."""
    environment = {name: value for name, value in os.environ.items() if not _steers_cocotb(name)}
    paths = [str(folder), *filter(None, [environment.get("PYTHONPATH")])]
    with (folder / "log").open("wb") as log:
        process = subprocess.Popen(
            command,
            env=environment | {"PYTHONPATH": os.pathsep.join(paths)},
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
    try:
        beats, done, last_beat_s = -1, 0, time.monotonic()
        while True:
            with suppress(subprocess.TimeoutExpired):
                process.wait(_POLL_S)
                return False
            # The file appears when the build is over, and a build may take any time.
            size = heartbeat.stat().st_size if heartbeat.exists() else -1
            if size != beats or size < 0:
                done, before = len(list(heartbeat.parent.glob("*.json"))), done
                advance(done - before)
                beats, last_beat_s = size, time.monotonic()
            elif time.monotonic() - last_beat_s > stuck_after_s():
                return True
    finally:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def _steers_cocotb(variable: str) -> bool:
    """A setting meant for the user's own tests, such as a filter that would skip ours."""
    return variable.startswith("COCOTB_") or variable in ("WAVES", "GUI")


def _failure_to_start(log: str, simulator: str, top: str) -> BittrueError:
    if "executable not found" in log:
        package = (
            f' (on Debian, the package "{_PACKAGES[simulator]}")' if simulator in _PACKAGES else ""
        )
        return ToolError(f"the simulator {simulator} is not on PATH{package}")
    if "the build failed" in log:
        if "Unable to find the root module" in log:
            return InputError(f'there is no module "{top}" in the sources')
        if complaints := _COMPLAINT.findall(log)[:3]:
            lines = (
                InputError.at(os.path.relpath(file), int(at), why) for file, at, why in complaints
            )
            return InputError("\n".join(map(str, lines)))
    return ToolError("\n".join([f"cocotb did not start on {simulator}", *log.splitlines()[-15:]]))
