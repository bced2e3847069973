"""Grids of cubes: thinning a cloud, sampling it evenly, and finding where two overlap."""

import numpy as np
from numpy.typing import NDArray

from firmware_model.calibration.pose import Array

Indices = NDArray[np.int64]

_AXIS_BITS = 21
_STRIDES = (1 << 2 * _AXIS_BITS, 1 << _AXIS_BITS, 1)
_NEIGHBOURS = (np.indices((3, 3, 3)).reshape(3, -1).T - 1) @ np.array(_STRIDES)
_IN_LINE = np.outer((1, -1, 2, -2), _STRIDES).reshape(-1, 1)
_LEAST_FILL = 0.25
_GOLDEN = 0.6180339887498949
_SIZES_PER_OCTAVE = 4
_SAMPLED_PER_CELL = 8


def cell_keys(points_m: Array, size_m: float) -> Indices:
    """A number for each point's cube. Cubes two million apart along an axis may share one."""
    # Off the round numbers, where made-up and rounded clouds have whole planes of points.
    x, y, z = np.floor(points_m * (1 / size_m) + _GOLDEN).astype(np.int64).T
    keys: Indices = x * _STRIDES[0] + y * _STRIDES[1] + z
    return keys


def _distinct(keys: Indices) -> Indices:
    ordered = np.sort(keys)
    return ordered.compress(np.append(True, ordered[1:] != ordered[:-1]))


def spread_indices(count: int, most: int) -> Indices:
    """At most so many, evenly spread, but in no step with a scanner's rows."""
    if count <= most:
        return np.arange(count)
    edges = np.arange(most + 1) * count // most
    within = np.arange(most) * _GOLDEN % 1.0
    return edges[:-1] + (within * np.diff(edges)).astype(np.int64)


def sampled(points_m: Array, most: int) -> Array:
    return points_m.take(spread_indices(len(points_m), most), axis=0)


def radius_m(points_m: Array) -> float:
    """The median distance from the middle, as the scale of a scene."""
    some = sampled(points_m, 2000)
    return float(np.median(np.linalg.norm(some - np.median(some, axis=0), axis=1)))


def size_for(points_m: Array, cells: int) -> float:
    """The size of cube at which the points fill about that many.

    It comes from a fixed ladder, so that a slightly different cloud gets the very same grid.
    """
    some = sampled(points_m, _SAMPLED_PER_CELL * cells)
    rung = round(_SIZES_PER_OCTAVE * np.log2(3 * radius_m(some) / np.sqrt(cells)))
    tried: dict[int, float] = {}
    while rung not in tried and len(tried) < 8:
        filled = len(_distinct(cell_keys(some, 2 ** (rung / _SIZES_PER_OCTAVE))))
        tried[rung] = np.log2(filled / cells)
        rung += round(_SIZES_PER_OCTAVE * tried[rung] / 1.3)  # Between lines and surfaces.
    return float(2 ** (min(tried, key=lambda each: abs(tried[each])) / _SIZES_PER_OCTAVE))


def centroids(points_m: Array, size_m: float) -> Array:
    """The mean of the points in each cube, in the order of the grid."""
    _, cells, counts = np.unique(cell_keys(points_m, size_m), False, True, True)
    return np.column_stack([np.bincount(cells, axis) / counts for axis in points_m.T])


def are_full(points_m: Array, size_m: float) -> NDArray[np.bool_]:
    """Which of `centroids` have no much fuller cube within two along an axis."""
    keys, counts = np.unique(cell_keys(points_m, size_m), return_counts=True)
    found = np.searchsorted(keys[:-1], keys + _IN_LINE)
    fullest = np.where(keys[found] == keys + _IN_LINE, counts[found], 0).max(axis=0)
    return np.asarray(counts >= _LEAST_FILL * fullest)


def near(points_m: Array, others_m: Array, size_m: float) -> NDArray[np.bool_]:
    """Which points lie in or next to a cube that holds one of the others."""
    filled = _distinct(cell_keys(others_m, size_m))
    reached = _distinct((filled[:, np.newaxis] + _NEIGHBOURS).ravel())
    keys = cell_keys(points_m, size_m)
    return np.asarray(reached[np.searchsorted(reached[:-1], keys)] == keys)


def on_ladder(size_m: float) -> float:
    """The nearest of the sizes that `size_for` gives."""
    return float(2 ** (round(_SIZES_PER_OCTAVE * np.log2(size_m)) / _SIZES_PER_OCTAVE))
