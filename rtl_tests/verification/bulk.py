"""Runs a case on the Verilator loop: to compare it, to trace it, or to record its waves."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from bittrue_support.progress import progress
from fixed_point.formats.format import Codes
from rtl_tests.bench.plan import Burst, Case
from rtl_tests.module import Module, RtlFault
from rtl_tests.verification.planner import Planner
from rtl_tests.verification.result import Check, Mismatch
from rtl_tests.verilator.loop import Loop

RUNNER = "Verilator loop"
_MOST_ERRORS_KEPT = 2_000


def compare(loop: Loop, module: Module, case: Case) -> Check:
    slots = module.interface.outputs
    steps, mismatches, first, fault = 0, 0, None, None
    errors_lsb: list[int] = []
    try:
        loop.connect(module.interface)
        with progress(f"{module.sources.top}: {case.name}", case.steps) as advance:
            for found, expected in _outputs(loop, case):
                differs, row = found != expected, 0
                mismatches += int(np.count_nonzero(differs.any(axis=1)))
                if first is None and mismatches:
                    row, column = np.argwhere(differs)[0]
                    codes = found[row, column], expected[row, column]
                    first = Mismatch.at(steps + row, slots[column], *codes)
                if first:
                    rows = slice(row, row + _MOST_ERRORS_KEPT - len(errors_lsb))
                    errors_lsb += (found[rows, column] - expected[rows, column]).tolist()
                steps += len(found)
                advance(len(found))
    except RtlFault as error:
        mismatches, fault = mismatches + 1, f"step {steps}: {error}"
    failure = str(first) if first else fault
    return Check(case.name, RUNNER, steps, mismatches, failure, first, tuple(errors_lsb))


def first_difference(
    loop: Loop, module: Module, case: Case, planner: Planner, last_step: int
) -> Mismatch | None:
    """The first probed wire to leave the model's trace, by step and then by order of evaluation."""
    loop.connect(module.interface, module.probes, module.sources.top)
    columns, step = [probe.column for probe in module.probes], 0
    with suppress(RtlFault):
        for index, (burst, inputs) in enumerate(_started(loop, case, last_step + 1)):
            planner.prepare_model(burst, is_first=index == 0)
            for found in (block.codes for block in loop.blocks(inputs) if block.is_probes):
                expected = planner.model.trace_codes(inputs[: len(found)])[1][:, columns]
                if len(wrong := np.argwhere(found != expected)):
                    row, column = wrong[0]
                    slot = module.probes[column].slot
                    return Mismatch.at(step + row, slot, found[row, column], expected[row, column])
                step, inputs = step + len(found), inputs[len(found) :]
    return None


def record(program: Path, module: Module, case: Case, steps: range, seed: int, path: Path) -> None:
    """Writes the waves of some steps."""
    with Loop(program, seed=seed, waves=path) as loop, suppress(RtlFault):
        loop.connect(module.interface)
        loop.record_from(steps.start)
        for _, inputs in _started(loop, case, steps.stop):
            for _ in loop.blocks(inputs):
                pass


def _outputs(loop: Loop, case: Case) -> Iterator[tuple[Codes, Codes]]:
    """Blocks of the module's outputs, each with the model's."""
    for burst, inputs in _started(loop, case, case.steps):
        start = 0
        for block in loop.blocks(inputs):
            yield block.codes, burst.expected[start : start + len(block.codes)]
            start += len(block.codes)


def _started(loop: Loop, case: Case, steps: int) -> Iterator[tuple[Burst, Codes]]:
    """Readies the module for each burst in turn, and gives its share of the first `steps`."""
    for burst in case.bursts:
        if steps <= 0:
            return
        (loop.reset if burst.reset else loop.set_parameters)(burst.parameters)
        yield burst, burst.inputs[:steps]
        steps -= len(burst.inputs)
