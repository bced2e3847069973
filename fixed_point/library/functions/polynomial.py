"""A smooth function on [0, 1] as a table of polynomial pieces."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from fixed_point.formats.format import Rounding
from fixed_point.language.functions import floor
from fixed_point.language.signal import Signal, part_name
from fixed_point.language.source import mistake
from fixed_point.language.step import Step
from fixed_point.library.naming import format_holding

Floats = NDArray[np.float64]
Smooth = Callable[[Floats], Floats]

DEFAULT_BITS = 16
LEAST_BITS, MOST_BITS = 6, 32

# In units of 2 ** -bits, the fit may be off by 1/2 and the argument by 1/4. The roundings of a
# polynomial add up to less than 1/4.
_FIT_ERROR = 0.5
_MOST_PIECES = 64


def checked_bits(bits: object) -> int:
    if not isinstance(bits, int) or not LEAST_BITS <= bits <= MOST_BITS:
        raise mistake(f"bits must be a whole number from {LEAST_BITS} to {MOST_BITS}, not {bits!r}")
    return bits


def evaluate(k: Step, name: str, function: Smooth, position: Signal, bits: int) -> Signal:
    """`function(position)` to 3/4 of 2 ** -bits. The caller rounds `position` into [0, 1].

    Uses of one function at one precision share their tables.
    """
    pieces = fitted_pieces(function, bits)
    degree = pieces.shape[1] - 1
    fraction_bits = bits + 2 + degree
    scaled = position * (len(pieces) - 1)
    index, offset = floor(scaled), scaled % 1

    def entry(power: int) -> Signal:
        column = pieces[:, power]
        table_name = f"{function.__name__.lstrip('_')}{bits}_power{power}"
        fmt = format_holding(column, fraction_bits)
        return k.table(table_name, column, default_format=fmt)[index]

    value = entry(degree)
    for power in reversed(range(degree)):
        value = entry(power) + value * offset
        if power:
            reach = np.abs(pieces[:, power:]).sum(axis=1).max() + 2.0**-bits
            fmt = format_holding([-reach, reach], fraction_bits, Rounding.FLOOR)
            value = k.signal(part_name(name, f"horner{power}"), value, default_format=fmt)
    return value


@cache
def fitted_pieces(function: Smooth, bits: int) -> Floats:
    """A row of coefficients for each piece, lowest power first, and a last row for 1 itself.

    The degree, and so the number of multiplies, is the least that a small table allows.
    """
    offsets = np.linspace(0, 1, 65)
    degree, count = 1, 2
    while True:
        # Chebyshev-Lobatto nodes include both ends, so that the pieces join and 0 is exact.
        nodes = (1 - np.cos(np.linspace(0, np.pi, degree + 1))) / 2
        starts = np.arange(count)[:, np.newaxis]
        powers = np.vander(nodes, increasing=True)
        pieces = np.linalg.solve(powers, function((starts + nodes) / count).T).T
        fit = pieces @ np.vander(offsets, degree + 1, increasing=True).T
        if np.abs(fit - function((starts + offsets) / count)).max() <= _FIT_ERROR * 2.0**-bits:
            last = np.pad(function(np.ones(1)), (0, degree))
            # Off the last bits of a double, so that no platform's libm shows in a table.
            return np.ldexp(np.round(np.ldexp(np.vstack([pieces, last]), 40)), -40)
        degree, count = (degree, 2 * count) if count < _MOST_PIECES else (degree + 1, 2)
