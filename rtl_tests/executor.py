"""The emitted RTL as an executor."""

import numpy as np

from bittrue_support.progress import progress
from fixed_point import BitTrueExecutor, Design, emit_rtl
from fixed_point.formats.format import Codes
from rtl_tests.module import Module
from rtl_tests.verilator.build import build_model
from rtl_tests.verilator.loop import Loop

_LEAST_STEPS_SHOWN = 1000


class RtlExecutor(BitTrueExecutor):
    """Simulates the design's RTL with Verilator. Without `multipliers` it is `parallel`."""

    def __init__(self, design: Design, multipliers: int | None = None) -> None:
        super().__init__(design)
        module = Module.from_emitted(design, emit_rtl(design, multipliers))
        self._loop = Loop(build_model(module.sources, only_ports=module.lean_ports).loop_program())
        self._loop.connect(module.interface)
        self.reset()

    def reset(self) -> None:
        self._loop.reset()

    def set_parameter_code(self, index: int, code: int) -> None:
        self._loop.set_parameters({index: code})

    def run_codes(self, inputs: Codes) -> Codes:
        codes = self.checked_codes(inputs)
        if len(codes) < _LEAST_STEPS_SHOWN:
            return np.concatenate([block.codes for block in self._loop.blocks(codes)])
        blocks = []
        with progress(f"simulating the RTL of {self.design.name}", len(codes)) as advance:
            for block in self._loop.blocks(codes):
                blocks.append(block.codes)
                advance(len(block.codes))
        return np.concatenate(blocks)

    def close(self) -> None:
        self._loop.close()
