"""Square QAM at unit mean power: Gray labels, hard decisions and differential coding."""

from enum import StrEnum
from functools import cache

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.complex128]
Reals = NDArray[np.float64]
Labels = NDArray[np.uint8]
Counts = NDArray[np.int64]

QUARTER_TURNS = np.array([1, 1j, -1, -1j])


class Modulation(StrEnum):
    QPSK = "qpsk"
    QAM16 = "16qam"
    QAM64 = "64qam"

    @property
    def axis_bits(self) -> int:
        return list(Modulation).index(self) + 1

    @property
    def bits(self) -> int:
        return 2 * self.axis_bits

    @property
    def levels(self) -> int:
        """How many values I, or Q, takes."""
        return 1 << self.axis_bits

    @property
    def half_spacing(self) -> float:
        """The distance from a point to its nearest decision boundary."""
        return float(np.sqrt(1.5 / (self.levels**2 - 1)))

    @property
    def corner_power(self) -> float:
        """The power beyond which a sample is surely one of the four corners, whatever its phase.

        It lies two thirds of the way from the next ring out to theirs.
        """
        edge = self.levels - 1
        radius = (np.hypot(edge, edge - 2) + 2 * np.hypot(edge, edge)) / 3
        return float(radius * self.half_spacing) ** 2

    @property
    def points(self) -> Samples:
        """The constellation by label: I's Gray code in the high bits, Q's in the low."""
        return _points(self)

    def labels(self, symbols: Samples) -> Labels:
        """The label of the point nearest to each symbol."""
        high, low = (_gray(self._level_index(axis)) for axis in (symbols.real, symbols.imag))
        return (high << self.axis_bits | low).astype(np.uint8)

    def nearest(self, symbols: Samples) -> Samples:
        return self.points[self.labels(symbols)]

    def _level_index(self, values: Reals) -> Labels:
        index = values / (2 * self.half_spacing) + self.levels / 2
        return np.clip(index, 0, self.levels - 1).astype(np.uint8)


def _gray(index: Labels) -> Labels:
    return (index ^ index >> 1).astype(np.uint8)


@cache
def _points(modulation: Modulation) -> Samples:
    index = np.arange(modulation.levels, dtype=np.uint8)
    axis = np.empty(modulation.levels)
    axis[_gray(index)] = (2.0 * index + 1 - modulation.levels) * modulation.half_spacing
    points = (axis[:, None] + 1j * axis).ravel()
    points.flags.writeable = False
    return points


class DifferentialCode:
    """Data that survives any quarter turn of the constellation.

    The top two bits are the Gray-coded step from one symbol's quadrant to the next. The others
    choose a point of the first quadrant, which is then turned. An instance serves one stream in
    one direction, since it remembers the last quadrant.
    """

    def __init__(self, modulation: Modulation) -> None:
        points = modulation.points
        first_quadrant = points[(points.real > 0) & (points.imag > 0)]
        self._inner_count = len(first_quadrant)
        self._label_at = modulation.labels(np.outer(QUARTER_TURNS, first_quadrant).ravel())
        self._place_of = np.argsort(self._label_at)
        self._gray_steps = _gray(np.arange(4, dtype=np.uint8))  # Its own inverse, for two bits.
        self._quadrant = 0

    def encode(self, data: Labels) -> Labels:
        step, inner = np.divmod(data, self._inner_count)
        quadrant = (self._quadrant + np.cumsum(self._gray_steps[step], dtype=np.int64)) % 4
        self._quadrant = int(quadrant[-1])
        return self._label_at[quadrant * self._inner_count + inner]

    def decode(self, labels: Labels) -> Labels:
        quadrant, inner = np.divmod(self._place_of[labels], self._inner_count)
        step = self._gray_steps[np.diff(quadrant, prepend=self._quadrant) % 4]
        self._quadrant = int(quadrant[-1])
        return np.asarray(step * self._inner_count + inner, dtype=np.uint8)
