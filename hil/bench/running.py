"""Running a procedure from start to end."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from bittrue_support import BittrueError, DeviceError
from hil.bench.catalogue import make_procedure
from hil.bench.session import open_bench
from hil.config import BenchConfig
from hil.recording.journal import Row
from hil.safety.shutdown import States
from hil.safety.signals import Interrupted

if TYPE_CHECKING:
    from fixed_point import Target


@dataclass
class Run:
    procedure: str
    results: Mapping[str, object] = field(default_factory=dict)
    figures: Mapping[str, float] = field(default_factory=dict)
    """Samples, the loop's timing, and the steps of the firmware that were checked."""
    outputs: States = field(default_factory=dict)
    error: BittrueError | None = None
    """What stopped the run early."""

    @property
    def passed(self) -> bool:
        return self.error is None and bool(self.results.get("passed", True))


def run_procedure(
    config: BenchConfig,
    name: str,
    options: Mapping[str, object] | None = None,
    *,
    record: Path | None = None,
    target: "Target | None" = None,
    watcher: Callable[[Row], None] | None = None,
) -> Run:
    """Runs a built-in procedure, or `file.py:Class`. What stops it is in the result's `error`."""
    procedure = make_procedure(name, options or {})
    header = {"procedure": name, "options": procedure.options.model_dump(mode="json")}
    run, bench = Run(name), None
    try:
        with open_bench(config, procedure.roles, record=record, header=header) as bench:
            bench.target, bench.watcher = target, watcher or bench.watcher
            run.results = procedure.run(bench)
            bench.conclude(run.results)
    except Interrupted as signal:
        run.error = DeviceError(str(signal))
    except BittrueError as error:
        run.error = error
    if bench:
        run.figures, run.outputs = bench.figures(), bench.output_states
    return run
