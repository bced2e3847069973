"""What every kind of port does, and how it fails."""

from dataclasses import dataclass
from typing import Literal, Protocol

from bittrue_support import DeviceError

WRITE_TIMEOUT_S = 2.0
"""How long a port may refuse the next piece of a message."""


class NoReplyError(DeviceError):
    """The deadline passed before the whole reply came."""


class LinkLostError(DeviceError):
    """The port cannot be opened, or has gone."""


@dataclass(frozen=True)
class PortSettings:
    baud: int = 9600
    data_bits: Literal[7, 8] = 8
    parity: Literal["none", "even", "odd"] = "none"
    stop_bits: Literal[1, 2] = 1
    dtr: bool = True
    """The level of DTR and RTS. Some boards reset when they rise; some meters need them high."""
    reconnect: bool = False
    """Connect again before sending, for a device that closes an idle socket."""


class Port(Protocol):
    """Raw bytes. A port that has gone raises `LinkLostError`."""

    def write(self, data: bytes) -> None: ...

    def read(self, timeout_s: float) -> bytes:
        """Whatever comes first, or nothing once the time is up.

        Zero takes what is already there. A negative time takes nothing.
        """

    def close(self) -> None: ...
