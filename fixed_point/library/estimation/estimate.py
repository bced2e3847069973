"""A mean with its covariance: what a Kalman filter passes from stage to stage."""

from collections.abc import Sequence

import numpy as np

from fixed_point.language.functions import maximum, wrap
from fixed_point.language.signal import SignalArray
from fixed_point.language.source import mistake
from fixed_point.language.step import Step
from fixed_point.library.matrices import SignalsLike, as_signals, with_shape


class Estimate:
    """`angles` lists the elements that are angles in turns. The filter keeps them wrapped."""

    def __init__(
        self, mean: SignalsLike, covariance: SignalsLike, angles: Sequence[int] = ()
    ) -> None:
        size = len(as_signals(mean))
        self.mean = with_shape(mean, (size,), "the mean")
        self.covariance = as_covariance(covariance, size, "the covariance")
        self.angles = tuple(angles)
        wrapped(self.mean, self.angles)

    def __len__(self) -> int:
        return len(self.mean)


def augmented(estimate: Estimate, noise: SignalsLike) -> Estimate:
    """The estimate with further elements of zero mean: noise that enters the model itself."""
    size, extra = len(estimate), len(as_signals(noise))
    covariance = np.zeros((size + extra, size + extra), object)
    covariance[:size, :size] = estimate.covariance
    covariance[size:, size:] = as_covariance(noise, extra, "the noise")
    return Estimate([*estimate.mean, *[0] * extra], covariance, estimate.angles)


def as_covariance(values: SignalsLike, size: int, what: str) -> SignalArray:
    """A matrix, from itself, from its diagonal, or from one variance for every element."""
    array = as_signals(values)
    if array.shape in ((1,), (size,)):
        array = np.diag(np.broadcast_to(array, size))
    return with_shape(array, (size, size), what)


def wrapped(values: SignalArray, angles: Sequence[int]) -> SignalArray:
    """The values, with those at `angles` along the first axis wrapped to half a turn."""
    if not all(0 <= index < len(values) for index in angles):
        raise mistake(f"angles must be indices from 0 to {len(values) - 1}, not {tuple(angles)}")
    result = values.copy()
    for index in angles:
        result[index] = wrap(values[index])
    return result


def named_estimate(
    k: Step, name: str, exact: Estimate, least_variance: SignalsLike | None = None
) -> Estimate:
    """Rounds an estimate as `NAME_mean` and the upper triangle of `NAME_covariance`."""
    covariance = exact.covariance.copy()
    if least_variance is not None:
        least = as_covariance(least_variance, len(exact), "least_variance").diagonal()
        np.fill_diagonal(covariance, maximum(covariance.diagonal(), least))
    return Estimate(
        k.signal(f"{name}_mean", wrapped(exact.mean, exact.angles)),
        k.signal(f"{name}_covariance", covariance, symmetric=True),
        exact.angles,
    )
