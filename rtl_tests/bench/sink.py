"""The output side of the bench: back-pressure, and the rules that results must keep."""

from __future__ import annotations

from collections import deque
from random import Random

from .interface import Interface
from .pins import Pins
from .scoreboard import BenchError

_LONG_PAUSE_SHARE = 0.05


class Pauses:
    """Says, cycle by cycle, whether to hold off. A few pauses are long, to fill a pipeline."""

    def __init__(self, probability: float, random: Random, interface: Interface) -> None:
        if not 0 <= probability < 1:
            raise ValueError(f"a pause has a probability from 0 to below 1, not {probability}")
        self.probability, self._random = probability, random
        self._step_cycles = interface.cycles_per_step or 1
        self._long_cycles = 2 * ((interface.latency_cycles or 8) + self._step_cycles)
        self._cycles_left = 0

    def now(self) -> bool:
        if self._cycles_left:
            self._cycles_left -= 1
            return True
        if self._random.random() >= self.probability:
            return False
        kind = self._random.random()
        if kind < _LONG_PAUSE_SHARE:
            self._cycles_left = self._random.randrange(self._long_cycles)
        elif kind < 0.5:
            self._cycles_left = self._random.randrange(self._step_cycles)
        return True


class Sink:
    """Takes a result for each step in flight, and measures how long each took."""

    def __init__(self, pins: Pins, interface: Interface, stalls: Pauses, random: Random) -> None:
        self._pins, self._interface, self._stalls, self._random = pins, interface, stalls, random
        self.in_flight: deque[int] = deque()
        """The cycle in which each unanswered step was taken."""
        self.latencies_cycles: list[int] = []
        self.ready = True
        self._held: list[int] | None = None
        self._waits_for_valid = False

    def reset(self) -> None:
        self.in_flight.clear()
        self._held = None

    def drive(self) -> None:
        if self._interface.takes_back_pressure:
            awaiting_valid = self._waits_for_valid and self._held is None
            self.ready = not (awaiting_valid or self._stalls.now())
        self._pins.drive(self._interface.output_ready, self.ready)

    @property
    def stalling(self) -> bool:
        """Whether the bench, and not the module, is what holds a result up."""
        return self._held is not None

    def sample(self, cycle: int) -> list[int] | None:
        """The result that is taken at this rising edge, if any."""
        pins, interface = self._pins, self._interface
        if interface.output_valid is not None:
            valid = pins.is_high(interface.output_valid)
        else:
            valid = bool(self.in_flight) and cycle - self.in_flight[0] == interface.latency_cycles
        if not valid:
            if self._held is not None:
                raise BenchError(
                    f"{interface.output_valid} fell before {interface.output_ready} took the result"
                )
            return None
        if not self.in_flight:
            if interface.free_running:
                return None
            raise BenchError(f"{interface.output_valid} is high, and no step is in flight")
        codes = pins.read_slots(interface.outputs, zero_padding=interface.padded)
        for slot, before, now in zip(interface.outputs, self._held or codes, codes, strict=True):
            if before != now:
                raise BenchError(f"{slot.signal} changed while {interface.output_ready} was low")
        if not self.ready:
            self._held = codes
            return None
        self._held = None
        # AXI4-Stream lets a receiver wait for valid, and forbids a sender to wait for ready.
        self._waits_for_valid = self._random.random() < self._stalls.probability / 2
        self.latencies_cycles.append(cycle - self.in_flight.popleft())
        return codes
