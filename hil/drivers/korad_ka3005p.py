"""Korad KA3005P supply and its rebadged copies, after the sigrok project's notes.

Nothing is terminated or acknowledged, and a command that comes too soon vanishes. So every
setting is read back.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

from hil.drivers.capabilities import Ratings, Reading, Source
from hil.drivers.driver import Identity, ReadingError
from hil.limits import Limits

_MAKER = re.compile(rb"KORAD|TENMA|RND|VELLEMAN")
_IDENTITY = re.compile(
    r"(KORAD|TENMA|RND|VELLEMAN) ?((?:320-)?KA3005P|72-2540|(?:LAB)?PS3005D)(?![A-UW-Z])"
    r"(?: ?V([0-9]\.[0-9]+))?(?: ?SN:([0-9]+))?"
)
_VOLTS = re.compile(rb"[0-9]{2}\.[0-9]{2}")
_AMPERES = re.compile(rb"[0-9]\.[0-9]{3}")
_SLOW_FIRMWARE_GAP_S = 0.55
_TRAILING_BYTE_S = 0.01
_END_OF_IDENTITY_S = 0.05
_ATTEMPTS = 3


@dataclass(frozen=True)
class Status:
    output: bool
    beeper: bool
    ocp: bool
    ovp: bool


def parse_status(byte: int) -> Status:
    return Status(*(bool(byte >> bit & 1) for bit in (6, 4, 5, 7)))


class KoradKa3005p(Source):
    twin = "hil.virtual.instruments.korad_ka3005p:KoradKa3005pTwin"
    gap_s = 0.1  # The 80 ms that it needs, and the time that a command spends on the wire.
    timeout_s = 1.0
    source_ratings = Ratings(31.0, 5.1)
    measures_when_off = False

    def identify(self) -> Identity:
        with self.link.operation("*IDN?"):
            self.link.send(b"*IDN?")
            reply = self.link.read_frame(_take_maker) + self.link.drain(_END_OF_IDENTITY_S)
            if not (found := _IDENTITY.match(reply.decode("latin-1"))):
                raise self.link.error(f"is {reply[:60]!r}, which needs another driver")
        identity = Identity(found[1], found[2], found[4] or "", found[3] or "")
        if (identity.maker, identity.firmware) == ("VELLEMAN", "1.3"):
            self.link.gap_s = max(self.link.gap_s, _SLOW_FIRMWARE_GAP_S)
            self.link.clock.sleep_until(self.link.clock.now_s() + _SLOW_FIRMWARE_GAP_S)
        return identity

    def protect(self, limits: Limits) -> list[str]:
        # Its OCP and OVP have no levels of their own: they would trip on reaching CC or CV.
        self._insist("OCP0", lambda: not self.read_status().ocp)
        self._insist("OVP0", lambda: not self.read_status().ovp)
        return []

    def set_levels(self, voltage_v: float, current_a: float) -> None:
        volts, amperes = f"{voltage_v:05.2f}", f"{current_a:.3f}"
        self._insist(f"VSET1:{volts}", lambda: self.ask_number("VSET1?") == float(volts))
        self._insist(f"ISET1:{amperes}", lambda: self.ask_number("ISET1?") == float(amperes))

    def switch_on(self) -> None:
        self._insist("OUT1", self.is_on)

    def switch_off(self) -> None:
        # Out of step, it may not have been identified yet, and so may be the slow firmware.
        self.link.send(b"OUT0", None if self.link.in_step else _SLOW_FIRMWARE_GAP_S)

    def is_on(self) -> bool:
        return self.read_status().output

    def measure(self) -> Reading:
        return Reading(self.ask_number("VOUT1?"), self.measure_current_a())

    def measure_current_a(self) -> float:
        return self.ask_number("IOUT1?")

    def read_status(self) -> Status:
        with self.link.operation("STATUS?"):
            reply = self._ask("STATUS?", 1)
            if (more := self.link.drain(_TRAILING_BYTE_S)).strip(b"\0"):
                raise ReadingError(f"{self.name}: STATUS? gave {(reply + more)[:40]!r}")
        return parse_status(reply[0])

    def ask_number(self, query: str) -> float:
        with self.link.operation(query):
            reply = self._ask(query, 5)
            if not (_VOLTS if query.startswith("V") else _AMPERES).fullmatch(reply):
                raise ReadingError(f"{self.name}: {query} gave no reading: {reply!r}")
            if query == "ISET1?":
                self.link.drain(_TRAILING_BYTE_S)
        return float(reply)

    def _ask(self, query: str, reply_bytes: int) -> bytes:
        self.link.discard()
        self.link.send(query.encode())
        return self.link.read_exactly(reply_bytes)

    def _insist(self, command: str, has_effect: Callable[[], bool]) -> None:
        for _ in range(_ATTEMPTS):
            self.link.send(command.encode())
            if has_effect():
                return
        raise self.link.error(f"ignored {command} {_ATTEMPTS} times")


def _take_maker(held: bytearray) -> bytes | None:
    if not (found := _MAKER.search(bytes(held))):
        del held[:-16]
        return None
    del held[: found.end()]
    return found[0]
