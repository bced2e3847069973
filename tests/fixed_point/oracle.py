"""Fixed-point arithmetic on fractions, written from the definitions and sharing no code."""

import math
from fractions import Fraction

from hypothesis import strategies as st

from fixed_point import Format, Overflow, Rounding

HALF = Fraction(1, 2)
ROUNDERS = {
    "floor": math.floor,
    "toward_zero": math.trunc,
    "half_up": lambda x: math.floor(x + HALF),
    "half_away": lambda x: math.floor(abs(x) + HALF) * (1 if x > 0 else -1),
    "half_even": round,
}


def limits(fmt):
    return (
        (-(2 ** (fmt.width - 1)), 2 ** (fmt.width - 1) - 1) if fmt.signed else (0, 2**fmt.width - 1)
    )


def value_of(fmt, code):
    return code * Fraction(2) ** -fmt.fraction_bits


def code_of(fmt, value):
    low, high = limits(fmt)
    code = ROUNDERS[fmt.rounding](Fraction(value) * Fraction(2) ** fmt.fraction_bits)
    if fmt.overflow == "saturate":
        return max(low, min(code, high))
    return low + (code - low) % 2**fmt.width


def quotient_code(fmt, dividend, divisor):
    if divisor:
        return code_of(fmt, dividend / divisor)
    return limits(fmt)[dividend > 0] if dividend else 0


def root_code(fmt, square):
    """By bisection, to far below an LSB, and then just above the lower end if it is inexact."""
    if square <= 0:
        return 0
    step = Fraction(2) ** (-fmt.fraction_bits - 8)
    low, high = 0, 1
    while (high * step) ** 2 <= square:
        high *= 2
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if (middle * step) ** 2 <= square else (low, middle)
    return code_of(fmt, low * step if (low * step) ** 2 == square else (low + HALF) * step)


@st.composite
def formats(draw):
    width = draw(st.sampled_from([1, 2, 31, 32, 33, 53, 54, 63, 64]) | st.integers(1, 64))
    return Format(
        width,
        draw(st.integers(-8, width + 8)),
        signed=draw(st.booleans()),
        rounding=draw(st.sampled_from(Rounding)),
        overflow=draw(st.sampled_from(Overflow)),
    )


def codes(fmt):
    low, high = limits(fmt)
    edges = [code for code in (low, low + 1, -1, 0, 1, high - 1, high) if low <= code <= high]
    return st.sampled_from(edges) | st.integers(low, high)
