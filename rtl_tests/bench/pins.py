"""Reading and writing a module's ports by name, whatever the simulator."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from random import Random
from typing import Any

from cocotb.handle import LogicArrayObject, LogicObject, PackedObject

from .interface import Slot
from .scoreboard import BenchError

_WEAK_LEVELS = str.maketrans("LH", "01")


def signal_widths(dut: Any) -> dict[str, int]:
    """The module's ports, and its other wires too, since cocotb cannot tell them apart."""
    return {
        name: len(handle)
        for name, handle in dut._items()
        if isinstance(handle, (LogicObject, LogicArrayObject, PackedObject)) and not handle.is_const
    }


class Pins:
    """Remembers what it drives, so that several signals can share a port."""

    def __init__(self, dut: Any) -> None:
        self._dut = dut
        self._handles: dict[str, Any] = {}
        self._driven: dict[str, int] = {}

    def handle(self, port: str) -> Any:
        if port not in self._handles:
            try:
                self._handles[port] = self._dut[port]
            except KeyError:
                raise BenchError(f'{self._dut._name} has no port "{port}"') from None
        return self._handles[port]

    def drive(self, port: str | None, value: int) -> None:
        """Does nothing for a pin that the module lacks."""
        if port is not None and self._driven.get(port) != value:
            self._driven[port] = value
            handle = self.handle(port)
            handle.value = int(value) & (1 << len(handle)) - 1

    def drive_slots(
        self, slots: Iterable[Slot], codes: Iterable[int], padding: Random | None = None
    ) -> None:
        """The other bits of the slots' ports keep their values, or come from `padding`."""
        words: dict[str, int] = {}
        for slot, code in zip(slots, codes, strict=True):
            if slot.port not in words:
                words[slot.port] = self._driven.get(slot.port, 0)
                if padding:
                    words[slot.port] = padding.getrandbits(len(self.handle(slot.port)))
            others = words[slot.port] & ~(slot.bits(-1) << slot.offset)
            words[slot.port] = others | slot.bits(code) << slot.offset
        for port, word in words.items():
            self.drive(port, word)

    def is_high(self, port: str) -> bool:
        level = self._levels(port)
        if level not in ("0", "1"):
            raise BenchError(f"{port} is {level}; is a register left out of the reset?")
        return level == "1"

    def read_slots(self, slots: Sequence[Slot], *, zero_padding: bool) -> list[int]:
        ports = {port: self._levels(port) for port in {slot.port for slot in slots}}
        codes = []
        for slot in slots:
            levels = ports[slot.port]
            stop = len(levels) - slot.offset
            own = levels[stop - slot.width : stop]
            if own.strip("01"):
                raise BenchError(f"{slot.signal} is {own}; is a register left out of the reset?")
            codes.append(slot.code(int(own, 2)))
            if zero_padding:
                ports[slot.port] = levels[: stop - slot.width] + "0" * slot.width + levels[stop:]
        for port, padding in ports.items():
            if zero_padding and padding.strip("0"):
                raise BenchError(f"the padding of {port} is not zero")
        return codes

    def _levels(self, port: str) -> str:
        return str(self.handle(port).value).upper().translate(_WEAK_LEVELS)
