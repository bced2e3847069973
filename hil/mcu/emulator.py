"""A firmware image under Unicorn, as a virtual device."""

import struct
import threading
import time
import weakref
from pathlib import Path

import unicorn
from unicorn import Uc, UcError
from unicorn import arm_const as arm

from bittrue_support import DeviceError
from fixed_point import Design, emit_c
from hil.clock import Clock
from hil.mcu.build import build_firmware, check_core
from hil.mcu.counting import Counting, InstructionCounter
from hil.mcu.frames import END
from hil.mcu.image import read_image
from hil.mcu.project import firmware_project
from hil.virtual import Twin

HANG_S = 60.0
"""Of this process's processor time, which a busy machine does not stretch."""

_MODELS = {"m4": arm.UC_CPU_ARM_CORTEX_M4, "m0plus": arm.UC_CPU_ARM_CORTEX_M0}
_PAGE_BYTES = 0x1000
_SYSTEM_CONTROL, _RESET_CONTROL, _FAULT_STATUS = 0xE000E000, 0xD0C, 0xD28
_BUS_FAULT, _UNDEFINED_INSTRUCTION = 1 << 9, 1 << 16
_THUMB_STATE = 1 << 24
_STACK_VECTOR, _RESET_VECTOR, _FAULT_VECTOR = 0, 1, 3
_STACKED_BYTES, _STACKED_PROGRAM_COUNTER = 32, 24
_NO_ADDRESS = 0xFFFFFFFE
_MOST_FAULTS_IN_A_ROW = 8


class EmulatedBoard(Twin):
    """Runs the image that a board would, from its reset vector.

    The three functions of the board layer are served here in place of a UART's registers, which
    is far faster and suits any board's image. `image` is an ELF file built from the design's
    exported project; without it one is built.
    """

    def __init__(
        self,
        design: Design,
        core: str = "m4",
        clock: Clock | None = None,
        *,
        image: Path | None = None,
        counting: Counting = "none",
    ) -> None:
        super().__init__(clock)
        check_core(core)
        self.core = core
        self.image = read_image(image or build_firmware(firmware_project(design), core))
        self._engine = Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB, _MODELS[core])
        self._map_memory()
        self._serve_board_layer()
        step_address = self.image.symbols.get(f"{emit_c(design).prefix}_step", _NO_ADDRESS)
        self.instructions = InstructionCounter(self._engine, step_address, counting)
        self._unread, self._written = bytearray(), bytearray()
        self._waiting = self._reset_requested = False
        self._fault_status = self._resume_at = 0
        self._running_since_s: float | None = None
        self._hung = False
        threading.Thread(target=_watch, args=(weakref.ref(self),), daemon=True).start()
        self.press_reset()

    def press_reset(self) -> None:
        """Starts the firmware again, as the board's button would."""
        self._restart()
        self._run()

    def receive(self, data: bytes) -> None:
        self._unread += data
        if END in self._unread[1:] or data == END:  # Nothing is answered before a frame ends.
            self.instructions.next_request()
            self._run()

    def _map_memory(self) -> None:
        image, engine = self.image, self._engine
        ram_start, ram_end = image.address_of("hil_stack_bottom"), image.address_of("hil_ram_end")
        for start, end, access in (
            (image.flash_start, image.flash_start + len(image.flash), unicorn.UC_PROT_EXEC),
            (ram_start, ram_end, unicorn.UC_PROT_WRITE),
        ):
            start, end = start - start % _PAGE_BYTES, end + -end % _PAGE_BYTES
            engine.mem_map(start, end - start, unicorn.UC_PROT_READ | access)
        engine.mem_write(image.flash_start, image.flash)
        engine.mmio_map(
            _SYSTEM_CONTROL, _PAGE_BYTES, self._read_control, None, self._write_control, None
        )

    def _read_control(self, _: Uc, offset: int, *__: object) -> int:
        return self._fault_status if offset == _FAULT_STATUS else 0

    def _write_control(self, engine: Uc, offset: int, *_: object) -> None:
        if offset == _RESET_CONTROL:
            self._reset_requested = True
            engine.emu_stop()

    def _serve_board_layer(self) -> None:
        for name, function in (
            ("hil_board_start", self._return),
            ("hil_board_read", self._board_read),
            ("hil_board_write", self._board_write),
        ):
            address = self.image.address_of(name)
            self._engine.hook_add(unicorn.UC_HOOK_CODE, function, begin=address, end=address)

    def _return(self, engine: Uc, *_: object) -> None:
        engine.reg_write(arm.UC_ARM_REG_PC, engine.reg_read(arm.UC_ARM_REG_LR))

    def _board_read(self, engine: Uc, address: int, *_: object) -> None:
        if not self._unread:
            self._waiting, self._resume_at = True, address
            engine.emu_stop()
            return
        data = bytes(self._unread[: engine.reg_read(arm.UC_ARM_REG_R1)])
        del self._unread[: len(data)]
        engine.mem_write(engine.reg_read(arm.UC_ARM_REG_R0), data)
        engine.reg_write(arm.UC_ARM_REG_R0, len(data))
        self._return(engine)

    def _board_write(self, engine: Uc, *_: object) -> None:
        address, count = engine.reg_read(arm.UC_ARM_REG_R0), engine.reg_read(arm.UC_ARM_REG_R1)
        self._written += engine.mem_read(address, count)
        self._return(engine)

    def _vector(self, index: int) -> int:
        return int(struct.unpack_from("<I", self.image.flash, 4 * index)[0])

    def _restart(self) -> None:
        self._unread.clear()
        self._engine.reg_write(arm.UC_ARM_REG_XPSR, _THUMB_STATE)
        self._engine.reg_write(arm.UC_ARM_REG_SP, self._vector(_STACK_VECTOR))
        self._resume_at, self._reset_requested = self._vector(_RESET_VECTOR), False

    def _run(self) -> None:
        """Runs until the firmware waits for more input."""
        self._waiting, self._running_since_s = False, time.process_time()
        try:
            for _ in range(2 * _MOST_FAULTS_IN_A_ROW):
                self._run_until_stopped()
                if self._waiting:
                    break
            else:
                raise DeviceError(
                    f"firmware fault: {self.image.path.name} faults as it starts on the "
                    f"{self.core}; was it built for another core?"
                )
        finally:
            self._running_since_s = None
        if self._written:
            self.send(bytes(self._written))
            self._written.clear()

    def _run_until_stopped(self) -> None:
        try:
            self._engine.emu_start(self._resume_at | 1, _NO_ADDRESS)
        except UcError as error:
            self._enter_fault_handler(error)
        if self._hung:
            self._hung = False
            address = self._engine.reg_read(arm.UC_ARM_REG_PC)
            raise DeviceError(
                f"firmware fault: it hangs at {address:#010x} in {self.image.function_at(address)}"
            )
        if self._reset_requested:
            self._restart()

    def _enter_fault_handler(self, error: UcError) -> None:
        """Does what the processor does on a hard fault, which Unicorn leaves to its user."""
        engine = self._engine
        undefined = error.errno in (unicorn.UC_ERR_INSN_INVALID, unicorn.UC_ERR_EXCEPTION)
        self._fault_status = _UNDEFINED_INSTRUCTION if undefined else _BUS_FAULT
        stacked = engine.reg_read(arm.UC_ARM_REG_SP) - _STACKED_BYTES
        if self.image.address_of("hil_stack_bottom") <= stacked < self._vector(_STACK_VECTOR):
            address = struct.pack("<I", engine.reg_read(arm.UC_ARM_REG_PC))
            engine.mem_write(stacked + _STACKED_PROGRAM_COUNTER, address)
        engine.reg_write(arm.UC_ARM_REG_XPSR, _THUMB_STATE)
        engine.reg_write(arm.UC_ARM_REG_SP, stacked)
        self._resume_at = self._vector(_FAULT_VECTOR)

    def _stop_if_hung(self) -> None:
        since_s = self._running_since_s
        if since_s is not None and time.process_time() - since_s > HANG_S:
            self._hung = True
            self._engine.emu_stop()


def _watch(reference: "weakref.ref[EmulatedBoard]") -> None:
    """Unicorn's own time-out starts a spinning thread for every run."""
    while board := reference():
        board._stop_if_hung()
        del board
        time.sleep(0.5)
