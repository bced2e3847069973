"""A virtual ZKETECH EBC-A20. Once connected, it reports each second and acknowledges nothing."""

import re

from hil.virtual.circuit import CircuitTwin, Stage
from hil.virtual.world import Wiring

_FRAME = re.compile(rb"\xfa(.{7})(.)\xf8", re.DOTALL)
_CC, _CHARGE = 0, 2
_IDLE, _RUNNING, _FINISHED = 0, 10, 20
_FIRMWARE_REPORTS_S = 15.0
_FIRMWARE = (302, 3005, 2104)


def _check(payload: bytes) -> int:
    check = 0
    for byte in payload:
        check ^= byte
    return check


class ZketechEbcA20Twin(CircuitTwin):
    class Options(CircuitTwin.Options):
        model_code: int = 9

    options: Options

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        self.source = self.circuit.connect(Stage(is_source=True, trips=self._is_full))
        self.load = self.circuit.connect(Stage(is_source=False, trips=self._is_empty))
        self.mode, self.parameters = _CC, [0, 0, 0]
        self._connected_s: float | None = None
        self._started_s: float | None = None
        self._moved_ah = 0.0
        self._reports = 0
        self._held = b""
        self.every(1.0, self._report)

    def receive(self, data: bytes) -> None:
        self._held += data
        while frame := _FRAME.search(self._held):
            payload, self._held = frame[1], self._held[frame.end() :]
            if frame[2][0] in (_check(payload), _check(payload) - 0xF0):
                self._obey(payload[0], [payload[at] * 240 + payload[at + 1] for at in (1, 3, 5)])
        self._held = self._held[-9:]

    def _obey(self, code: int, parameters: list[int]) -> None:
        if code in (0x05, 0x06):
            self._connected_s = self.clock.now_s() if code == 0x05 else None
        elif self._connected_s is None:
            return
        elif code == 0x02:
            self._started_s = None
            self.circuit.change(self.source, on=False)
            self.circuit.change(self.load, on=False)
        elif code == 0x07 and self.load.on:
            self.parameters = parameters
            self.circuit.change(self.load, set_a=min(parameters[0] / 100, 20.0))
        elif code in (0x01, 0x21) and not (self.source.on or self.load.on):
            self.parameters, self._started_s, self._moved_ah = parameters, self.clock.now_s(), 0.0
            self.mode = _CC if code == 0x01 else _CHARGE
            amperes, volts = parameters[0] / 100, parameters[1] / 100
            if self.mode == _CC:
                self.circuit.change(self.load, on=True, set_a=min(amperes, 20.0))
            else:
                self.circuit.change(self.source, on=True, set_a=min(amperes, 5.0), voltage_v=volts)

    def _is_full(self, voltage_v: float, current_a: float) -> bool:
        return current_a < self.parameters[2] / 100

    def _is_empty(self, voltage_v: float, current_a: float) -> bool:
        minutes = (self.clock.now_s() - (self._started_s or 0.0)) / 60
        return voltage_v < self.parameters[1] / 100 or 0 < self.parameters[2] <= minutes

    def _report(self) -> None:
        stage = self.source if self.mode == _CHARGE else self.load
        running = self.is_on(stage)
        self._moved_ah += stage.flowing_a / 3600
        if self._connected_s is None:
            return
        self._reports += 1
        kind = self.mode + (
            _RUNNING if running else _IDLE if self._started_s is None else _FINISHED
        )
        parameters = list(self.parameters)
        if self.clock.now_s() - self._connected_s < _FIRMWARE_REPORTS_S and self._reports % 2:
            kind, parameters = 100 + self.mode + _RUNNING * running, list(_FIRMWARE)
        current = round(self.sensed_a(stage) * 100) if running else 0
        numbers = [current, max(round(self.sensed_v() * 1000), 0), self._capacity(), 0, *parameters]
        digits = [digit for value in numbers for digit in divmod(min(value, 57599), 240)]
        payload = bytes([kind, *digits, self.options.model_code % 256])
        check = _check(payload)
        self.send(b"\xfa" + payload + bytes([check - 0xF0 if check >= 0xF0 else check, 0xF8]))

    def _capacity(self) -> int:
        if self._moved_ah < 10:
            return round(self._moved_ah * 1000)
        return 0x80 * 240 + 2048 + round(self._moved_ah * 100)
