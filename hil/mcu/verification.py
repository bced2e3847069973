"""Checking that the firmware gives the model's bits."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from fixed_point import Design, FixedExecutor
from fixed_point.formats.format import Codes
from hil.mcu.executor import McuExecutor
from hil.mcu.figures import McuFigures


@dataclass(frozen=True)
class McuVerification:
    steps: int
    mismatches: int
    """Steps in which any output differs."""
    first_mismatch: str | None
    figures: McuFigures


def verify_on_mcu(
    mcu: McuExecutor, runs: Iterable[tuple[Mapping[int, int], Codes]]
) -> McuVerification:
    """Compares every output. A run starts from reset, with parameter codes by index and inputs."""
    model = FixedExecutor(mcu.design)
    steps, mismatches, first_mismatch = 0, 0, None
    for parameters, inputs in runs:
        for executor in (model, mcu):
            executor.reset()
            for index, code in parameters.items():
                executor.set_parameter_code(index, code)
        expected, found = model.run_codes(inputs), mcu.run_codes(inputs)
        wrong = np.flatnonzero((expected != found).any(axis=1))
        if len(wrong) and not first_mismatch:
            step = int(wrong[0])
            difference = _difference(mcu.design, expected[step], found[step])
            first_mismatch = f"step {steps + step}: {difference}"
        steps, mismatches = steps + len(inputs), mismatches + len(wrong)
    return McuVerification(steps, mismatches, first_mismatch, mcu.figures())


def _difference(design: Design, expected: Codes, found: Codes) -> str:
    column = int(np.argmax(expected != found))
    signal = design.graph.outputs[column]
    fmt = design.format_of(signal)
    model, firmware = int(expected[column]), int(found[column])
    return (
        f"{signal.name} is {fmt.to_bits(firmware):#x} in the firmware and {fmt.to_bits(model):#x} "
        f"in the model ({abs(fmt.from_bits(firmware) - fmt.from_bits(model))} LSB)"
    )
