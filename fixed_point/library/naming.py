"""How the library names its own values, and the formats that it gives them."""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from fixed_point.formats.format import Format, Rounding
from fixed_point.graph import Op
from fixed_point.language.signal import Signal, SignalArray, as_signal
from fixed_point.language.step import Step

_COEFFICIENT_BITS = 24


def format_holding(
    values: ArrayLike, fraction_bits: int, rounding: Rounding = Rounding.HALF_UP
) -> Format:
    """The narrowest format with these fraction bits in which the values fit."""
    scaled = np.ldexp(np.asarray(values, float), fraction_bits)
    low, high = math.floor(scaled.min()), math.ceil(scaled.max())
    signed = low < 0
    width = max(high, -low - 1, 1).bit_length() + signed
    return Format(width, fraction_bits, signed=signed, rounding=rounding)


def coefficient(k: Step, name: str, value: float, bits: int = _COEFFICIENT_BITS) -> Signal:
    """A literal where the number has one, else a constant with `bits` significant bits."""
    if Fraction(value).numerator.bit_length() <= min(bits, _COEFFICIENT_BITS):
        return as_signal(value)
    fraction_bits = bits - math.frexp(value)[1]
    return k.constant(name, value, default_format=format_holding(value, fraction_bits))


def rounded(k: Step, name: str, value: Signal) -> Signal:
    """Names a value, unless it is a literal or already has a name and so a format."""
    node = value.node
    return value if node.op is Op.LITERAL or node.name else k.signal(name, value)


def each_rounded(k: Step, name: str, values: SignalArray) -> SignalArray:
    result = np.empty(values.shape, object)
    for index in np.ndindex(values.shape):
        result[index] = rounded(k, indexed(name, *index), as_signal(values[index]))
    return result


def indexed(name: str, *index: int) -> str:
    return "_".join([name, *map(str, index)])
