"""A fixed-point format, and the exact cast into it."""

import math
import re
from dataclasses import dataclass
from enum import StrEnum
from fractions import Fraction
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bittrue_support import InputError
from bittrue_support.errors import suggestion

MAX_WIDTH = 64
MAX_FRACTION_BITS = 256

Exact = int | float | Fraction
Codes = NDArray[np.int64]
"""Stored integers. The top half of an unsigned 64-bit format shows as negative numbers."""


class Rounding(StrEnum):
    FLOOR = "floor"
    TOWARD_ZERO = "toward_zero"
    HALF_UP = "half_up"
    HALF_AWAY = "half_away"
    HALF_EVEN = "half_even"

    def divide(self, numerator: int, denominator: int) -> int:
        """The ratio of two integers, rounded. The denominator is positive."""
        below, remainder = divmod(numerator, denominator)
        if remainder == 0 or self is Rounding.FLOOR:
            return below
        if self is Rounding.TOWARD_ZERO:
            return below + (numerator < 0)
        if 2 * remainder != denominator:
            return below + (2 * remainder > denominator)
        if self is Rounding.HALF_EVEN:
            return below + below % 2
        return below + (self is Rounding.HALF_UP or numerator > 0)


class Overflow(StrEnum):
    WRAP = "wrap"
    SATURATE = "saturate"


@dataclass(frozen=True, init=False, repr=False)
class Format:
    """A value is its integer code times 2 ** -fraction_bits. `width` includes the sign bit."""

    width: int
    fraction_bits: int
    signed: bool
    rounding: Rounding
    overflow: Overflow

    def __init__(
        self,
        width: int,
        fraction_bits: int,
        *,
        signed: bool = True,
        rounding: Rounding | str = Rounding.HALF_UP,
        overflow: Overflow | str = Overflow.SATURATE,
    ) -> None:
        fields = {
            "width": _whole("width", width, 1, MAX_WIDTH),
            "fraction_bits": _whole(
                "fraction_bits", fraction_bits, -MAX_FRACTION_BITS, MAX_FRACTION_BITS
            ),
            "signed": bool(signed),
            "rounding": Rounding(_mode("rounding", rounding, Rounding)),
            "overflow": Overflow(_mode("overflow", overflow, Overflow)),
        }
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    @classmethod
    def parse(cls, text: str) -> Self:
        """Reads what `str` writes: "s16f15", or with modes, "u12f-2 floor wrap"."""
        shape, *modes = text.lower().replace(",", " ").split() or [""]
        match = re.fullmatch(r"([su])(\d{1,9})f(-?\d{1,9})", shape)
        if not match:
            raise InputError(
                f'"{text}" is not a format such as s16f15 (signed, 16 bits, 15 fraction bits)'
            )
        overflows = [mode for mode in modes if mode in tuple(Overflow)]
        roundings = [mode for mode in modes if mode not in overflows]
        if len(overflows) > 1 or len(roundings) > 1:
            raise InputError(f'"{text}" may name one rounding mode and one overflow mode')
        return cls(
            int(match[2]),
            int(match[3]),
            signed=match[1] == "s",
            rounding=roundings[0] if roundings else Rounding.HALF_UP,
            overflow=overflows[0] if overflows else Overflow.SATURATE,
        )

    @property
    def integer_bits(self) -> int:
        """Bits left of the binary point, the sign included."""
        return self.width - self.fraction_bits

    @property
    def min_code(self) -> int:
        return -(1 << self.width - 1) if self.signed else 0

    @property
    def max_code(self) -> int:
        return self.min_code + (1 << self.width) - 1

    @property
    def lsb(self) -> float:
        return math.ldexp(1.0, -self.fraction_bits)

    @property
    def min_value(self) -> float:
        return self.min_code * self.lsb

    @property
    def max_value(self) -> float:
        return self.max_code * self.lsb

    def rounded(self, numerator: int, denominator: int) -> int:
        """A ratio in LSBs, rounded but not yet held to the width."""
        if self.fraction_bits >= 0:
            return self.rounding.divide(numerator << self.fraction_bits, denominator)
        return self.rounding.divide(numerator, denominator << -self.fraction_bits)

    def fitted(self, code: int) -> int:
        """Any integer, wrapped or saturated to the width."""
        if self.overflow is Overflow.WRAP:
            return self.from_bits(code)
        return min(max(code, self.min_code), self.max_code)

    def code(self, value: Exact) -> int:
        """The code of one number, exactly."""
        if isinstance(value, float) and not math.isfinite(value):
            raise InputError(f"{value} has no fixed-point value")
        ratio = Fraction(value)
        return self.fitted(self.rounded(int(ratio.numerator), int(ratio.denominator)))

    def to_bits(self, code: int) -> int:
        """The two's complement pattern of a code."""
        return int(code) & (1 << self.width) - 1

    def from_bits(self, bits: int) -> int:
        """The code in the low `width` bits of an integer."""
        return (int(bits) - self.min_code) % (1 << self.width) + self.min_code

    def encode(self, values: ArrayLike) -> Codes:
        """The codes of an array. Integers and fractions are taken exactly."""
        from fixed_point.formats.arrays import encode_counting

        return encode_counting(self, values)[0]

    def decode(self, codes: ArrayLike) -> NDArray[np.float64]:
        """The values of codes, to the nearest double."""
        stored = np.asarray(codes)
        if self.width == MAX_WIDTH and not self.signed:
            stored = stored.astype(np.uint64)
        values: NDArray[np.float64] = np.multiply(stored, self.lsb, dtype=np.float64)
        return values

    def quantise(self, values: ArrayLike) -> NDArray[np.float64]:
        """The values as this format holds them."""
        return self.decode(self.encode(values))

    def __str__(self) -> str:
        modes = (str(mode) for _, mode in self.unusual_modes())
        return " ".join([f"{'s' if self.signed else 'u'}{self.width}f{self.fraction_bits}", *modes])

    def __repr__(self) -> str:
        sign = [] if self.signed else ["signed=False"]
        modes = [f'{name}="{mode}"' for name, mode in self.unusual_modes()]
        return f"Format({', '.join([str(self.width), str(self.fraction_bits), *sign, *modes])})"

    def unusual_modes(self) -> list[tuple[str, StrEnum]]:
        modes: list[tuple[str, StrEnum]] = [
            ("rounding", self.rounding),
            ("overflow", self.overflow),
        ]
        return [item for item in modes if item[1] not in (Rounding.HALF_UP, Overflow.SATURATE)]


def _whole(name: str, value: object, low: int, high: int) -> int:
    if isinstance(value, int | np.integer) and not isinstance(value, bool) and low <= value <= high:
        return int(value)
    raise InputError(f"{name} must be a whole number from {low} to {high}, not {value!r}")


def _mode(name: str, value: str, modes: type[StrEnum]) -> str:
    known = [str(mode) for mode in modes]
    if value not in known:
        raise InputError(f'"{value}" is no {name} mode; {suggestion(str(value), known)}')
    return value


FLAG = Format(1, 0, signed=False)
