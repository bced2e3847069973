"""The `mcu` target: a design's steps, run by firmware at the other end of a serial line."""

from contextlib import ExitStack
from pathlib import Path

import numpy as np

from bittrue_support import InputError
from bittrue_support.progress import progress
from fixed_point import BitTrueExecutor, Design
from fixed_point.formats.format import Codes
from hil.mcu.counting import Counting
from hil.mcu.emulator import EmulatedBoard
from hil.mcu.figures import McuFigures
from hil.mcu.packing import Packing
from hil.mcu.protocol import FINGERPRINT_LETTERS, PARAMETER, STEP_COUNT, USAGE, Kind, Session
from hil.transports import Link, PortSettings, open_link
from hil.virtual import SteppedClock, stepped_link


class McuExecutor(BitTrueExecutor):
    """Runs the firmware under Unicorn behind a pseudo-terminal, unless told where a board is.

    `port` is the address of a board or of QEMU, and `link` one that the caller opens and closes.
    `core`, `image` and `counting` are for the emulator. A request is given up after `timeout_s`,
    plus the time that its bytes take at `baud`.
    """

    def __init__(
        self,
        design: Design,
        core: str = "m4",
        *,
        port: str | None = None,
        link: Link | None = None,
        baud: int = 115_200,
        timeout_s: float = 5.0,
        image: Path | None = None,
        counting: Counting = "sample",
    ) -> None:
        super().__init__(design)
        if sum(choice is not None for choice in (port, link, image)) > 1:
            raise InputError("name a port to reach a board, or an image to emulate, but not both")
        if not (baud > 0 and timeout_s > 0):
            raise InputError("the baud rate and the time-out must be above zero")
        self._inputs = Packing(design, self.graph.inputs)
        self._outputs = Packing(design, self.graph.outputs)
        self._unsent_parameters: dict[int, int] = {}
        self._steps = 0
        self._board: EmulatedBoard | None = None
        with ExitStack() as opened:
            if port is not None:
                link = opened.enter_context(open_link(port, PortSettings(baud=baud)))
            elif link is None:
                clock = SteppedClock()
                self._board = EmulatedBoard(design, core, clock, image=image, counting=counting)
                link = opened.enter_context(stepped_link(self._board))
                link.name = f"emulated {core}"
            self._link = link
            self._session = Session(
                link, baud=baud, timeout_s=timeout_s, function_at=self._function_at
            )
            self._greet()
            self._opened = opened.pop_all()

    def close(self) -> None:
        self._opened.close()

    def reset(self) -> None:
        # A handshake, so that this also recovers from a fault or a reset of the board.
        self._greet()
        if self._board:
            self._board.instructions.next_run()

    def set_parameter_code(self, index: int, code: int) -> None:
        fmt = self.design.format_of(self.graph.parameters[index])
        self._unsent_parameters[index] = fmt.to_bits(code)

    def run_codes(self, inputs: Codes) -> Codes:
        codes = self.checked_codes(inputs)
        self._send_parameters()
        if len(codes) <= self._batch_steps:
            return self._run_batch(codes)
        outputs = np.empty((len(codes), len(self.graph.outputs)), np.int64)
        with progress(f"{self.design.name} on {self._link.name}", len(codes)) as advance:
            for start in range(0, len(codes), self._batch_steps):
                batch = codes[start : start + self._batch_steps]
                outputs[start : start + len(batch)] = self._run_batch(batch)
                advance(len(batch))
        return outputs

    def figures(self) -> McuFigures:
        """The cost of the steps so far."""
        usage = self._session.ask(Kind.USAGE, b"", USAGE.size, "a request for its memory use")
        flash, kernel_flash, ram, kernel_ram, stack = USAGE.unpack(usage)
        counter = self._board.instructions if self._board else None
        counted = counter if counter and counter.steps else None
        return McuFigures(
            device=self._device,
            flash_bytes=flash,
            kernel_flash_bytes=kernel_flash,
            ram_bytes=ram,
            kernel_ram_bytes=kernel_ram,
            stack_bytes=stack,
            instructions_mean=counted.total / counted.steps if counted else None,
            instructions_worst=counted.worst if counted else None,
            counted_steps=counted.steps if counted else 0,
            retries=self._session.retries,
        )

    def _greet(self) -> None:
        found = self._session.greet()
        wanted = self.design.fingerprint[:FINGERPRINT_LETTERS]
        if found.fingerprint != wanted:
            raise self._link.error(
                f"wrong image: it holds {found.kernel} ({found.fingerprint[:8]}), and this is "
                f"{self.design.name} ({wanted[:8]}); the kernel, its options or its formats "
                "differ, so export the firmware and load it again"
            )
        self.identity = f"{found.kernel} {found.fingerprint[:8]} on {found.architecture}"
        self._device = f"{self._link.name} ({found.architecture})"
        self._body_bytes = found.body_bytes
        self._batch_steps = min(
            (found.body_bytes - STEP_COUNT.size) // self._inputs.step_bytes,
            found.body_bytes // self._outputs.step_bytes,
            0xFFFF,
        )
        self._unsent_parameters.clear()
        self._steps = 0

    def _function_at(self, address: int) -> str | None:
        return self._board.image.function_at(address) if self._board else None

    def _send_parameters(self) -> None:
        entries = [PARAMETER.pack(*entry) for entry in self._unsent_parameters.items()]
        most = self._body_bytes // PARAMETER.size
        for start in range(0, len(entries), most):
            body = b"".join(entries[start : start + most])
            self._session.ask(Kind.SET_PARAMETERS, body, 0, "the setting of parameters")
        self._unsent_parameters.clear()

    def _run_batch(self, codes: Codes) -> Codes:
        first, count = self._steps, len(codes)
        doing = f"step {first}" if count <= 1 else f"steps {first} to {first + count - 1}"
        body = STEP_COUNT.pack(count) + self._inputs.pack(codes)
        reply = self._session.ask(Kind.STEP, body, count * self._outputs.step_bytes, doing)
        self._steps += count
        return self._outputs.unpack(reply)
