"""Codes as the firmware takes and gives them: each in as few whole bytes as hold it."""

from collections.abc import Sequence

import numpy as np

from fixed_point import Design
from fixed_point.formats.format import Codes
from fixed_point.graph import Named

_CODE_BYTES = 8


class Packing:
    """The bytes of one step's inputs, or of its outputs."""

    def __init__(self, design: Design, signals: Sequence[Named]) -> None:
        formats = [design.format_of(signal) for signal in signals]
        widths = np.array([fmt.width for fmt in formats])
        self._sent = np.flatnonzero(8 * np.arange(_CODE_BYTES) < widths[:, np.newaxis])
        self._signed = np.array([fmt.signed for fmt in formats])
        self._unsent_bits = -widths % 64 // 8 * 8
        self.step_bytes = len(self._sent)

    def pack(self, codes: Codes) -> bytes:
        return np.ascontiguousarray(codes, "<i8").view(np.uint8)[:, self._sent].tobytes()

    def unpack(self, data: bytes) -> Codes:
        """Bits beyond a format's width are kept, so that wrong ones show as a mismatch."""
        sent = np.frombuffer(data, np.uint8).reshape(-1, self.step_bytes)
        whole = np.zeros((len(sent), len(self._signed) * _CODE_BYTES), np.uint8)
        whole[:, self._sent] = sent
        codes = whole.view("<i8")
        return np.where(self._signed, codes << self._unsent_bits >> self._unsent_bits, codes)
