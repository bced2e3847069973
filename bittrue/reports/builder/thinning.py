"""Choosing which points of a long series to draw, so that nothing that stands out is lost."""

import math

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]


def peaks(series: list[Floats], most: int) -> Indices:
    """The ends, and from each stretch the lowest and highest point and a gap of every series."""
    count = len(series[0])
    if count <= most:
        return np.arange(count)
    picks = sum(2 if np.isfinite(values).all() else 3 for values in series)
    length = math.ceil(count / max(1, (most - 2) // picks))
    starts = np.arange(0, count, length)
    kept = [np.array([0, count - 1])]
    for values in series:
        stretches = np.pad(values, (0, -count % length), mode="edge").reshape(-1, length)
        finite = np.isfinite(stretches)
        kept.append(starts + np.where(finite, stretches, np.inf).argmin(axis=1))
        kept.append(starts + np.where(finite, stretches, -np.inf).argmax(axis=1))
        kept.append((starts + finite.argmin(axis=1))[~finite.all(axis=1)])
    return np.unique(np.concatenate(kept))


def cloud(x: Floats, y: Floats, most: int) -> Indices:
    """A fair sample, which shows the density, and the loneliest points, which it would miss."""
    usable = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    if len(usable) <= most:
        return usable
    x, y = x[usable], y[usable]
    side = math.isqrt(most)
    cells = _cell(x, side) * side + _cell(y, side)
    _, first, crowd = np.unique(cells, return_index=True, return_counts=True)
    lonely = first[np.argsort(crowd, kind="stable")[: most // 5]]
    extremes = [x.argmin(), x.argmax(), y.argmin(), y.argmax()]
    # Every nth point would alias with data that repeats, such as interleaved anchors.
    sample = np.random.default_rng(0).choice(len(x), most - len(lonely) - 4, replace=False)
    return np.unique(usable[np.concatenate([lonely, extremes, sample])])


def _cell(values: Floats, side: int) -> Indices:
    edges = np.linspace(values.min(), values.max(), side + 1)
    return np.searchsorted(edges[1:-1], values)
