"""The estimator in the loop, with each of its answers checked against the bit-true model."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial

import numpy as np

from bittrue_support import CheckError
from fixed_point import BitTrueExecutor, Design
from fixed_point.formats.format import Codes
from hil.clock import Clock, WallClock
from hil.config.schema import FIRMWARE, VIRTUAL, Firmware
from hil.recording.journal import Journal
from hil.transports import Link, Port, PortSettings, parse_address
from hil.virtual import SteppedClock, SteppedPort


@contextmanager
def firmware_link(board: Firmware, design: Design, journal: Journal) -> Iterator[Link]:
    """A link to the board of devices.yaml, whose traffic is recorded like any device's."""
    from hil.mcu import EmulatedBoard

    settings = PortSettings(baud=board.baud)
    open_port: Callable[[], Port]
    clock: Clock
    with closing(SteppedClock()) as stepped:
        if board.port == VIRTUAL:
            endpoint = stepped.add(EmulatedBoard(design, board.core, stepped, counting="none"))
            open_port, clock = partial(SteppedPort, endpoint, stepped, settings), stepped
        else:
            open_port, clock = partial(parse_address(board.port).open, settings), WallClock()
        with Link(FIRMWARE, partial(journal.port, FIRMWARE, open_port), clock) as link:
            yield link


class MismatchError(CheckError):
    """The firmware's answer is not the model's."""


class CheckedExecutor(BitTrueExecutor):
    """Runs the firmware and the model side by side, and gives the firmware's answers."""

    def __init__(self, firmware: BitTrueExecutor, model: BitTrueExecutor) -> None:
        super().__init__(firmware.design)
        self._firmware, self._model = firmware, model
        self.steps = 0

    def run_codes(self, inputs: Codes) -> Codes:
        answers, expected = self._firmware.run_codes(inputs), self._model.run_codes(inputs)
        if not np.array_equal(answers, expected):
            row, column = np.argwhere(answers != expected)[0]
            got, wanted = int(answers[row, column]), int(expected[row, column])
            raise MismatchError(
                f"step {self.steps + row}: {self.graph.outputs[column].name} is {got:#x} in the "
                f"firmware and {wanted:#x} in the model ({abs(got - wanted)} LSB)"
            )
        self.steps += len(answers)
        return answers

    def set_parameter_code(self, index: int, code: int) -> None:
        self._firmware.set_parameter_code(index, code)
        self._model.set_parameter_code(index, code)

    def reset(self) -> None:
        self._firmware.reset()
        self._model.reset()
