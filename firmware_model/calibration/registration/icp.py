"""The registration of one site: match, adjust and move until the pose settles."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from firmware_model.calibration.accumulator import accumulate
from firmware_model.calibration.clouds.cloud import Cloud
from firmware_model.calibration.pose import Array, Pose
from firmware_model.calibration.reference import NormalEquations, jacobian, normal_equations
from firmware_model.calibration.registration.adjustment import Evidence, Prior, adjust, moved
from firmware_model.calibration.registration.matching import Matcher, Matches
from firmware_model.calibration.registration.overlap import PoorSiteError, find_overlap
from firmware_model.calibration.registration.precision import Shape, information_of, shape_of
from firmware_model.calibration.registration.settings import Settings
from fixed_point import Executor

_COARSE_PAIRS = 500
_COARSE_ITERATIONS = 12
_SLACK_RATIO = 3.0
_APART_ROUGHNESSES = 3.0
_MOST_APART, _MOST_APART_IF_STRAYED = 0.3, 0.1
# Of a step, in squared formal sigmas.
_COARSELY_SETTLED, _SETTLED = 1.0, 0.05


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
    """`executor` runs the `icp` kernel. Without one, the NumPy reference does the sums.

    Tolerances start wide and narrow in stages. With the residuals' own sigma from the start, flat
    ground would fit first, and the walls that show the other three parameters be rejected.
    """
    overlap = find_overlap(reference, moving, start, settings)
    pivot_m = np.median(start.apply(overlap.moving.points_m), axis=0)
    descent = _Descent(start, pivot_m, prior, settings, executor)
    coarse = Matcher(overlap, settings, min(_COARSE_PAIRS, settings.correspondences))
    slack_m = overlap.reach_m / _SLACK_RATIO
    while True:
        descent.settle(coarse, slack_m, _COARSELY_SETTLED, _COARSE_ITERATIONS)
        slack_m /= _SLACK_RATIO
        if slack_m < max(descent.matches.sigma_m, overlap.finest_m):
            break
    fine = Matcher(overlap, settings, settings.correspondences)
    descent.settle(fine, 0.0, _SETTLED, settings.max_iterations)
    matches, sums, pose = descent.matches, descent.sums, descent.matched_at
    shape = descent.shape()

    # The prior steadied the search. It is taken out again, so that it counts once over all sites.
    matrix, gradient = shape.twists.T @ sums.matrix @ shape.twists, shape.twists.T @ sums.gradient
    own = moved(pose, -shape.twists @ np.linalg.solve(matrix, gradient), pivot_m, prior.held)
    evidence = shape.evidence(own, information_of(matches, shape, sums))
    _check_fit(coarse.match(pose, overlap.reach_m / _SLACK_RATIO), shape, start, overlap.reach_m)
    thinned = overlap.reference.points_m, overlap.moving.points_m
    return Registration(
        evidence, matches.residuals_m, matches.sigma_m, descent.iterations, *thinned
    )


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


class _Descent:
    matches: Matches
    sums: NormalEquations

    def __init__(
        self,
        start: Pose,
        pivot_m: Array,
        prior: Prior,
        settings: Settings,
        executor: Executor | None,
    ) -> None:
        self.pose = self.matched_at = start
        self.iterations = 0
        self._pivot_m, self._prior = pivot_m, prior
        self._settings, self._executor = settings, executor

    def shape(self) -> Shape:
        held, neighbours = self._prior.held, self._settings.neighbours
        shape = shape_of(self.matches, self.matched_at, self._pivot_m, held, neighbours)
        if not shape.twists.size:
            raise PoorSiteError("its surfaces show none of the parameters that are not held")
        return shape

    def settle(self, matcher: Matcher, slack_m: float, settled: float, most: int) -> None:
        prior, pivot_m = self._prior, self._pivot_m
        gain, last_twist = 1.0, np.zeros(6)
        self._match(matcher, slack_m)
        shape = self.shape()
        held = prior.held | shape.evidence(self.pose).unseen(prior.known)
        for _ in range(most):
            matrix, gradient = shape.shown(self.sums)
            twist = adjust(self.pose, pivot_m, matrix, gradient, prior, held).twist
            # Partners change in jumps, so the pose can swing between two sets of them for ever.
            gain = gain / 2 if twist @ matrix @ last_twist < 0 else min(1.0, gain * 1.2)
            last_twist = gain * twist
            self.pose = moved(self.pose, last_twist, pivot_m, held)
            if last_twist @ self.sums.matrix @ last_twist < settled:
                return
            self._match(matcher, slack_m)

    def _match(self, matcher: Matcher, slack_m: float) -> None:
        if self.iterations == self._settings.max_iterations:
            raise PoorSiteError(f"did not converge in {self.iterations} iterations")
        self.iterations += 1
        self.matches, self.matched_at = matcher.match(self.pose, slack_m), self.pose
        arguments = self.matches.pairs, self.pose, self._pivot_m
        self.sums = (
            accumulate(self._executor, *arguments)
            if self._executor
            else normal_equations(*arguments)
        )
