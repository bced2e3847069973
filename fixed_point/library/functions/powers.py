"""Reciprocal, inverse root, logarithm and exponential, with no divider.

Each shifts its argument into one octave, and looks that up. `within` says which arguments
occur, and so how long the shifter is. Past the shifter's reach, a part overflows and is counted.
"""

import math

import numpy as np

from fixed_point.formats.format import Format, Rounding
from fixed_point.language.functions import approximation, elementwise, floor, select, total
from fixed_point.language.signal import Signal, Unnamed, part_name
from fixed_point.language.source import mistake
from fixed_point.language.step import Step
from fixed_point.library.functions.polynomial import DEFAULT_BITS, Floats, checked_bits, evaluate

Range = tuple[float, float]
_Shifts = dict[int, Signal]
"""For each stage of a shifter, its length in bits and the flag that says that it is taken."""

_MOST_OCTAVES = 26


@elementwise
def reciprocal(value: Signal, *, within: Range, bits: int = DEFAULT_BITS) -> Unnamed:
    """1 / value, to a relative 2 ** -bits. `within` bounds the size; either sign will do."""
    checked_bits(bits)
    top, octaves = _octaves(within)

    def build(k: Step, name: str) -> Signal:
        position, shifts = _normalised(k, name, abs(value) >> top, octaves, bits)
        size = _shifted(evaluate(k, name, _reciprocal, position, bits), shifts) >> top
        return approximation(select(value < 0, -size, size), "reciprocal", value)

    return Unnamed("a reciprocal", build)


@elementwise
def inverse_sqrt(value: Signal, *, within: Range, bits: int = DEFAULT_BITS) -> Unnamed:
    """1 / sqrt(value), to a relative 2 ** -bits."""
    checked_bits(bits)
    top, octaves = _octaves(within)
    top, octaves = top + top % 2, octaves + top % 2

    def build(k: Step, name: str) -> Signal:
        position, shifts = _normalised(k, name, value >> top, max(octaves, 2), bits)
        # An odd shift has no half, so it picks the other octave of the table.
        root = evaluate(k, name, _inverse_root, (position + ~shifts[1]) >> 1, bits)
        halved = {length // 2: taken for length, taken in shifts.items() if length > 1}
        return approximation(_shifted(root, halved) >> top // 2, "inverse_sqrt", value)

    return Unnamed("an inverse root", build)


@elementwise
def log2(value: Signal, *, within: Range, bits: int = DEFAULT_BITS) -> Unnamed:
    """The logarithm to base 2, within 2 ** -bits."""
    checked_bits(bits)
    top, octaves = _octaves(within)

    def build(k: Step, name: str) -> Signal:
        position, shifts = _normalised(k, name, value >> top, octaves, bits)
        exponent = top - 1 - total(length * taken for length, taken in shifts.items())
        return approximation(
            exponent + evaluate(k, name, _logarithm, position, bits), "log2", value
        )

    return Unnamed("a logarithm", build)


@elementwise
def exp2(value: Signal, *, within: Range, bits: int = DEFAULT_BITS) -> Unnamed:
    """2 ** value, to a relative 2 ** -bits."""
    checked_bits(bits)
    low, high = within
    if not 0 <= high - low <= _MOST_OCTAVES:
        raise mistake(f"within must be (low, high), at most {_MOST_OCTAVES} apart, not {within}")
    bottom = math.floor(low)
    stages = (math.floor(high) - bottom).bit_length()

    def build(k: Step, name: str) -> Signal:
        fmt = _truncating(stages, bits + 2)
        above = k.signal(part_name(name, "position"), value - bottom, default_format=fmt)
        shifts = {1 << stage: floor(above >> stage) % 2 for stage in range(stages)}
        power = _shifted(evaluate(k, name, _exponential, above % 1, bits), shifts)
        return approximation(power << bottom, "exp2", value)

    return Unnamed("an exponential", build)


def _octaves(within: Range) -> tuple[int, int]:
    """The exponent of a power of two above the range, and how many octaves below it are used."""
    low, high = within
    if not 0 < low <= high <= low * 2.0**_MOST_OCTAVES:
        raise mistake(
            f"within must be (low, high), above 0 and at most a factor of 2 ** {_MOST_OCTAVES} "
            f"apart, not {within}"
        )
    top = math.frexp(high)[1]
    return top, top - math.frexp(low)[1] + 1


def _normalised(
    k: Step, name: str, fraction: Signal, octaves: int, bits: int
) -> tuple[Signal, _Shifts]:
    """Shifts a value below 1 up into [0.5, 1), and gives its position there, from 0 to 1."""
    kept_bits = bits + 4
    shifts = {}
    for length in (1 << stage for stage in reversed(range((octaves - 1).bit_length()))):
        fmt = _truncating(0, kept_bits + min(octaves, 2 * length) - 1)
        fraction = k.signal(part_name(name, f"shift{length}"), fraction, default_format=fmt)
        shifts[length] = fraction < 2.0**-length
        fraction = select(shifts[length], fraction << length, fraction)
    fmt = _truncating(0, kept_bits - 1)
    return k.signal(part_name(name, "position"), 2 * fraction - 1, default_format=fmt), shifts


def _shifted(value: Signal, shifts: _Shifts) -> Signal:
    for length, taken in sorted(shifts.items()):
        value = select(taken, value << length, value)
    return value


def _truncating(integer_bits: int, fraction_bits: int) -> Format:
    width = integer_bits + fraction_bits
    return Format(width, fraction_bits, signed=False, rounding=Rounding.FLOOR)


def _reciprocal(position: Floats) -> Floats:
    return 2 / (1 + position)


def _inverse_root(position: Floats) -> Floats:
    """The first half spans [0.25, 0.5], and the second [0.5, 1]."""
    return 1 / np.sqrt(np.maximum(0.25 + position / 2, position))


def _logarithm(position: Floats) -> Floats:
    return np.log2(1 + position)


def _exponential(position: Floats) -> Floats:
    return np.exp2(position)
