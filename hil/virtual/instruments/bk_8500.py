"""A virtual BK 8500 or ITECH IT8512. It draws current only in constant-current mode."""

from hil.virtual.circuit import CircuitTwin, Stage
from hil.virtual.world import Wiring

_LENGTH = 26
_WIRE_TIME_S = 2 * _LENGTH * 10 / 9600
_STALE_S = 0.5
_DONE, _BAD_SUM, _BAD_VALUE, _UNKNOWN, _NOT_NOW = 0x80, 0x90, 0xA0, 0xB0, 0xC0
_MOST_MV, _MOST_CURRENT, _MODE, _CC_LEVEL, _FUNCTION = 0x22, 0x24, 0x28, 0x2A, 0x5D
# The largest value that each setting takes. The next code up reads it back.
_SETTINGS = {
    _MOST_MV: 120_000,
    _MOST_CURRENT: 300_000,
    0x26: 300_000,
    _MODE: 3,
    _CC_LEVEL: 300_000,
    0x2C: 120_000,
    0x2E: 300_000,
    0x30: 4_000_000,
    _FUNCTION: 4,
}


class Bk8500Twin(CircuitTwin):
    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        self.stage = self.circuit.connect(Stage(is_source=False, trips=self._trips))
        self.remote = False
        self.settings = {code: most if code < _MODE else 0 for code, most in _SETTINGS.items()}
        self._over_voltage = False
        self._held = b""
        self._heard_s = 0.0

    def receive(self, data: bytes) -> None:
        if self.clock.now_s() - self._heard_s > _STALE_S:
            self._held = b""
        self._heard_s = self.clock.now_s()
        self._held += data
        while len(held := b"".join(self._held.partition(b"\xaa")[1:])) >= _LENGTH:
            request, self._held = held[:_LENGTH], held[_LENGTH:]
            if request[1] == self.wiring.driver_options.address:
                self._answer(request)
        self._held = held

    def _answer(self, request: bytes) -> None:
        is_whole = sum(request[:-1]) & 0xFF == request[-1]
        value = int.from_bytes(request[3:7], "little")
        outcome = self._obey(request[2], value) if is_whole else _BAD_SUM
        if isinstance(outcome, int):
            # As an IT8512B does, it leaves part of the request in the reserved bytes.
            body = bytes([0xAA, request[1], 0x12, outcome]) + request[4:-1]
        else:
            body = (request[:3] + outcome).ljust(_LENGTH - 1, b"\0")
        self.send(body + bytes([sum(body) & 0xFF]), _WIRE_TIME_S)

    def _obey(self, code: int, value: int) -> int | bytes:
        if code == 0x6A:
            return b"8512B\x12\x010000000001"
        if code == 0x5F:
            return self._state()
        if code - 1 in _SETTINGS:
            return self.settings[code - 1].to_bytes(4, "little")
        if code == 0x20:
            self.remote = bool(value & 1)
        elif code != 0x21 and code not in _SETTINGS:
            return _UNKNOWN
        elif not self.remote:
            return _NOT_NOW
        elif code == 0x21:
            self._over_voltage = False
            self.circuit.change(self.stage, on=bool(value & 1))
        elif value > (self.settings[_MOST_CURRENT] if code == _CC_LEVEL else _SETTINGS[code]):
            return _BAD_VALUE
        else:
            self.settings[code] = value
            level = self.settings[_MOST_CURRENT if self.settings[_FUNCTION] == 1 else _CC_LEVEL]
            self.circuit.change(self.stage, set_a=0.0 if self.settings[_MODE] else level / 1e4)
        return _DONE

    def _state(self) -> bytes:
        volts, amperes = max(self.sensed_v(), 0.0), self.sensed_a(self.stage)
        counts = (volts * 1e3, amperes * 1e4, volts * amperes * 1e3)
        operation = 0x11 | self.remote << 2 | self.stage.on << 3
        demand = self._over_voltage << 1 | 0x40 << self.settings[_MODE]
        numbers = b"".join(round(count).to_bytes(4, "little") for count in counts)
        return numbers + bytes([operation]) + demand.to_bytes(2, "little") + b"\x80\x00\x21"

    def _trips(self, voltage_v: float, current_a: float) -> bool:
        self._over_voltage = voltage_v * 1e3 > self.settings[_MOST_MV]
        return self._over_voltage
