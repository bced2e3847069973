"""The registration of one site: its pose, whether that is a true fit, and how sure it is."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from firmware_model.calibration.clouds.cloud import Cloud
from firmware_model.calibration.pose import Array, Pose
from firmware_model.calibration.reference import jacobian
from firmware_model.calibration.registration.adjustment import Evidence, Prior, moved
from firmware_model.calibration.registration.descent import Descent
from firmware_model.calibration.registration.matching import Matches
from firmware_model.calibration.registration.overlap import PoorSiteError, find_overlap
from firmware_model.calibration.registration.precision import Shape, covariance_of
from firmware_model.calibration.registration.settings import Settings
from fixed_point import Executor

_BARELY_SHOWN = 0.02
_APART_ROUGHNESSES = 3.0
_MOST_APART, _MOST_APART_IF_STRAYED = 0.3, 0.1


@dataclass(frozen=True)
class Registration:
    """What one site says by itself."""

    evidence: Evidence
    residuals_m: Array
    """Point-to-plane distances of the correspondences that were used."""
    sigma_m: float
    """Of the residuals, by their median absolute deviation."""
    iterations: int
    reference_m: Array
    """With `moving_m`, the thinned overlap."""
    moving_m: Array


def register(
    reference: Cloud,
    moving: Cloud,
    start: Pose,
    prior: Prior,
    settings: Settings,
    executor: Executor | None,
) -> Registration:
    """`executor` runs the `icp` kernel. Without one, the NumPy reference does the sums."""
    overlap = find_overlap(reference, moving, start, settings)
    pivot_m = np.median(start.apply(overlap.moving.points_m), axis=0)
    descent = Descent(overlap, pivot_m, prior, settings, executor)
    descent.run(start)
    matches, sums, iterations = descent.matches, descent.sums, descent.iterations
    shape = descent.shape()
    _check_fit(descent.loose_matches(), shape, start, overlap.reach_m)

    # The prior steadied the search. It is taken out again, so that it counts once over all sites.
    matrix, gradient = shape.twists.T @ sums.matrix @ shape.twists, shape.twists.T @ sums.gradient
    own = moved(shape.pose, -shape.twists @ np.linalg.solve(matrix, gradient), pivot_m, prior.held)
    covariance = covariance_of(matches, shape, sums) + _sticking(descent, shape, prior)
    return Registration(
        shape.evidence(own, np.asarray(np.linalg.inv(covariance), float)),
        matches.residuals_m,
        matches.sigma_m,
        iterations,
        overlap.reference.points_m,
        overlap.moving.points_m,
    )


def _sticking(descent: Descent, shape: Shape, prior: Prior) -> Array:
    """The scatter of restarts. Along a twist that is barely shown, ICP stays where it lands."""
    scatter = np.zeros((len(shape.cosines),) * 2)
    for twist in shape.twists.T[shape.cosines < _BARELY_SHOWN]:
        for distance_m in (descent.first_slack_m, -descent.first_slack_m):
            pose = moved(shape.pose, twist * distance_m, shape.pivot_m, prior.held)
            with suppress(PoorSiteError):
                pose = descent.run(pose)
            amounts = shape.amounts @ shape.pose.twist_to(pose, shape.pivot_m)
            scatter += np.outer(amounts, amounts) / 2
    return scatter


def _check_fit(loose: Matches, shape: Shape, start: Pose, reach_m: float) -> None:
    """A false fit has the ground in place, but many of the other surfaces beside their partners."""
    levers_m = shape.pose.apply(loose.pairs.moving_m) - shape.pivot_m
    rows = jacobian(levers_m, loose.pairs.normals) @ shape.twists
    apart = rows[loose.residuals_m**2 > _APART_ROUGHNESSES**2 * loose.roughness_m2]
    share = eigh(apart.T @ apart, rows.T @ rows + np.eye(rows.shape[1]))[0][-1]
    twist = start.twist_to(shape.pose, shape.pivot_m)
    strayed = twist @ shape.motion @ twist > (2 * reach_m) ** 2
    if share > (_MOST_APART_IF_STRAYED if strayed else _MOST_APART):
        raise PoorSiteError(
            f"did not converge to a true fit: {share:.0%} of the surfaces that face one way stay "
            "apart; the starting pose is too far off, or the clouds are of different moments"
        )
