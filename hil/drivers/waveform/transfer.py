"""Fetching a waveform: the preamble, and the IEEE 488.2 block that holds the codes."""

import re
from dataclasses import dataclass
from typing import Self

from hil.drivers.driver import ReadingError
from hil.drivers.scpi import Scpi, parse_number
from hil.transports import Link

_SLOWEST_BYTES_PER_S = 20_000
_LEADING_FIELDS = 10
_HEADER = re.compile(rb"#([0-9])")


@dataclass(frozen=True)
class Preamble:
    """The fields that Keysight and Rigol share. What `y_origin` means differs between them."""

    format: int
    points: int
    step_s: float
    y_step_v: float
    y_origin: float
    y_reference: float

    @classmethod
    def parse(cls, reply: str) -> Self:
        """Raises ValueError for a reply that describes no waveform."""
        fields = [parse_number(field) for field in reply.split(",")[:_LEADING_FIELDS]]
        if len(fields) < _LEADING_FIELDS or min(fields[2], fields[4], fields[7]) <= 0:
            raise ValueError(f"{reply[:80]!r} describes no waveform")
        return cls(int(fields[0]), int(fields[2]), fields[4], *fields[7:])


def read_preamble(link: Link, scpi: Scpi, expected_format: int) -> Preamble:
    try:
        preamble = Preamble.parse(scpi.ask(":WAV:PRE?"))
    except ValueError as error:
        raise ReadingError(f"{link.name}: :WAV:PRE? gave no preamble: {error}") from None
    if preamble.format != expected_format:
        raise link.error(f"is in waveform format {preamble.format}, not {expected_format}")
    return preamble


def read_block(link: Link, count: int) -> bytes:
    """The `count` bytes of :WAV:DATA?.

    They are read by count, since they may hold line feeds and `#0` states no length. Some scopes
    omit the final line feed, so that is left for the next read to pass over.
    """
    with link.operation(":WAV:DATA?", link.timeout_s + count / _SLOWEST_BYTES_PER_S):
        link.send(b":WAV:DATA?\n")
        start = link.read_frame(_take_start)
        if not (header := _HEADER.fullmatch(start)):
            raise ReadingError(f"{link.name}: :WAV:DATA? gave {start!r}, which starts no block")
        digits = link.read_exactly(int(header[1]))
        if digits and not (digits.isdigit() and int(digits) == count):
            stated = digits.decode("latin-1").lstrip("0") or "0"
            raise ReadingError(f"{link.name}: :WAV:DATA? gave {stated!r} bytes, not {count}")
        return link.read_exactly(count)


def _take_start(held: bytearray) -> bytes | None:
    """The first two bytes after any white space."""
    del held[: len(held) - len(held.lstrip())]
    if len(held) < 2:
        return None
    start = bytes(held[:2])
    del held[:2]
    return start
