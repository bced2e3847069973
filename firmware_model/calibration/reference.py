"""The normal equations of point-to-plane ICP in plain NumPy: equation 2 of Glira et al."""

from typing import NamedTuple

import numpy as np

from firmware_model.calibration.pose import Array, Pose


class Pairs(NamedTuple):
    """Corresponding points, each in its own sensor's frame, and the normal at the reference's."""

    moving_m: Array
    reference_m: Array
    normals: Array
    weights: Array


class NormalEquations(NamedTuple):
    """The twist that solves `matrix @ twist = -gradient` minimises the weighted squares."""

    matrix: Array
    gradient: Array
    squares: float


def residuals_m(pairs: Pairs, pose: Pose) -> Array:
    gaps_m = pose.apply(pairs.moving_m) - pairs.reference_m
    return np.asarray(np.einsum("ij,ij->i", gaps_m, pairs.normals))


def jacobian(levers_m: Array, normals: Array) -> Array:
    """Each residual's change with a twist about the point that the levers start from."""
    return np.hstack([np.cross(levers_m, normals), normals])


def normal_equations(pairs: Pairs, pose: Pose, pivot_m: Array) -> NormalEquations:
    """For a twist that turns about `pivot_m`, in the reference's frame."""
    rows = jacobian(pose.apply(pairs.moving_m) - pivot_m, pairs.normals)
    residuals, weighted = residuals_m(pairs, pose), rows.T * pairs.weights
    squares = float(pairs.weights @ residuals**2)
    return NormalEquations(weighted @ rows, weighted @ residuals, squares)
