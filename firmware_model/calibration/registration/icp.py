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
_MOSTLY_CHANCE = 0.5
_MOST_LOOSE_CHANCE = 0.18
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
    chance = _chance(descent, shape, prior, overlap.reach_m)
    if not descent.is_2d:  # Its height is seldom pinned, however true the rest.
        _check_pinned(matches, shape, chance)

    # The prior steadied the search. It is taken out again, so that it counts once over all sites.
    matrix, gradient = shape.twists.T @ sums.matrix @ shape.twists, shape.twists.T @ sums.gradient
    own = moved(shape.pose, -shape.twists @ np.linalg.solve(matrix, gradient), pivot_m, prior.held)
    covariance = covariance_of(matches, shape, sums) + _sticking(descent, shape, prior, chance)
    return Registration(
        shape.evidence(own, np.asarray(np.linalg.inv(covariance), float)),
        matches.residuals_m,
        matches.sigma_m,
        iterations,
        overlap.reference.points_m,
        overlap.moving.points_m,
    )


def _sticking(descent: Descent, shape: Shape, prior: Prior, chance: float) -> Array:
    """The scatter of restarts. Along a twist that is barely shown, ICP stays where it lands."""
    scatter = np.zeros((len(shape.cosines),) * 2)
    is_weak = shape.cosines < _BARELY_SHOWN
    is_weak[0] |= chance > _MOSTLY_CHANCE
    for twist in shape.twists.T[is_weak]:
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


def _chance(descent: Descent, shape: Shape, prior: Prior, reach_m: float) -> float:
    """The share of the agreement along the weakest twist that a wrong pose has as well.

    Clutter always offers a partner nearby, so it looks like a surface and pins nothing.
    """
    twist, sigma_m = shape.twists[:, 0], descent.matches.sigma_m + 1e-3 * reach_m

    def agreement(matches: Matches, pose: Pose) -> float:
        rows = jacobian(pose.apply(matches.pairs.moving_m) - shape.pivot_m, matches.pairs.normals)
        return float((rows @ twist) ** 2 @ np.exp(-((matches.residuals_m / sigma_m) ** 2) / 2))

    elsewhere = 0.0
    for distance_m in (reach_m, -reach_m):
        pose = moved(shape.pose, twist * distance_m, shape.pivot_m, prior.held)
        with suppress(PoorSiteError):
            elsewhere += agreement(descent.close_matches(pose), pose) / 2
    return elsewhere / (agreement(descent.matches, shape.pose) + 1e-9)


def _check_pinned(matches: Matches, shape: Shape, chance: float) -> None:
    """A false fit among clutter is both loose and little better than chance. A true one is not."""
    rows = shape.rows @ shape.twists
    in_patches = np.minimum(np.abs(matches.residuals_m) / np.sqrt(matches.patches.spreads[:, 1]), 1)
    looseness = eigh(rows.T * in_patches @ rows, rows.T @ rows)[0][-1]
    if looseness * chance > _MOST_LOOSE_CHANCE:
        raise PoorSiteError(
            "did not converge to a true fit: other poses match nearly as well; the starting pose "
            "is too far off, or the clouds are of different moments or share too few surfaces"
        )
