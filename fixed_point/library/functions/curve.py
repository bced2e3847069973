"""A measured or computed curve, as a table with straight lines between its points."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fixed_point.formats.format import Rounding
from fixed_point.language.functions import clamp, elementwise, floor, minimum, total
from fixed_point.language.signal import Operand, Signal, SignalArray, Unnamed, part_name
from fixed_point.language.source import mistake
from fixed_point.language.step import Step
from fixed_point.library.functions.polynomial import DEFAULT_BITS, checked_bits
from fixed_point.library.naming import coefficient, format_holding


class Curve:
    """`curve(x)` is `numpy.interp(x, xs, ys)`, and `curve.slope(x)` is its derivative.

    Past the ends, the value and the slope are those at the ends. Evenly spaced `xs` cost a
    multiply to find the place, which is resolved to 2 ** -bits of a piece. Other `xs` cost a
    comparison each. The tables are `NAME`, `NAME_slope`, and `NAME_rise` or `NAME_knot`.
    """

    def __init__(
        self, k: Step, name: str, xs: ArrayLike, ys: ArrayLike, *, bits: int = DEFAULT_BITS
    ) -> None:
        knots, values = np.asarray(xs, float), np.asarray(ys, float)
        if knots.ndim != 1 or knots.shape != values.shape or len(knots) < 2:
            raise mistake(
                f'the curve "{name}" needs xs and ys of one length, 2 or more; '
                f"their shapes are {knots.shape} and {values.shape}"
            )
        widths, rises = np.diff(knots), np.diff(values)
        if not (widths > 0).all():
            raise mistake(f'the xs of the curve "{name}" must rise')
        self._pieces, self._bits = len(widths), checked_bits(bits)
        self._is_even = np.allclose(widths, widths.mean(), rtol=1e-9, atol=0)
        self._values = k.table(name, values[:-1])
        self._slopes = k.table(f"{name}_slope", rises / widths)
        if self._is_even:
            per_x = self._pieces / (knots[-1] - knots[0])
            precision = self._bits + int(np.abs(knots).max() * per_x).bit_length() + 2
            self._rises = k.table(f"{name}_rise", rises)
            self._start = coefficient(k, f"{name}_start", knots[0], precision)
            self._per_x = coefficient(k, f"{name}_scale", per_x, precision)
        else:
            self._knots = k.table(f"{name}_knot", knots)

    def __call__(self, x: Operand | SignalArray) -> Any:
        return elementwise(self._value_at)(x)

    def slope(self, x: Operand | SignalArray) -> Any:
        return elementwise(self._slope_at)(x)

    def _value_at(self, x: Signal) -> Unnamed:
        def build(k: Step, name: str) -> Signal:
            index, offset = self._place(k, name, x)
            per_offset = self._rises if self._is_even else self._slopes
            return self._values[index] + per_offset[index] * offset

        return Unnamed("a point on a curve", build)

    def _slope_at(self, x: Signal) -> Unnamed:
        return Unnamed("a curve's slope", lambda k, name: self._slopes[self._place(k, name, x)[0]])

    def _place(self, k: Step, name: str, x: Signal) -> tuple[Signal, Signal]:
        """The piece, and how far into it: as a fraction if the pieces are even, else in x."""
        if not self._is_even:
            first, *inner, last = self._knots
            index = total(x >= knot for knot in inner)
            return index, clamp(x, first, last) - self._knots[index]
        position = k.signal(
            part_name(name, "position"),
            clamp((x - self._start) * self._per_x, 0, self._pieces),
            default_format=format_holding(self._pieces, self._bits + 1, Rounding.FLOOR),
        )
        index = minimum(floor(position), self._pieces - 1)
        return index, position - index
