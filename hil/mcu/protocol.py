"""The host's side of the protocol in firmware/src/server.c: numbered requests, one at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from struct import Struct

from bittrue_support import DeviceError
from hil.mcu.frames import framed, take_message
from hil.transports import Link, NoReplyError

PROTOCOL_VERSION = 1
FINGERPRINT_LETTERS = 32
ATTEMPTS = 10

HEADER = Struct("<BH")
STEP_COUNT = Struct("<H")
PARAMETER = Struct("<IQ")
USAGE = Struct("<5I")
_IDENTITY = Struct(f"<BBI{FINGERPRINT_LETTERS}s")
_RESTART = Struct("<BII")

_BITS_PER_BYTE = 10
_LONGEST_GREETING_BYTES = 128
_ARCHITECTURES = {6: "Armv6-M", 7: "Armv7-M", 8: "Armv8-M"}
_REFUSALS = {
    1: "it knows no such request",
    2: "its contents do not fit",
    3: "it is out of sequence; is another program using the board?",
}
_FAULT_STATUS_BITS = {
    0x00FF: "a memory protection fault",
    0xFF00: "a bus fault",
    1 << 16: "an undefined instruction",
    1 << 17: "a branch out of Thumb state",
    1 << 19: "a floating-point instruction",
    1 << 24: "an unaligned access",
}


class Kind(IntEnum):
    HELLO = 0x01
    SET_PARAMETERS = 0x02
    STEP = 0x03
    USAGE = 0x04
    REPLY = 0x80
    STARTED = 0xF0
    REFUSED = 0xF1


class _Cause(IntEnum):
    NO_FAULT = 0
    FAULT = 1
    STACK_OVERFLOW = 2


@dataclass(frozen=True)
class Identity:
    kernel: str
    fingerprint: str
    architecture: str
    body_bytes: int
    """The most that one request or reply holds."""


class Session:
    """Sends each request until its reply comes. The firmware knows a repeat by its number."""

    def __init__(
        self,
        link: Link,
        *,
        baud: int,
        timeout_s: float,
        function_at: Callable[[int], str | None] = lambda _: None,
    ) -> None:
        link.resynchronise = None
        self.retries = 0
        self._link = link
        self._byte_s = _BITS_PER_BYTE / baud
        self._timeout_s = timeout_s
        self._function_at = function_at
        self._sequence = 0

    def greet(self) -> Identity:
        """Starts afresh, with the kernel's states and parameters at their initial values."""
        body = self._exchange(Kind.HELLO, b"", _LONGEST_GREETING_BYTES, "the handshake")
        if len(body) < _IDENTITY.size or body[0] != PROTOCOL_VERSION:
            raise self._link.error(
                f"wrong image: it does not speak version {PROTOCOL_VERSION} of the protocol; "
                "export the firmware again"
            )
        _, architecture, body_bytes, fingerprint = _IDENTITY.unpack_from(body)
        return Identity(
            _printable(body[_IDENTITY.size :]),
            _printable(fingerprint),
            _ARCHITECTURES.get(architecture, "unknown"),
            body_bytes,
        )

    def ask(self, kind: Kind, body: bytes, reply_bytes: int, doing: str) -> bytes:
        """The body of the reply. `doing` names the request in errors."""
        reply = self._exchange(kind, body, reply_bytes, doing)
        if len(reply) != reply_bytes:
            raise self._link.error(f"answered {doing} with {len(reply)} bytes, not {reply_bytes}")
        return reply

    def _exchange(self, kind: Kind, body: bytes, reply_bytes: int, doing: str) -> bytes:
        self._sequence = (self._sequence + 1) % 0x10000
        frame = framed(HEADER.pack(kind, self._sequence) + body)
        # Escaping can double a reply.
        wait_s = self._timeout_s / ATTEMPTS + (len(frame) + 2 * reply_bytes) * self._byte_s
        for _ in range(ATTEMPTS):
            try:
                with self._link.operation(doing, wait_s):
                    self._link.send(frame)
                    return self._reply_to(kind, doing)
            except NoReplyError:
                self.retries += 1
        advice = "; check the port, the baud rate and the image" if kind is Kind.HELLO else ""
        raise NoReplyError(
            f"{self._link.name}: the firmware did not answer {doing}, "
            f"sent {ATTEMPTS} times in {ATTEMPTS * wait_s:.1f} s{advice}"
        )

    def _reply_to(self, request: Kind, doing: str) -> bytes:
        while True:
            message = self._link.read_frame(take_message)
            if len(message) < HEADER.size:
                continue
            (kind, sequence), body = HEADER.unpack_from(message), message[HEADER.size :]
            if sequence == self._sequence and kind == Kind.REPLY + request:
                return body
            if kind == Kind.STARTED and len(body) == _RESTART.size:
                cause, address, status = _RESTART.unpack(body)
                if request is not Kind.HELLO:
                    raise self._restarted(cause, address, status, doing)
            elif kind == Kind.REFUSED and sequence == self._sequence and request is not Kind.HELLO:
                reason = _REFUSALS.get(int.from_bytes(body, "little"), "it gave no known reason")
                raise self._link.error(f"the firmware refused {doing}: {reason}")

    def _restarted(self, cause: int, address: int, status: int, doing: str) -> DeviceError:
        if cause == _Cause.NO_FAULT:
            event = "the board was reset"
        elif cause == _Cause.STACK_OVERFLOW:
            event = "firmware fault: the stack overflowed"
        else:
            causes = (text for bits, text in _FAULT_STATUS_BITS.items() if status & bits)
            event = f"firmware fault: {next(causes, 'a hard fault')} at {address:#010x}"
            if function := self._function_at(address):
                event += f" in {function}"
        return self._link.error(f"{event} during {doing}, so the kernel's state is lost")


def _printable(data: bytes) -> str:
    return "".join(chr(byte) if 32 <= byte < 127 else "?" for byte in data)
