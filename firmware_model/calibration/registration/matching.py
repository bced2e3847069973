"""Selection, matching, rejection and weighting: from a pose to weighted pairs of points."""

from dataclasses import dataclass

import numpy as np

from firmware_model.calibration.pose import Array, Pose
from firmware_model.calibration.reference import Pairs
from firmware_model.calibration.registration import voxels
from firmware_model.calibration.registration.overlap import Overlap, PoorSiteError
from firmware_model.calibration.registration.settings import Settings
from firmware_model.calibration.registration.surface import Patches

SIGMA_PER_MAD = 1.4826
LEAST_PAIRS = 15
_BIWEIGHT_SIGMAS = 4.685  # Tukey's choice, which loses 5% of the efficiency on Gaussian noise.
_SURE_PLANARITY = 0.3
_SURE_THINNESS = 0.1
_LEAST_ROUGHNESS = 0.25  # Of the median, since a few points can look smooth by chance.


@dataclass(frozen=True)
class Matches:
    pairs: Pairs
    patches: Patches
    """Around each reference point."""
    residuals_m: Array
    stiffness: float
    """The share of the weights that answers a small motion; the rest goes in their changing."""
    roughness_m2: Array
    """The variance of both neighbourhoods along the normal."""
    sigma_m: float
    """Of the residuals, by their median absolute deviation."""


class Matcher:
    """Selects evenly from the moving cloud once, and finds partners for any pose."""

    def __init__(self, overlap: Overlap, settings: Settings, most: int) -> None:
        self._overlap, self._settings = overlap, settings
        moving = overlap.moving
        selected = voxels.spread_indices(len(moving.points_m), most)
        self._points_m = moving.points_m[selected]
        self._patches = moving.patches(selected)
        self._has_normal = (self._patches.planarity > _SURE_PLANARITY) & (
            self._patches.thickness < _SURE_THINNESS
        )
        # In a 2D scan, every neighbourhood lies in the plane of the scan.
        spreads = np.linalg.eigvalsh(np.cov(self._points_m.T))
        self.is_2d = bool(spreads[0] <= 1e-6 * spreads[1])
        self._has_normal &= not self.is_2d

    def match(self, pose: Pose, slack_m: float) -> Matches:
        """`slack_m` is how wrong the pose may still be. It widens every tolerance."""
        reference, settings = self._overlap.reference, self._settings
        moved_m = pose.apply(self._points_m)
        distances_m, nearest = reference.tree.query(
            moved_m, distance_upper_bound=self._overlap.reach_m
        )
        chosen = np.flatnonzero(np.isfinite(distances_m))
        patches = reference.patches(nearest[chosen])
        own_normals = patches.normals @ pose.rotation
        cosines = np.abs(_dot(own_normals, self._patches.normals.take(chosen, axis=0)))
        kept = np.flatnonzero(
            (patches.planarity >= settings.min_planarity)
            & (patches.thickness <= self._overlap.most_thickness)
            & (distances_m[chosen] ** 2 <= 4 * patches.spreads[:, 2] + (3 * slack_m) ** 2)
            & (
                (cosines >= np.cos(np.radians(settings.max_normal_angle_deg)))
                | ~self._has_normal[chosen]
            )
        )
        _require(len(kept))
        chosen, patches, own_normals = chosen[kept], patches.taken(kept), own_normals[kept]
        reference_m = reference.points_m.take(nearest[chosen], axis=0)
        residuals_m = _dot(moved_m.take(chosen, axis=0) - reference_m, patches.normals)

        finest_m2 = self._overlap.finest_m**2
        covariances = self._patches.covariances.take(chosen, axis=0)
        across_m2 = _dot(own_normals, np.einsum("ijk,ik->ij", covariances, own_normals))
        roughness_m2 = patches.spreads[:, 0] + np.abs(across_m2)
        roughness_m2 += _LEAST_ROUGHNESS * _median(roughness_m2) + finest_m2
        relative = roughness_m2 if settings.weights == "local" else np.ones(len(chosen))
        variances_m2 = _sigma(residuals_m / np.sqrt(relative)) ** 2 * relative
        variances_m2 += slack_m**2 + finest_m2
        squares = np.minimum(residuals_m**2 / variances_m2 / _BIWEIGHT_SIGMAS**2, 1)
        inside = np.flatnonzero(squares < 1)
        _require(len(inside))
        squares, variances_m2 = squares[inside], variances_m2[inside]
        weights = (1 - squares) ** 2 / variances_m2
        slopes = (1 - squares) * (1 - 5 * squares) / variances_m2
        return Matches(
            Pairs(
                self._points_m.take(chosen[inside], axis=0),
                reference_m.take(inside, axis=0),
                patches.normals.take(inside, axis=0),
                weights,
            ),
            patches.taken(inside),
            residuals_m[inside],
            max(slopes.sum() / weights.sum(), 0.1),
            roughness_m2[inside],
            _sigma(residuals_m),
        )


def _require(pairs: int) -> None:
    if pairs < LEAST_PAIRS:
        raise PoorSiteError(
            f"only {pairs} points found a partner on a flat surface, and {LEAST_PAIRS} are the "
            "fewest that do; the clouds overlap too little, or the starting pose is too far off"
        )


def _dot(left: Array, right: Array) -> Array:
    return np.asarray(np.einsum("ij,ij->i", left, right))


def _median(values: Array) -> float:
    middle = len(values) // 2
    return float(np.partition(values, middle)[middle])


def _sigma(values: Array) -> float:
    """Equation 4, but about zero: about the median, a shift of all would reject them all."""
    return SIGMA_PER_MAD * _median(np.abs(values))
