"""Curves that are straight between knots, as unknowns of a linear least-squares problem."""

from typing import Any

import numpy as np
from scipy import sparse

from firmware_model.battery.cell.circuit import Floats


def hat_matrix(at: Floats, knots: Floats) -> Any:
    """The sparse matrix that takes values at the knots to `numpy.interp(at, knots, values)`."""
    place = np.interp(at, knots, np.arange(len(knots)))
    piece = np.minimum(place.astype(np.intp), len(knots) - 2)
    shares = np.column_stack([1 - (place - piece), place - piece])
    columns = np.column_stack([piece, piece + 1])
    starts = 2 * np.arange(len(at) + 1)
    return sparse.csr_array((shares.ravel(), columns.ravel(), starts), shape=(len(at), len(knots)))


def smooth_solution(normal: Floats, right: Floats, stiffness: float) -> Floats:
    """Solves normal equations so that knots with little data follow their neighbours.

    `stiffness` is the cost of a difference between neighbours, relative to a knot's mean weight.
    """
    differences = np.diff(np.eye(len(right)), axis=0)
    penalty = stiffness * normal.diagonal().mean() * differences.T @ differences
    return np.asarray(np.linalg.lstsq(normal + penalty, right)[0])
