"""Twins in simulated time, which passes only while the host waits.

The bytes still cross a real pseudo-terminal or socket through the ordinary port. But host and
twin take turns in one thread, so a run is as fast as the processor allows, and gives the same
result, time-outs included, however busy the machine is.
"""

import math
import select
from collections.abc import Iterator
from contextlib import contextmanager

from hil.clock import WallClock
from hil.transports import Link, LinkLostError, PortSettings, parse_address
from hil.virtual.endpoints import DEFAULT_MEDIUM, Endpoint, Medium, make_endpoint
from hil.virtual.twin import Twin

_PIECE_BYTES = 1000  # Fits in the buffer of any pseudo-terminal.
_DELIVERY_TIMEOUT_S = 30.0


class SteppedClock:
    """Jumps from one twin's timer to the next, at no more than `speed` times real time."""

    def __init__(self, speed: float = math.inf) -> None:
        self._pace = WallClock(speed) if speed < math.inf else None
        self.endpoints: list[Endpoint] = []
        self._now_s = 0.0

    def now_s(self) -> float:
        return self._now_s

    def sleep_until(self, time_s: float) -> None:
        while self._now_s < time_s:
            self.step_towards(time_s)

    def step_towards(self, time_s: float) -> None:
        """Moves on to the next timer, or to the given time if that is sooner."""
        for endpoint in self.endpoints:
            time_s = min(time_s, endpoint.twin.next_due_s)
        self._now_s = max(self._now_s, time_s)
        if self._pace:
            self._pace.sleep_until(self._now_s)
        for endpoint in self.endpoints:
            endpoint.twin.run_due()
            if endpoint.twin.hanging_up:
                endpoint.hang_up()

    def add(self, twin: Twin, medium: Medium = DEFAULT_MEDIUM) -> Endpoint:
        self.endpoints.append(make_endpoint(twin, medium))
        return self.endpoints[-1]

    def close(self) -> None:
        for endpoint in self.endpoints:
            endpoint.unplug()


class SteppedPort:
    """The host's port, with the twin's turn taken inside each write and read."""

    def __init__(self, endpoint: Endpoint, clock: SteppedClock, settings: PortSettings) -> None:
        self._endpoint = endpoint
        self._clock = clock
        self._check_plugged()
        self._port = parse_address(endpoint.address).open(settings)

    def _check_plugged(self) -> None:
        # The system may have given the address to something else by now.
        if not self._endpoint.plugged:
            raise LinkLostError("its port has gone; was it unplugged?")

    def write(self, data: bytes) -> None:
        self._check_plugged()
        for start in range(0, len(data), _PIECE_BYTES):
            piece = data[start : start + _PIECE_BYTES]
            self._port.write(piece)
            missing = len(piece)
            while (missing := missing - self._endpoint.take_input()) > 0:
                if not select.select([self._endpoint.descriptor()], [], [], _DELIVERY_TIMEOUT_S)[0]:
                    raise LinkLostError(f"{self._endpoint.address} lost what was sent")

    def read(self, timeout_s: float) -> bytes:
        self._check_plugged()
        twin, end_s = self._endpoint.twin, self._clock.now_s() + timeout_s
        while not twin.outbox and self._clock.now_s() < end_s:
            self._clock.step_towards(end_s)
        data = b""
        if twin.outbox and timeout_s >= 0:
            expected = self._endpoint.give_output(_PIECE_BYTES)
            while len(data) < expected:
                if not (more := self._port.read(_DELIVERY_TIMEOUT_S)):
                    raise LinkLostError(f"{self._endpoint.address} lost a reply")
                data += more
        return data

    def close(self) -> None:
        self._port.close()


@contextmanager
def stepped_link(
    twin: Twin, medium: Medium = DEFAULT_MEDIUM, *, timeout_s: float = 2.0, gap_s: float = 0.0
) -> Iterator[Link]:
    """A link to one twin that was made with a `SteppedClock`."""
    clock = twin.clock
    if not isinstance(clock, SteppedClock):
        raise TypeError("a stepped link needs a twin that runs on a SteppedClock")
    endpoint = clock.add(twin, medium)
    try:
        with Link(
            type(twin).__name__,
            lambda: SteppedPort(endpoint, clock, PortSettings()),
            clock,
            timeout_s=timeout_s,
            gap_s=gap_s,
        ) as link:
            yield link
    finally:
        endpoint.unplug()
