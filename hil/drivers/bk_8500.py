"""BK Precision 8500 and ITECH IT8500 loads, after the 8500 Series instruction manual.

Every request is one 26-byte frame and gets one back.
"""

import struct
from dataclasses import dataclass
from enum import IntEnum

from pydantic import Field

from hil.drivers.capabilities import Load, Ratings, Reading
from hil.drivers.driver import Identity, ReadingError
from hil.limits import Limits

FRAME_BYTES = 26
COUNTS_PER_VOLT = 1_000
COUNTS_PER_AMPERE = 10_000
COUNTS_PER_WATT = 1_000
MODES = ("CC", "CV", "CW", "CR")

_START = 0xAA
_OK = 0x80
_REFUSALS = {0x90: "bad checksum", 0xA0: "bad parameter", 0xB0: "unknown", 0xC0: "not allowed now"}
_ALARMS = ("reversed voltage", "over-voltage", "over-current", "over-power", "over-temperature")
_UNACKNOWLEDGED_GAP_S = 0.1


class Command(IntEnum):
    """Those that set a value. The next code up reads it."""

    STATUS = 0x12
    REMOTE = 0x20
    INPUT = 0x21
    MAX_VOLTAGE = 0x22
    MAX_CURRENT = 0x24
    MODE = 0x28
    CC_LEVEL = 0x2A
    CV_LEVEL = 0x2C
    FUNCTION = 0x5D
    STATE = 0x5F
    IDENTITY = 0x6A


@dataclass(frozen=True)
class Frame:
    address: int
    command: int
    data: bytes

    @property
    def value(self) -> int:
        return int.from_bytes(self.data[:4], "little")


@dataclass(frozen=True)
class State:
    voltage_v: float
    current_a: float
    power_w: float
    remote: bool
    input: bool
    mode: str | None
    alarms: tuple[str, ...]


def encode_request(command: int, value: int = 0, address: int = 0) -> bytes:
    body = struct.pack("<BBBI18x", _START, address, command, value)
    return body + bytes([sum(body) % 256])


def take_frame(held: bytearray) -> Frame | None:
    """The start byte also occurs in data, so only the checksum marks a frame."""
    while (start := held.find(_START)) >= 0:
        del held[:start]
        if len(held) < FRAME_BYTES:
            return None
        if sum(held[: FRAME_BYTES - 1]) % 256 == held[FRAME_BYTES - 1]:
            frame = Frame(held[1], held[2], bytes(held[3 : FRAME_BYTES - 1]))
            del held[:FRAME_BYTES]
            return frame
        del held[0]
    held.clear()
    return None


def parse_state(data: bytes) -> State:
    voltage, current, power, operation, demand = struct.unpack_from("<IIIBH", data)
    return State(
        voltage / COUNTS_PER_VOLT,
        current / COUNTS_PER_AMPERE,
        power / COUNTS_PER_WATT,
        remote=bool(operation & 0x04),
        input=bool(operation & 0x08),
        mode=next((mode for bit, mode in enumerate(MODES, 6) if demand >> bit & 1), None),
        alarms=tuple(alarm for bit, alarm in enumerate(_ALARMS) if demand >> bit & 1),
    )


def parse_identity(data: bytes) -> Identity:
    def text(field: bytes) -> str:
        return "".join(chr(byte) for byte in field if 32 < byte < 127)

    return Identity("BK/ITECH", text(data[:5]), text(data[7:17]), f"{data[6]:x}.{data[5]:02x}")


class Bk8500(Load):
    class Options(Load.Options):
        address: int = Field(0, ge=0, le=254)
        rated_voltage_v: float = Field(120, gt=0)
        """The protocol does not give the ratings. The defaults are the 8500's and the IT8512's."""
        rated_current_a: float = Field(30, gt=0)

    options: Options
    twin = "hil.virtual.instruments.bk_8500:Bk8500Twin"

    def identify(self) -> Identity:
        with self.link.operation("a request for its identity"):
            self._send(Command.IDENTITY)
            while (frame := self._receive()).command != Command.IDENTITY:
                pass
        return parse_identity(frame.data)

    def prepare(self) -> None:
        self.load_ratings = Ratings(self.options.rated_voltage_v, self.options.rated_current_a)
        self._set(Command.REMOTE, 1)
        self._set(Command.FUNCTION, 0)  # Fixed level. Function 1 is a short circuit.
        self._set(Command.MODE, MODES.index("CC"))
        self._set(Command.CC_LEVEL, 0)

    def release(self) -> None:
        self._set(Command.REMOTE, 0)

    def protect(self, limits: Limits) -> list[str]:
        most_v = min(limits.max_voltage_v or float("inf"), self.load_ratings.voltage_v)
        most_a = min(limits.max_discharge_current_a or float("inf"), self.load_ratings.current_a)
        self._set(Command.MAX_VOLTAGE, round(most_v * COUNTS_PER_VOLT))
        self._set(Command.MAX_CURRENT, round(most_a * COUNTS_PER_AMPERE))
        return [f"cuts out above {most_v:.3f} V", f"refuses over {most_a:.3f} A"]

    def set_current(self, current_a: float) -> None:
        self._set(Command.CC_LEVEL, round(current_a * COUNTS_PER_AMPERE))

    def switch_on(self) -> None:
        self._set(Command.INPUT, 1)

    def switch_off(self) -> None:
        for command, value in ((Command.REMOTE, 1), (Command.INPUT, 0)):
            if self.link.in_step:
                self._set(command, value)
            else:
                self._send(command, value, _UNACKNOWLEDGED_GAP_S)

    def is_on(self) -> bool:
        return self._state().input

    def measure(self) -> Reading:
        state = self._state()
        if state.alarms:
            raise self.link.error(f"reports {' and '.join(state.alarms)}")
        return Reading(state.voltage_v, state.current_a)

    def _state(self) -> State:
        return parse_state(self._exchange(Command.STATE, 0, Command.STATE).data)

    def _set(self, command: Command, value: int) -> None:
        self._exchange(command, value, Command.STATUS)

    def _exchange(self, command: Command, value: int, expected: Command) -> Frame:
        with self.link.operation(f"command {command.name}"):
            self.link.discard()
            self._send(command, value)
            # An identity here answers an earlier attempt to get back in step.
            while (frame := self._receive()).command == Command.IDENTITY:
                pass
            if frame.command == Command.STATUS and (code := frame.data[0]) != _OK:
                cause = _REFUSALS.get(code, f"status {code:#04x}")
                raise self.link.error(f"refused {command.name} {value}: {cause}")
            if frame.command != expected:
                raise ReadingError(f"{self.name}: frame {frame.command:#04x} answers no request")
            return frame

    def _send(self, command: Command, value: int = 0, gap_s: float | None = None) -> None:
        self.link.send(encode_request(command, value, self.options.address), gap_s)

    def _receive(self) -> Frame:
        while (frame := self.link.read_frame(take_frame)).address != self.options.address:
            pass
        return frame
