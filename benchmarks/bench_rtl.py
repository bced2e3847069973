"""How fast RTL is verified: the figures of docs/verification.md."""

import subprocess
import sys
from collections.abc import Iterator

from benchmarks.measuring import Figure, processor_seconds
from firmware_model.battery import soc_model
from fixed_point import emit_rtl
from rtl_tests import RtlExecutor

_STEPS = 1_000_000


def measure() -> Iterator[Figure]:
    command = [sys.executable, "-m", "bittrue", "verify", "soc", "--steps"]

    def verify(steps: int) -> None:
        subprocess.run([*command, str(steps)], check=True, capture_output=True)

    verify(100)  # Builds it.
    whole_s = processor_seconds(lambda: verify(_STEPS), repeats=2)
    yield Figure("verify soc, a million steps, once built", whole_s, "s", at_most=10)
    yield Figure(
        "verify soc, 100 steps, once built", processor_seconds(lambda: verify(100), 2), "s"
    )

    model = soc_model()
    assert model.scenario is not None
    scenario = model.scenario(0, _STEPS // 4)
    loop_s = processor_seconds(lambda: model.run(scenario, RtlExecutor), repeats=2)
    cycles = scenario.steps * emit_rtl(model.design).cycles_per_step
    yield Figure("RtlExecutor on soc", cycles / loop_s / 1e6, "million cycles/s")
