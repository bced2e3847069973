"""Tells a slip in a port map from a fault in the arithmetic, by trying the likely entries."""

from bisect import bisect_left
from dataclasses import replace
from pathlib import Path
from typing import Any

from rtl_tests.bench.plan import Case
from rtl_tests.module import Module
from rtl_tests.verification import bulk
from rtl_tests.verilator.loop import Loop

_STEPS = 200
_LATENCY_REACH = 8
_MOST_CYCLES_PER_STEP = 256


def port_map_hint(program: Path, module: Module, case: Case, seed: int) -> str | None:
    """An entry with which the first steps pass, if they fail as the module is driven now."""
    interface, first = module.interface, case.bursts[0]
    burst = replace(first, inputs=first.inputs[:_STEPS], expected=first.expected[:_STEPS])

    def passes(**entries: Any) -> bool:
        other = replace(module, interface=replace(interface, **entries))
        with Loop(program, seed=seed) as loop:
            return not bulk.compare(loop, other, replace(case, bursts=[burst])).failure

    def hint(entry: str) -> str:
        return f'the first {len(burst.inputs)} steps pass with "{entry}" in the port map'

    if passes():
        return None
    if interface.reset and passes(reset_active_low=not interface.reset_active_low):
        return hint(f"reset_active: {'high' if interface.reset_active_low else 'low'}")
    if interface.output_valid is None:
        given = interface.latency_cycles or 0
        for cycles in range(max(given - _LATENCY_REACH, 0), given + _LATENCY_REACH + 1):
            if passes(latency_cycles=cycles):
                return hint(f"latency_cycles: {cycles}")
    is_valid_only = interface.input_valid and not interface.input_ready
    if is_valid_only and passes(cycles_per_step=_MOST_CYCLES_PER_STEP):
        spacings = range(1, _MOST_CYCLES_PER_STEP + 1)
        least = bisect_left(spacings, True, key=lambda cycles: passes(cycles_per_step=cycles))
        return hint(f"cycles_per_step: {spacings[least]}")
    return None
