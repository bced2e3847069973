"""The bench at work: opening it, running a procedure on it, and replaying a recording."""

from hil.bench.bench import Bench
from hil.bench.pacing import Tick
from hil.bench.power import Measurement, Power
from hil.bench.procedure import Procedure
from hil.bench.replaying import Replay, replay
from hil.bench.running import Run, run_procedure
from hil.bench.session import open_bench
from hil.bench.simulated import ServedBench

__all__ = [
    "Bench",
    "Measurement",
    "Power",
    "Procedure",
    "Replay",
    "Run",
    "ServedBench",
    "Tick",
    "open_bench",
    "replay",
    "run_procedure",
]
