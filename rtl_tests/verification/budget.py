"""How much is simulated when nobody has said, so that a large design takes minutes, not hours."""

from rtl_tests.module import Module

USUAL_STEP_CYCLES = 4
"""Stands in where a module does not state its own."""

_BYTE_CYCLES = 2 * 10**11
"""A cycle costs about as much as the RTL is long. This many take some ten seconds."""
_COCOTB_CYCLES = 15_000
_LEAST_STEPS = 8
_MOST_COCOTB_STEPS = 2_000


def affordable_steps(module: Module, simulator: str) -> int:
    cycles = module.interface.cycles_per_step
    size = sum(map(len, module.emitted.files.values())) if module.emitted else 1
    steps = max(_BYTE_CYCLES // (size * (cycles or USUAL_STEP_CYCLES)), _LEAST_STEPS)
    return steps if simulator == "verilator" else min(steps, steps_for_cocotb(cycles))


def steps_for_cocotb(cycles_per_step: int | None) -> int:
    """As much of a scenario as cocotb runs in a few seconds."""
    steps = _COCOTB_CYCLES // (cycles_per_step or USUAL_STEP_CYCLES)
    return min(max(steps, _LEAST_STEPS), _MOST_COCOTB_STEPS)
