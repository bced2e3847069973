"""ZKETECH EBC-A20 battery tester, after its users' notes on the protocol.

It acknowledges nothing. It streams reports, and a command has worked when a report shows it.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from functools import reduce
from operator import xor

from hil.drivers.capabilities import Cycler, Ratings, Reading
from hil.drivers.driver import Identity
from hil.limits import Limits
from hil.transports import PortSettings

REPORT_BYTES = 19

_START, _END = 0xFA, 0xF8
_BASE = 240
_MODELS = {0x05: "EBC-A05", 0x06: "EBC-A10H", 0x09: "EBC-A20"}
_MODES = ("cc", "cp", "charge")
_STATES = ("idle", "running", "finished")
_FIRST_FIRMWARE_TYPE = 100
_LEAST_CURRENT_A = 0.01
_REPORTS_TO_CONFIRM = 4
_ATTEMPTS = 2


class Command(IntEnum):
    """Code 4 is left out on purpose: it overwrites the calibration."""

    START_CC = 0x01
    STOP = 0x02
    CONNECT = 0x05
    DISCONNECT = 0x06
    ADJUST_CC = 0x07
    RESUME_CC = 0x08
    RESISTANCE_PULSE = 0x09
    TIMER_SYNC = 0x0A
    START_CP = 0x11
    RESUME_CP = 0x18
    START_CHARGE = 0x21
    RESUME_CHARGE = 0x28


# Counts for each ampere, volt, watt or minute of a command's parameters.
_SCALES = {
    Command.TIMER_SYNC: (1, 1, 1),
    Command.START_CP: (1, 100, 1),
    Command.RESUME_CP: (1, 100, 1),
    Command.START_CHARGE: (100, 100, 100),
    Command.RESUME_CHARGE: (100, 100, 100),
}
_CC_SCALES = (100, 100, 1)


@dataclass(frozen=True)
class Report:
    type: int
    current_a: float
    voltage_v: float
    capacity_ah: float
    parameters: tuple[int, ...]
    """Those of the last command, in its counts. In a firmware report, the first is the version."""
    model_code: int

    @property
    def mode(self) -> str | None:
        known = self.type < 30 and self.type % 10 < len(_MODES)
        return _MODES[self.type % 10] if known else None

    @property
    def state(self) -> str | None:
        return _STATES[self.type // 10] if self.mode else None


def encode_command(command: Command, *values: float) -> bytes:
    payload = [int(command)]
    for value, scale in zip((*values, 0, 0, 0), _SCALES.get(command, _CC_SCALES), strict=False):
        if not 0 <= (counts := round(value * scale)) < _BASE**2:
            raise ValueError(f"{value} does not fit in a parameter of {command.name}")
        payload += divmod(counts, _BASE)
    return bytes([_START, *payload, reduce(xor, payload) % _BASE, _END])


def take_report(held: bytearray) -> Report | None:
    while (start := held.find(_START)) >= 0:
        del held[:start]
        if len(held) < REPORT_BYTES:
            return None
        payload, check, end = bytes(held[1:17]), held[17], held[18]
        # A check of F0 or more may come with F0 taken off, so that it cannot pass for a marker.
        if end == _END and check in (raw := reduce(xor, payload), raw % _BASE):
            del held[:REPORT_BYTES]
            return _parse_report(payload)
        del held[0]
    held.clear()
    return None


def _parse_report(payload: bytes) -> Report:
    current, voltage, _, _, *parameters = (
        payload[index] * _BASE + payload[index + 1] for index in range(1, 15, 2)
    )
    capacity_ah = _capacity_ah(payload[5], payload[6])
    return Report(
        payload[0], current / 100, voltage / 1000, capacity_ah, tuple(parameters), payload[15]
    )


def _capacity_ah(high: int, low: int) -> float:
    if high >= 0xE0:
        return ((high & 0x3F) * _BASE + low - 7168) / 10
    if high >= 0x80:
        return ((high & 0x7F) * _BASE + low - 2048) / 100
    return (high * _BASE + low) / 1000


class ZketechEbcA20(Cycler):
    twin = "hil.virtual.instruments.zketech_ebc_a20:ZketechEbcA20Twin"
    port_settings = PortSettings(parity="odd")
    gap_s = 0.05
    timeout_s = 4.0
    source_ratings = Ratings(18.0, 5.0)
    load_ratings = Ratings(30.0, 20.0)

    _cutoff_v = 0.0
    _minutes = 0
    _discharging = False
    _unread: Report | None = None
    """The newest report, until a measurement uses it."""

    def identify(self) -> Identity:
        with self.link.operation("the request to connect"):
            self.link.discard()
            self._send(Command.CONNECT)
            report = self.link.read_frame(take_report)
        model = _MODELS.get(report.model_code, f"model {report.model_code}")
        if model != "EBC-A20":
            raise self.link.error(f"is a ZKETECH {model}, whose units differ from the EBC-A20's")
        has_version = report.type >= _FIRST_FIRMWARE_TYPE
        return Identity(
            "ZKETECH", model, "", f"{report.parameters[0] / 100}" if has_version else ""
        )

    def release(self) -> None:
        self._send(Command.DISCONNECT)

    def protect(self, limits: Limits) -> list[str]:
        self._cutoff_v = math.ceil(round((limits.min_voltage_v or 0.0) * 100, 6)) / 100
        minutes = math.ceil((limits.max_time_s or 0.0) / 60)
        self._minutes = minutes if minutes < _BASE**2 else 0
        timer = [f"ends a discharge after {self._minutes} min"] if self._minutes else []
        return [f"ends a discharge at {self._cutoff_v:.2f} V", *timer]

    def charge(self, voltage_v: float, current_a: float) -> None:
        self.switch_off()  # A charge cannot be adjusted.
        self._start(Command.START_CHARGE, "charge", current_a, voltage_v, _LEAST_CURRENT_A)

    def discharge(self, current_a: float) -> None:
        if not self._discharging:
            self.switch_off()
        command = Command.ADJUST_CC if self._discharging else Command.START_CC
        self._start(command, "cc", current_a, self._cutoff_v, self._minutes)
        self._discharging = True

    def _start(self, command: Command, mode: str, current_a: float, *others: float) -> None:
        current_a = max(current_a, _LEAST_CURRENT_A)
        wanted = (mode, round(current_a * 100))
        for _ in range(_ATTEMPTS):
            self._send(command, current_a, *others)
            if self._await(lambda it: it.state != "idle" and (it.mode, it.parameters[0]) == wanted):
                return
        raise self.link.error(f"ignored {command.name} {_ATTEMPTS} times")

    def switch_off(self) -> None:
        self._discharging = False
        self._send(Command.STOP)

    def is_on(self) -> bool:
        return self._newest().state == "running"

    def measure(self) -> Reading:
        report, self._unread = self._newest(), None
        return Reading(report.voltage_v, report.current_a)

    def status(self) -> Mapping[str, object]:
        return {"capacity_ah": self._newest().capacity_ah, **super().status()}

    def _send(self, command: Command, *values: float) -> None:
        self._unread = None
        self.link.send(encode_command(command, *values))
        self.link.poll(take_report)  # They show the state before the command.

    def _newest(self) -> Report:
        if reports := [report for report in self.link.poll(take_report) if report.mode]:
            self._unread = reports[-1]
        if self._unread is None or not self.link.in_step:
            self._unread = self._next()
        return self._unread

    def _next(self) -> Report:
        with self.link.operation("the wait for a report"):
            while not (report := self.link.read_frame(take_report)).mode:
                pass
            return report

    def _await(self, shows_it: Callable[[Report], bool]) -> bool:
        for _ in range(_REPORTS_TO_CONFIRM):
            self._unread = self._next()
            if shows_it(self._unread):
                return True
        return False
