"""The device's side of a wire protocol."""

import heapq
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count

from hil.clock import Clock, WallClock

_MOST_UNREAD_BYTES = 1 << 28


@dataclass
class Faults:
    """Ways in which a test can make any twin misbehave."""

    deaf: bool = False
    """It ignores what it is sent."""
    mute: bool = False
    """It obeys, but its replies are lost."""
    delay_s: float = 0.0
    """Added to every reply."""
    byte_gap_s: float = 0.0
    """Replies trickle out a byte at a time."""


class Twin(ABC):
    """A virtual device. It never sleeps and knows no port: it takes bytes and sets timers."""

    def __init__(self, clock: Clock | None = None) -> None:
        self.clock = clock or WallClock()
        self.faults = Faults()
        self.outbox = bytearray()
        """Sent, and not yet taken by the port."""
        self.hanging_up = False
        """Set it to close the client's socket."""
        self._timers: list[tuple[float, int, Callable[[], None]]] = []
        self._order = count()
        self._busy_until_s = 0.0
        self._replies_pending = 0

    @abstractmethod
    def receive(self, data: bytes) -> None:
        """Takes bytes from the host, cut anywhere."""

    def connected(self) -> None:  # noqa: B027
        """A client has opened the socket. A serial device cannot tell."""

    def send(self, data: bytes, after_s: float = 0.0) -> None:
        """Sends bytes to the host, behind all that was sent before."""
        if self.faults.mute:
            return
        after_s += self.faults.delay_s
        if self.faults.byte_gap_s:
            for index in range(len(data)):
                self._send_later(data[index : index + 1], after_s + index * self.faults.byte_gap_s)
        elif after_s or self._replies_pending:
            self._send_later(data, after_s)
        else:
            self._put(data)

    def _send_later(self, data: bytes, after_s: float) -> None:
        def deliver() -> None:
            self._replies_pending -= 1
            self._put(data)

        self._replies_pending += 1
        self._busy_until_s = max(self._busy_until_s, self.clock.now_s() + after_s)
        self.at(self._busy_until_s, deliver)

    def _put(self, data: bytes) -> None:
        if len(self.outbox) < _MOST_UNREAD_BYTES:
            self.outbox += data

    def at(self, time_s: float, action: Callable[[], None]) -> None:
        """Runs an action once, at a time on the twin's clock."""
        heapq.heappush(self._timers, (time_s, next(self._order), action))

    def every(self, period_s: float, action: Callable[[], None]) -> None:
        """Runs an action again and again, as a streaming device does."""

        def repeat(due_s: float) -> None:
            next_s = max(due_s + period_s, self.clock.now_s())
            self.at(next_s, lambda: repeat(next_s))
            action()

        first_s = self.clock.now_s() + period_s
        self.at(first_s, lambda: repeat(first_s))

    @property
    def next_due_s(self) -> float:
        return self._timers[0][0] if self._timers else math.inf

    def run_due(self) -> None:
        now_s = self.clock.now_s()
        while self.next_due_s <= now_s:
            heapq.heappop(self._timers)[2]()
