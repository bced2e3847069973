"""A conversation with one device: deadlines, framing, pacing and getting back in step."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Self, TypeVar

from bittrue_support import DeviceError
from hil.clock import Clock, WallClock
from hil.transports.address import parse_address
from hil.transports.port import LinkLostError, NoReplyError, Port, PortSettings

Frame = TypeVar("Frame")

MOST_LINE_BYTES = 1 << 20
_QUIET_S = 0.1


class Link:
    """Reads return a whole reply or raise; they never return a part of one.

    A time-out is an empty read from the port, not a look at the clock. That is what lets a
    recording of the port stand in for the device.
    """

    def __init__(
        self,
        name: str,
        open_port: Callable[[], Port],
        clock: Clock,
        *,
        timeout_s: float = 2.0,
        gap_s: float = 0.0,
    ) -> None:
        self.name = name
        self.clock = clock
        self.timeout_s = timeout_s
        self.gap_s = gap_s
        """The least time from one message to the next."""
        self.resynchronise: Callable[[], object] | None = self.drain
        """Runs before the operation that follows a failed one. Silence does not prove that no
        late reply is coming, so a driver puts here a query whose answer it can tell from all
        others, or None if its frames are numbered."""
        self._open_port = open_port
        self._port: Port | None = None
        self._received = bytearray()
        self._doing: str | None = None
        self._allowed_s = self._deadline_s = self._next_send_s = 0.0
        self._overdue = False
        self.reopen()
        self.in_step = True
        """False while a reply to something earlier may still come."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        port, self._port = self._port, None
        if port:
            port.close()

    def reopen(self) -> None:
        """Finds and opens the port afresh, as is needed after an adapter was plugged in again."""
        self.close()
        self._received.clear()
        self.in_step = False
        try:
            self._port = self._open_port()
        except LinkLostError as error:
            raise self._named(error) from error
        self._next_send_s = self.clock.now_s() + self.gap_s  # Its last user may have just sent.

    @contextmanager
    def operation(self, doing: str, timeout_s: float | None = None) -> Iterator[None]:
        """One deadline for all that is read inside. `doing` names it in errors."""
        if self._doing is not None:
            yield  # Part of a larger operation, whose deadline holds.
            return
        try:
            if not self.in_step and self.resynchronise:
                self._begin("a request for its identity, after a failed exchange", None)
                self.resynchronise()
            self.in_step = False
            self._begin(doing, timeout_s)
            yield
            self.in_step = True
        finally:
            self._doing = None

    def _begin(self, doing: str, timeout_s: float | None) -> None:
        self.clock.sleep_until(self._next_send_s)
        self._doing = doing
        self._allowed_s = self.timeout_s if timeout_s is None else timeout_s
        self._deadline_s = self.clock.now_s() + self._allowed_s
        self._overdue = False

    def send(self, data: bytes, gap_s: float | None = None) -> None:
        """Sends one message. Outside an operation it goes out even if the link is out of step."""
        self.clock.sleep_until(self._next_send_s)
        try:
            self._opened().write(data)
        except LinkLostError as error:
            raise self._named(error) from error
        finally:
            self._next_send_s = self.clock.now_s() + (self.gap_s if gap_s is None else gap_s)

    def read_frame(self, take: Callable[[bytearray], Frame | None]) -> Frame:
        """Reads until `take` gives a frame. It removes what it uses or rejects from the buffer."""
        with self.operation("a read"):
            while (frame := take(self._received)) is None:
                if not self._receive_in_time():
                    raise self._no_reply()
            return frame

    def read_exactly(self, count: int) -> bytes:
        return self.read_frame(lambda held: _cut(held, count) if len(held) >= count else None)

    def read_until(self, terminator: bytes, most_bytes: int = MOST_LINE_BYTES) -> bytes:
        """The bytes before the next terminator, which is dropped."""

        def take(held: bytearray) -> bytes | None:
            if (end := held.find(terminator)) >= 0:
                return _cut(held, end + len(terminator))[:end]
            if len(held) > most_bytes:
                held.clear()
                raise self.error(f"sent over {most_bytes} bytes with no end of line")
            return None

        return self.read_frame(take)

    def drain(self, quiet_s: float = _QUIET_S) -> bytes:
        """All that comes until the device is silent for `quiet_s`, which may be nothing."""
        with self.operation("a wait for silence"):
            while data := self._read(quiet_s):
                self._received += data
                if len(self._received) > MOST_LINE_BYTES or self.clock.now_s() > self._deadline_s:
                    self._received.clear()
                    raise self.error("does not stop sending")
            return _cut(self._received, len(self._received))

    def poll(self, take: Callable[[bytearray], Frame | None]) -> list[Frame]:
        """The frames that have already come. Does not wait."""
        while len(self._received) < MOST_LINE_BYTES and (data := self._read(0.0)):
            self._received += data
        frames = []
        while (frame := take(self._received)) is not None:
            frames.append(frame)
        return frames

    def discard(self) -> None:
        """Drops what has come unasked. It proves nothing about what is still on its way."""
        self.poll(lambda held: held.clear())

    def error(self, cause: str) -> DeviceError:
        return DeviceError(f"{self.name}: {cause}")

    def _receive_in_time(self) -> bool:
        remaining_s = self._deadline_s - self.clock.now_s()
        if remaining_s <= 0:
            # One last look, in case it was this process that was slow.
            remaining_s, self._overdue = (-1.0 if self._overdue else 0.0), True
        data = self._read(remaining_s)
        self._received += data
        return bool(data)

    def _read(self, timeout_s: float) -> bytes:
        try:
            return self._opened().read(timeout_s)
        except LinkLostError as error:
            raise self._named(error) from error

    def _opened(self) -> Port:
        if self._port is None:
            raise LinkLostError("the port is closed")
        return self._port

    def _named(self, error: LinkLostError) -> LinkLostError:
        return LinkLostError(f"{self.name}: {error}")

    def _no_reply(self) -> NoReplyError:
        part = f"; only {bytes(self._received[:40])!r} came" if self._received else ""
        return NoReplyError(
            f"{self.name}: no reply to {self._doing} within {self._allowed_s:g} s{part}"
        )


def _cut(held: bytearray, count: int) -> bytes:
    data = bytes(held[:count])
    del held[:count]
    return data


def open_link(
    address: str,
    settings: PortSettings | None = None,
    *,
    name: str | None = None,
    timeout_s: float = 2.0,
    gap_s: float = 0.0,
) -> Link:
    """Opens and locks the port at an address, in real time."""
    where = parse_address(address)
    return Link(
        name or address,
        lambda: where.open(settings or PortSettings()),
        WallClock(),
        timeout_s=timeout_s,
        gap_s=gap_s,
    )
