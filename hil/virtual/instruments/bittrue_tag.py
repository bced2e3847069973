"""The tag firmware's own image, under the emulator."""

from hil.drivers.bittrue_tag import tag_design
from hil.mcu import EmulatedBoard
from hil.virtual.world import BenchTwin, Wiring


class BittrueTagTwin(BenchTwin):
    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        core = wiring.driver_options.core
        self.board = EmulatedBoard(tag_design(), core, wiring.clock, counting="none")

    def receive(self, data: bytes) -> None:
        self.board.receive(data)
        self.send(bytes(self.board.outbox))
        self.board.outbox.clear()
