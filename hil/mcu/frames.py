"""Frames on the wire: a message and its CRC-32, delimited and escaped as in SLIP (RFC 1055)."""

import zlib

END, _ESCAPE = b"\xc0", b"\xdb"
_ESCAPED_END, _ESCAPED_ESCAPE = b"\xdb\xdc", b"\xdb\xdd"
_CRC_BYTES = 4
_MOST_FRAME_BYTES = 1 << 22


def framed(message: bytes) -> bytes:
    sealed = message + _crc(message)
    return END + sealed.replace(_ESCAPE, _ESCAPED_ESCAPE).replace(END, _ESCAPED_END) + END


def take_message(received: bytearray) -> bytes | None:
    """Removes the first sound message from the buffer, and all that came before it."""
    while (end := received.find(END)) >= 0:
        frame = bytes(received[:end])
        del received[: end + 1]
        if frame.count(_ESCAPE) != frame.count(_ESCAPED_END) + frame.count(_ESCAPED_ESCAPE):
            continue
        sealed = frame.replace(_ESCAPED_END, END).replace(_ESCAPED_ESCAPE, _ESCAPE)
        message = sealed[:-_CRC_BYTES]
        if message and sealed[-_CRC_BYTES:] == _crc(message):
            return message
    if len(received) > _MOST_FRAME_BYTES:
        received.clear()
    return None


def _crc(message: bytes) -> bytes:
    return zlib.crc32(message).to_bytes(_CRC_BYTES, "little")
