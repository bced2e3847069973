"""The DW1000's units of time, and the frames of the vendor's double-sided ranging example."""

import struct
from dataclasses import dataclass
from enum import IntEnum

from bittrue_support import InputError

TICKS_PER_SECOND = 499_200_000 * 128
LIGHT_IN_AIR_M_S = 299_702_547
METRES_PER_TICK = LIGHT_IN_AIR_M_S / TICKS_PER_SECOND

_HEADER = struct.Struct("<HBH2s2sB")
_DATA_FRAME = 0x8841


class FrameKind(IntEnum):
    POLL = 0x21
    RESPONSE = 0x10
    FINAL = 0x23


_LENGTHS = {FrameKind.POLL: 12, FrameKind.RESPONSE: 15, FrameKind.FINAL: 24}


@dataclass(frozen=True)
class AirFrame:
    kind: FrameKind
    sequence: int
    destination: bytes
    source: bytes
    stamps: tuple[int, ...]
    """In a final frame, the low 32 bits of poll TX, response RX and final TX."""


def decode_air_frame(frame: bytes) -> AirFrame:
    """Decodes a frame as the radio hands it over, having verified its last two bytes itself."""
    if len(frame) < _HEADER.size:
        raise InputError(f"a ranging frame has at least {min(_LENGTHS.values())} bytes")
    control, sequence, _, destination, source, function = _HEADER.unpack_from(frame)
    if control != _DATA_FRAME or function not in _LENGTHS:
        raise InputError(f"{frame[: _HEADER.size].hex(' ')} does not start a ranging frame")
    kind = FrameKind(function)
    if len(frame) != _LENGTHS[kind]:
        raise InputError(f"a {kind.name.lower()} has {_LENGTHS[kind]} bytes, not {len(frame)}")
    stamps = struct.unpack_from("<3I", frame, _HEADER.size) if kind is FrameKind.FINAL else ()
    return AirFrame(kind, sequence, destination, source, stamps)
