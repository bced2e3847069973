"""Products, factors and solutions of small matrices. Literal zeros cost nothing.

Rounding can leave a positive matrix with a pivot at or below zero. That direction is then taken to
hold nothing: its part of the result is zero, and nothing is divided by zero.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fixed_point.language.functions import maximum, select, sqrt, total
from fixed_point.language.signal import Operand, Signal, SignalArray, as_signal, is_literal
from fixed_point.language.source import mistake
from fixed_point.language.step import Step
from fixed_point.library.naming import indexed, rounded

SignalsLike = Operand | SignalArray | Sequence[Any]


def as_signals(values: SignalsLike) -> SignalArray:
    """An array of at least one dimension in which every element is a signal."""
    array = np.atleast_1d(np.asarray(values, dtype=object))
    signals: SignalArray = np.frompyfunc(as_signal, 1, 1)(array)
    return signals


def with_shape(values: SignalsLike, shape: tuple[int, ...], what: str) -> SignalArray:
    """An array of this shape. Leading axes of length 1 may be left out."""
    array = as_signals(values)
    if (1,) * (len(shape) - array.ndim) + array.shape != shape:
        raise mistake(f"{what} must have shape {shape}, not {array.shape}")
    return array.reshape(shape)


def dot(left: SignalsLike, right: SignalsLike) -> Any:
    """`left @ right`, with each sum added as a tree, which takes fewer clock cycles."""
    rows, columns = as_signals(left), as_signals(right).T
    if max(rows.ndim, columns.ndim) > 2 or rows.shape[-1] != columns.shape[-1]:
        raise mistake(f"shapes {rows.shape} and {columns.T.shape} cannot be multiplied")
    result = np.empty(rows.shape[:-1] + columns.shape[:-1], object)
    for row in np.ndindex(rows.shape[:-1]):
        for column in np.ndindex(columns.shape[:-1]):
            products = rows[row] * columns[column]
            result[row + column] = total(term for term in products if not is_literal(term, 0))
    return result if result.ndim else result[()]


def cholesky(k: Step, name: str, matrix: SignalsLike) -> SignalArray:
    """The lower triangle L with L Lᵀ = matrix, whose own lower triangle is read.

    Give `NAME_pivot` the resolution of the matrix: with more, rounding noise passes for a pivot.
    """
    square = _square(matrix)
    lower = as_signals(np.zeros(square.shape))
    for column in range(len(square)):
        left = square[column:, column] - dot(lower[column:, :column], lower[column, :column])
        pivot = k.signal(indexed(f"{name}_pivot", column), maximum(left[0], 0))
        root = lower[column, column] = k.signal(indexed(name, column, column), sqrt(pivot))
        for row, rest in enumerate(left[1:], column + 1):
            lower[row, column] = _ratio(k, indexed(name, row, column), rest, root)
    return lower


def solve_lower(k: Step, name: str, lower: SignalsLike, right: SignalsLike) -> SignalArray:
    """The x with `lower @ x = right`, for a vector or for each column of a matrix."""
    triangle = _square(lower)
    return _substitute(k, name, triangle, right, list(range(len(triangle))))


def solve_upper(k: Step, name: str, upper: SignalsLike, right: SignalsLike) -> SignalArray:
    """The x with `upper @ x = right`, for a vector or for each column of a matrix."""
    triangle = _square(upper)
    return _substitute(k, name, triangle, right, list(reversed(range(len(triangle)))))


def solve_positive(k: Step, name: str, matrix: SignalsLike, right: SignalsLike) -> SignalArray:
    """The x with `matrix @ x = right`, for a symmetric positive matrix. It takes no roots."""
    factors = RootFreeFactors.of(k, name, matrix)
    sides = _right_side(right, len(factors.pivots))
    solution = np.empty(sides.shape, object)
    for column in np.ndindex(sides.shape[1:]):
        place = (slice(None), *column)
        solution[place] = factors.solve(k, name, sides[place], *column)
    return solution


class RootFreeFactors(NamedTuple):
    """L D Lᵀ, where L has ones on its diagonal."""

    lower: SignalArray
    pivots: SignalArray

    @classmethod
    def of(cls, k: Step, name: str, matrix: SignalsLike) -> "RootFreeFactors":
        square = _square(matrix)
        lower, scaled = as_signals(np.eye(len(square))), as_signals(np.zeros(square.shape))
        for row, column in np.transpose(np.tril_indices(len(square))).tolist():
            rest = square[row, column] - dot(scaled[row, :column], lower[column, :column])
            scaled[row, column] = rounded(k, indexed(f"{name}_pivot", row, column), rest)
            if row > column:
                factor = indexed(f"{name}_factor", row, column)
                lower[row, column] = _ratio(k, factor, scaled[row, column], scaled[column, column])
        return cls(lower, scaled.diagonal())

    def forward(
        self, k: Step, name: str, right: SignalArray, *index: int
    ) -> tuple[SignalArray, SignalArray]:
        """L⁻¹ right, and the same over the pivots. Their product is rightᵀ matrix⁻¹ right."""
        reduced, weighted = np.empty((2, len(right)), object)
        for row, pivot in enumerate(self.pivots):
            rest = right[row] - dot(self.lower[row, :row], reduced[:row])
            reduced[row] = rounded(k, indexed(f"{name}_reduced", *index, row), rest)
            weighted_name = indexed(f"{name}_weighted", *index, row)
            weighted[row] = _ratio(k, weighted_name, reduced[row], pivot)
        return reduced, weighted

    def solve(self, k: Step, name: str, right: SignalArray, *index: int) -> SignalArray:
        """matrix⁻¹ right, for a vector. Its elements are named `NAME_index_row`."""
        solution = np.empty(len(right), object)
        reduced, weighted = self.forward(k, name, right, *index)
        for row in reversed(range(len(right))):
            later = dot(self.lower[row + 1 :, row], solution[row + 1 :])
            element = indexed(name, *index, row)
            if is_literal(later, 0):  # Then the quotient is the element itself.
                solution[row] = _ratio(k, element, reduced[row], self.pivots[row])
            else:
                solution[row] = k.signal(element, weighted[row] - later)
        return solution


def _substitute(
    k: Step, name: str, triangle: SignalArray, right: SignalsLike, order: list[int]
) -> SignalArray:
    sides = _right_side(right, len(triangle))
    solution = np.empty(sides.shape, object)
    for column in np.ndindex(sides.shape[1:]):
        for count, row in enumerate(order):
            known = order[:count]
            rest = sides[row, *column] - dot(triangle[row, known], solution[known, *column])
            pivot = triangle[row, row]
            element = indexed(name, row, *column)
            solution[row, *column] = _ratio(k, element, rest, pivot, usable=pivot != 0)
    return solution


def _ratio(
    k: Step, name: str, dividend: Signal, pivot: Signal, usable: Signal | None = None
) -> Signal:
    """dividend / pivot, or 0 if the pivot is not usable, which by default means positive."""
    if is_literal(dividend, 0):
        return dividend
    if is_literal(pivot, 1):
        return k.signal(name, dividend)
    usable = pivot > 0 if usable is None else usable
    return k.signal(name, select(usable, dividend, 0) / select(usable, pivot, 1))


def _square(matrix: SignalsLike) -> SignalArray:
    array = as_signals(matrix)
    return with_shape(array, (len(array), len(array)), "a square matrix")


def _right_side(right: SignalsLike, size: int) -> SignalArray:
    array = as_signals(right)
    if array.ndim > 2 or len(array) != size:
        raise mistake(f"the right side must have {size} rows, not shape {array.shape}")
    return array
