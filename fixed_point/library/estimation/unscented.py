"""The scaled unscented transform, worked in offsets from the centre point.

With offsets d and the common weight w of the outer points, the mean lies m = w Σ d from the centre
and the covariance is w Σ d dᵀ + (β - α²) m mᵀ. That equals the usual sums, but the centre's large
negative weight never appears, words hold only small differences, and angles average correctly.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fixed_point.language.signal import Operand, Signal, SignalArray
from fixed_point.language.source import mistake
from fixed_point.language.step import Step
from fixed_point.library.estimation.estimate import (
    Estimate,
    as_covariance,
    named_estimate,
    wrapped,
)
from fixed_point.library.estimation.kalman import Innovation, Posterior, correct
from fixed_point.library.matrices import SignalsLike, as_signals, cholesky, dot, with_shape
from fixed_point.library.naming import coefficient, each_rounded


class _Weights(NamedTuple):
    outer: Signal
    shift: Signal


class _Cloud(NamedTuple):
    """Points seen from the first. `offsets` has a row per element and a column per outer point."""

    centre: SignalArray
    offsets: SignalArray
    shift: SignalArray
    weights: _Weights
    is_mirrored: bool = False
    """Whether the second half of the offsets is minus the first."""

    def covariance_with(self, k: Step, name: str, other: "_Cloud") -> SignalArray:
        own, others = self.offsets, other.offsets
        if self.is_mirrored:
            half = own.shape[1] // 2
            own, others = own[:, :half], others[:, :half] - others[:, half:]
        scatter = k.signal(f"{name}_scatter", dot(own, others.T), symmetric=other is self)
        weighted = each_rounded(k, f"{name}_weighted_shift", self.shift * self.weights.shift)
        covariance: SignalArray = scatter * self.weights.outer + np.outer(weighted, other.shift)
        return covariance


class SigmaPoints(Estimate):
    """An estimate together with `points` that have its mean and covariance, a row for each."""

    def __init__(self, estimate: Estimate, points: SignalArray, cloud: _Cloud) -> None:
        super().__init__(estimate.mean, estimate.covariance, estimate.angles)
        self.points, self._cloud = points, cloud


def sigma_points(
    k: Step,
    name: str,
    estimate: Estimate,
    *,
    alpha: float = 1.0,
    beta: float = 2.0,
    kappa: float | None = None,
) -> SigmaPoints:
    """The 2n + 1 points of an estimate. `kappa` is 3 - n unless given.

    With `beta` at least `alpha` squared, no transform can lose definiteness.
    """
    size = len(estimate)
    scale = alpha**2 * (3 if kappa is None else size + kappa)
    if scale <= 0:
        raise mistake(f"alpha ** 2 * (n + kappa) must be above 0, not {scale:g}")
    scaled = estimate.covariance * coefficient(k, f"{name}_scale", scale)
    root = cholesky(k, f"{name}_root", scaled)
    weights = _Weights(
        coefficient(k, f"{name}_weight", 0.5 / scale),
        coefficient(k, f"{name}_shift_weight", beta - alpha**2),
    )
    centre = estimate.mean[:, np.newaxis]
    points = wrapped(np.hstack([centre, centre + root, centre - root]), estimate.angles).T
    no_shift = as_signals(np.zeros(size))
    cloud = _Cloud(estimate.mean, np.hstack([root, -root]), no_shift, weights, is_mirrored=True)
    return SigmaPoints(estimate, points, cloud)


def unscented_transform(
    k: Step,
    name: str,
    sigma: SigmaPoints,
    images: SignalsLike,
    noise: SignalsLike = 0,
    *,
    angles: Sequence[int] = (),
) -> SigmaPoints:
    """The mean and covariance of `images`, which has a row for each of `sigma.points`.

    The result's points are the images. They do not hold the added `noise`: draw new ones if it
    matters to the update, or put it into the model with `augmented`.
    """
    points = _rows(sigma, images)
    cloud = _cloud_of(k, name, points, angles, sigma._cloud.weights)
    added = as_covariance(noise, len(cloud.centre), "the noise")
    covariance = cloud.covariance_with(k, name, cloud) + added
    exact = Estimate(cloud.centre + cloud.shift, covariance, angles)
    return SigmaPoints(named_estimate(k, name, exact), points, cloud)


def unscented_update(
    k: Step,
    name: str,
    sigma: SigmaPoints,
    images: SignalsLike,
    measured: SignalsLike,
    noise: SignalsLike,
    *,
    angles: Sequence[int] = (),
    enable: Operand = True,
    gate: Operand | None = None,
    joseph: bool = True,
    least_variance: SignalsLike = 0,
) -> Posterior:
    """Takes in a measurement. `images` is what each of `sigma.points` would have measured.

    `angles` lists the measurements that are angles. The other options are those of `update`.
    """
    cloud = _cloud_of(k, name, _rows(sigma, images), angles, sigma._cloud.weights)
    size = len(cloud.centre)
    value = with_shape(measured, (size,), "the measurement") - cloud.centre - cloud.shift
    covariance = cloud.covariance_with(k, name, cloud) + as_covariance(noise, size, "the noise")
    cross = sigma._cloud.covariance_with(k, f"{name}_cross", cloud)
    innovation = Innovation(
        wrapped(value, angles), covariance, each_rounded(k, f"{name}_cross", cross)
    )
    return correct(k, name, sigma, innovation, enable, gate, joseph, least_variance)


def _rows(sigma: SigmaPoints, images: SignalsLike) -> SignalArray:
    array = as_signals(images)
    if array.ndim > 2 or len(array) != len(sigma.points):
        raise mistake(
            f"the images need a row for each of {len(sigma.points)} points, not shape {array.shape}"
        )
    return array.reshape(len(array), -1)


def _cloud_of(
    k: Step, name: str, points: SignalArray, angles: Sequence[int], weights: _Weights
) -> _Cloud:
    offsets = k.signal(f"{name}_offset", wrapped((points[1:] - points[0]).T, angles))
    shift = k.signal(f"{name}_shift", dot(offsets, np.ones(len(points) - 1)) * weights.outer)
    return _Cloud(points[0], offsets, shift, weights)
