"""Which motions a site's surfaces show, and how precisely."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from firmware_model.calibration.pose import Array, Pose, repivoting
from firmware_model.calibration.reference import NormalEquations, jacobian
from firmware_model.calibration.registration import voxels
from firmware_model.calibration.registration.adjustment import Evidence, Mask, twists_keeping
from firmware_model.calibration.registration.matching import Matches

# Of `Shape.cosines`. Noisy normals on a plane give about their own variance, which is no shape.
_LEAST_SHAPE, _MOST_NOISE, _NOISE_MARGIN = 0.001, 0.03, 3.0
_REGIONS = 80
_LEAST_EXCESS = 0.6  # The jackknife is noisy, and is not believed far below the formal variance.
_LEAST_PAIRS_PER_REGION = 5
_MOST_LEFT_OUT = 0.9  # So that a twist which rests on one region is doubted, and not undefined.


@dataclass(frozen=True)
class Shape:
    """How the matched surfaces meet each twist about the pivot."""

    pose: Pose
    pivot_m: Array
    rows: Array
    """The Jacobian."""
    motion: Array
    twists: Array
    """A basis of those that the surfaces show. Each moves the points by a metre."""
    cosines: Array
    """For each, the mean squared cosine between its motion and the normals."""
    doubtful: float
    """So much of that could be noise in the normals."""

    @property
    def amounts(self) -> Array:
        """Gives the amount of each of `twists` in any twist."""
        return self.twists.T @ self.motion

    def shown(self, sums: NormalEquations) -> tuple[Array, Array]:
        """The normal matrix and gradient, without what only noise put there."""
        projection = self.twists @ self.amounts
        return projection.T @ sums.matrix @ projection, projection.T @ sums.gradient

    def evidence(self, pose: Pose, information: Array | None = None) -> Evidence:
        """`information` is over the amounts of `twists`."""
        amounts = self.amounts
        whole = np.zeros((6, 6)) if information is None else amounts.T @ information @ amounts
        return Evidence(pose, self.pivot_m, whole, self.motion, amounts.T @ amounts)


def shape_of(matches: Matches, pose: Pose, pivot_m: Array, held: Mask, neighbours: int) -> Shape:
    levers_m = pose.apply(matches.pairs.moving_m) - pivot_m
    rows = jacobian(levers_m, matches.pairs.normals)
    motion = _motion(levers_m)
    basis = twists_keeping(pose.parameters_per_twist(pivot_m), held)
    facing = rows @ basis
    cosines, twists = eigh(facing.T @ facing / len(rows), basis.T @ motion @ basis)
    least, middle, _ = matches.patches.spreads.T
    tilt_variance = np.median(least * middle / (middle - least + 1e-60) ** 2) / (neighbours - 3)
    doubtful = _LEAST_SHAPE + min(_NOISE_MARGIN * tilt_variance, _MOST_NOISE)
    shown = cosines > doubtful
    return Shape(pose, pivot_m, rows, motion, basis @ twists[:, shown], cosines[shown], doubtful)


def _motion(levers_m: Array) -> Array:
    spread = np.cov(levers_m.T, bias=True)
    about_middle = np.eye(6)
    about_middle[:3, :3] = np.eye(3) * spread.trace() * (1 + 1e-9) - spread
    change = repivoting(levers_m.mean(axis=0), np.zeros(3))
    return np.asarray(change.T @ about_middle @ change)


def covariance_of(matches: Matches, shape: Shape, sums: NormalEquations) -> Array:
    """The covariance of the amounts of `shape.twists`.

    The inverse normal matrix assumes that residuals are independent, and neighbours err alike. So
    regions are left out in turn, and the solutions' scatter is the measure: a jackknife.
    """
    points_m, weights = matches.pairs.reference_m, matches.pairs.weights
    count = min(_REGIONS, len(points_m) // _LEAST_PAIRS_PER_REGION)
    keys = voxels.cell_keys(points_m, voxels.size_for(points_m, count))
    order = np.argsort(keys, kind="stable")
    starts = np.flatnonzero(np.diff(keys[order], prepend=keys.min() - 1))
    rows = (shape.rows @ shape.twists)[order]
    weighted = rows * weights[order, np.newaxis]
    matrices = np.add.reduceat(weighted[:, :, np.newaxis] * rows[:, np.newaxis], starts)
    gradients = np.add.reduceat(weighted * matches.residuals_m[order, np.newaxis], starts)

    matrix = shape.twists.T @ sums.matrix @ shape.twists
    without = matrix - _MOST_LEFT_OUT * matrices
    shifts = np.linalg.solve(without, gradients[..., np.newaxis])[..., 0] / matches.stiffness
    excess, directions = eigh(shifts.T @ shifts, np.linalg.inv(matrix))
    spreads = np.linalg.inv(directions.T) / (1 - shape.doubtful / shape.cosines)[:, np.newaxis]
    return np.asarray(spreads * np.maximum(excess, _LEAST_EXCESS) @ spreads.T)
