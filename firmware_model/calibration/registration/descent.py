"""The iteration of ICP: match, adjust and move, until the pose settles."""

import numpy as np

from firmware_model.calibration.accumulator import accumulate
from firmware_model.calibration.pose import Array, Pose
from firmware_model.calibration.reference import NormalEquations, normal_equations
from firmware_model.calibration.registration.adjustment import Prior, adjust, moved
from firmware_model.calibration.registration.matching import Matcher, Matches
from firmware_model.calibration.registration.overlap import Overlap, PoorSiteError
from firmware_model.calibration.registration.precision import Shape, shape_of
from firmware_model.calibration.registration.settings import Settings
from fixed_point import Executor

_COARSE_PAIRS = 500
_COARSE_ITERATIONS = 12
_SLACK_RATIO = 3.0
_COARSELY_SETTLED, _SETTLED = 1.0, 0.05  # Of a step, in squared formal sigmas.


class Descent:
    """Tolerances start wide and narrow in stages.

    With the residuals' own sigma from the start, flat ground would fit first, and the walls that
    show the other three parameters be rejected.
    """

    pose: Pose
    iterations: int
    matches: Matches
    """With `sums`, those of the last iteration."""
    sums: NormalEquations

    def __init__(
        self,
        overlap: Overlap,
        pivot_m: Array,
        prior: Prior,
        settings: Settings,
        executor: Executor | None,
    ) -> None:
        self.first_slack_m, self._finest_m = overlap.reach_m / _SLACK_RATIO, overlap.finest_m
        self._coarse = Matcher(overlap, settings, min(_COARSE_PAIRS, settings.correspondences))
        self._fine = Matcher(overlap, settings, settings.correspondences)
        self.is_2d = self._fine.is_2d
        self._pivot_m, self._prior = pivot_m, prior
        self._settings, self._executor = settings, executor

    def run(self, start: Pose) -> Pose:
        self.pose, self.iterations, slack_m = start, 0, self.first_slack_m
        while True:
            self._settle(self._coarse, slack_m, _COARSELY_SETTLED, _COARSE_ITERATIONS)
            slack_m /= _SLACK_RATIO
            if slack_m < max(self.matches.sigma_m, self._finest_m):
                break
        self._settle(self._fine, 0.0, _SETTLED, self._settings.max_iterations)
        return self.pose

    def loose_matches(self) -> Matches:
        """At the present pose, with the widest tolerances."""
        return self._coarse.match(self.pose, self.first_slack_m)

    def close_matches(self, pose: Pose) -> Matches:
        """At any pose, with the final tolerances."""
        return self._fine.match(pose, 0.0)

    def shape(self) -> Shape:
        held, neighbours = self._prior.held, self._settings.neighbours
        shape = shape_of(self.matches, self._matched_at, self._pivot_m, held, neighbours)
        if not shape.twists.size:
            raise PoorSiteError("its surfaces show none of the parameters that are not held")
        return shape

    def _settle(self, matcher: Matcher, slack_m: float, settled: float, most: int) -> None:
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
        self.matches, self._matched_at = matcher.match(self.pose, slack_m), self.pose
        arguments = self.matches.pairs, self.pose, self._pivot_m
        self.sums = (
            accumulate(self._executor, *arguments)
            if self._executor
            else normal_equations(*arguments)
        )
