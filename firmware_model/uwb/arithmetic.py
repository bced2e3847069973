"""Small pieces that the kernels share."""

from typing import Any

import numpy as np

from fixed_point import Signal, SignalArray, Step, clamp, maximum, sqrt
from fixed_point.library import dot

SHORTEST = 1 / 16
"""A shorter vector is not scaled up to unit length."""


def within(value: Signal | SignalArray, limit: float) -> Any:
    return clamp(value, -limit, limit)


def cross(left: SignalArray, right: SignalArray) -> SignalArray:
    product: SignalArray = np.roll(left * np.roll(right, -1) - np.roll(left, -1) * right, -1)
    return product


def length_and_direction(k: Step, vector: SignalArray) -> tuple[Signal, SignalArray]:
    """Names them `length` and `direction`."""
    length = k.signal("length", sqrt(maximum(dot(vector, vector), SHORTEST**2)))
    return length, k.signal("direction", vector / length)
