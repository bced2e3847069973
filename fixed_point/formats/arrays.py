"""The cast into a format for whole arrays, with the same result as `Format.code`."""

from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bittrue_support import InputError
from fixed_point.formats.format import Codes, Format, Overflow, Rounding

_EXACT_IN_DOUBLE = 2**53
_Doubles = NDArray[np.float64]


def encode_counting(fmt: Format, values: ArrayLike) -> tuple[Codes, int]:
    """The codes of `values`, and how many of them were out of range."""
    array = np.asarray(values)
    if array.dtype.kind not in "biufO":
        raise InputError(f"only real numbers can be quantised, not {array.dtype}")
    if array.size == 0:
        return np.zeros(array.shape, np.int64), 0
    encode = _encode_doubles if _fits_doubles(array) else _encode_exactly
    codes, overflows = encode(fmt, np.atleast_1d(array))
    return codes.reshape(array.shape), overflows


def as_stored(code: int) -> int:
    """A code as an int64 array holds it."""
    return (code + 2**63) % 2**64 - 2**63


def _fits_doubles(array: NDArray[np.generic]) -> bool:
    if array.dtype.kind in "iu":
        return int(array.min()) >= -_EXACT_IN_DOUBLE and int(array.max()) <= _EXACT_IN_DOUBLE
    return array.dtype.kind != "O" and array.dtype.itemsize <= 8


def _encode_exactly(fmt: Format, array: NDArray[np.generic]) -> tuple[Codes, int]:
    codes, overflows = [], 0
    for value in array.ravel().tolist():
        try:
            ratio = (int(value), 1) if isinstance(value, np.integer) else value.as_integer_ratio()
        except (AttributeError, OverflowError, ValueError):
            raise InputError(f"{value!r} has no fixed-point value") from None
        rounded = fmt.rounded(*Fraction(*ratio).as_integer_ratio())
        code = fmt.fitted(rounded)
        overflows += code != rounded
        codes.append(as_stored(code))
    return np.array(codes, np.int64), overflows


def _encode_doubles(fmt: Format, array: NDArray[np.generic]) -> tuple[Codes, int]:
    doubles = np.asarray(array, np.float64)
    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        scaled = doubles * (1 / fmt.lsb)
        if fmt.fraction_bits < 0 and fmt.rounding is Rounding.FLOOR:
            scaled[(scaled == 0) & (doubles < 0)] = -1  # A tiny negative number underflowed.
        rounded = _round(scaled, fmt.rounding)
    # Both ends are powers of two, so these comparisons are exact at any width.
    low, above = float(fmt.min_code), float(fmt.max_code + 1)
    if rounded.min() >= low and rounded.max() < min(above, 2.0**63):
        return rounded.astype(np.int64), 0
    if not np.isfinite(doubles).all():
        raise InputError(f"{doubles[~np.isfinite(doubles)][0]} has no fixed-point value")
    too_low, too_high = rounded < low, rounded >= above
    codes = _low_64_bits(rounded)
    if fmt.overflow is Overflow.SATURATE:
        codes[too_low], codes[too_high] = fmt.min_code, as_stored(fmt.max_code)
    elif spare_bits := 64 - fmt.width:
        codes = (codes << spare_bits) >> spare_bits
        if not fmt.signed:
            codes &= fmt.max_code
    return codes, int(np.count_nonzero(too_low | too_high))


def _round(scaled: _Doubles, rounding: Rounding) -> _Doubles:
    """May overwrite `scaled`."""
    # Adding a half before truncating would itself round, so ties compare the remainder.
    rounded: _Doubles
    match rounding:
        case Rounding.FLOOR:
            rounded = np.floor(scaled)
        case Rounding.TOWARD_ZERO:
            rounded = np.trunc(scaled)
        case Rounding.HALF_EVEN:
            rounded = np.rint(scaled, out=scaled)
        case Rounding.HALF_UP:
            rounded = np.floor(scaled)
            rounded += scaled - rounded >= 0.5
        case Rounding.HALF_AWAY:
            rounded = np.trunc(scaled)
            rounded += np.copysign(np.abs(scaled - rounded) >= 0.5, scaled)
    return rounded


def _low_64_bits(whole: _Doubles) -> Codes:
    # A double too large to scale is a multiple of 2**64, so its low bits are zero.
    magnitude = np.fmod(np.abs(np.where(np.isfinite(whole), whole, 0.0)), 2.0**64)
    bits = magnitude.astype(np.uint64).view(np.int64)
    return np.where(whole < 0, -bits, bits)
