"""Sine, cosine and arctangent, with angles in turns."""

import numpy as np

from fixed_point.formats.format import Rounding
from fixed_point.language.functions import approximation, elementwise, select, wrap
from fixed_point.language.signal import Signal, Unnamed, part_name
from fixed_point.language.step import Step
from fixed_point.library.functions.polynomial import DEFAULT_BITS, Floats, checked_bits, evaluate
from fixed_point.library.naming import format_holding


@elementwise
def sin(angle: Signal, *, bits: int = DEFAULT_BITS) -> Unnamed:
    """The sine of any angle in turns, within 2 ** -bits before it is named."""
    checked_bits(bits)
    return Unnamed(
        "a sine", lambda k, name: approximation(_folded(k, name, angle, bits), "sin_turns", angle)
    )


@elementwise
def cos(angle: Signal, *, bits: int = DEFAULT_BITS) -> Unnamed:
    """The cosine of any angle in turns, within 2 ** -bits before it is named."""
    checked_bits(bits)
    return Unnamed(
        "a cosine",
        lambda k, name: approximation(_folded(k, name, angle + 0.25, bits), "cos_turns", angle),
    )


@elementwise
def atan2(y: Signal, x: Signal, *, bits: int = DEFAULT_BITS) -> Unnamed:
    """The angle of (x, y), from -0.5 to 0.5 turns and within 2 ** -bits. That of (0, 0) is 0."""
    checked_bits(bits)

    def build(k: Step, name: str) -> Signal:
        across, up = abs(x), abs(y)
        steep = up > across
        shorter, longer = select(steep, across, up), select(steep, up, across)
        tangent = k.signal(
            part_name(name, "tangent"),
            shorter / select(longer == 0, 1, longer),
            default_format=format_holding(1, bits, Rounding.FLOOR),
        )
        octant = evaluate(k, name, _arctangent, tangent, bits)
        quadrant = select(steep, 0.25 - octant, octant)
        half = select(x < 0, 0.5 - quadrant, quadrant)
        return approximation(select(y < 0, -half, half), "atan2_turns", y, x)

    return Unnamed("an arctangent", build)


def _folded(k: Step, name: str, angle: Signal, bits: int) -> Signal:
    """The sine, from a table of its first quarter."""
    position = k.signal(
        part_name(name, "position"),
        4 * abs(wrap(angle, period=0.5)),
        default_format=format_holding(1, bits + 3, Rounding.FLOOR),
    )
    size = evaluate(k, name, _sine, position, bits)
    return select(wrap(angle) < 0, -size, size)


def _sine(quarters: Floats) -> Floats:
    return np.sin(np.pi / 2 * quarters)


def _arctangent(tangent: Floats) -> Floats:
    return np.arctan(tangent) / (2 * np.pi)
