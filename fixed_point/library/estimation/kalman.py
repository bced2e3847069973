"""The prediction and the update of linear and extended Kalman filters."""

from typing import NamedTuple

import numpy as np

from fixed_point.language.functions import select
from fixed_point.language.signal import Operand, Signal, SignalArray, as_signal, is_literal
from fixed_point.language.step import Step
from fixed_point.library.estimation.estimate import Estimate, as_covariance, named_estimate
from fixed_point.library.matrices import RootFreeFactors, SignalsLike, as_signals, dot, with_shape
from fixed_point.library.naming import each_rounded


class Posterior(Estimate):
    """An estimate after an update. What a kernel does not use of it is not built."""

    def __init__(
        self, estimate: Estimate, gain: SignalArray, chi_square: Signal, accepted: Signal
    ) -> None:
        super().__init__(estimate.mean, estimate.covariance, estimate.angles)
        self.gain = gain
        self.chi_square = chi_square
        """The squared innovation over its covariance, whether or not it was accepted."""
        self.accepted = accepted
        """A flag: the update was enabled and passed the gate."""


class Innovation(NamedTuple):
    """A measurement less its prediction, with its covariance and that with the state."""

    value: SignalArray
    covariance: SignalArray
    cross: SignalArray


def predict(
    k: Step,
    name: str,
    estimate: Estimate,
    transition: SignalsLike,
    noise: SignalsLike,
    *,
    mean: SignalsLike | None = None,
) -> Estimate:
    """F x and F P Fᵀ + Q. An extended filter gives its own `mean`, and the Jacobian as F.

    `noise` is a matrix, its diagonal, or one variance for all.
    """
    size = len(estimate)
    jacobian = with_shape(transition, (size, size), "the transition")
    moved = dot(jacobian, estimate.mean) if mean is None else with_shape(mean, (size,), "the mean")
    product = each_rounded(k, f"{name}_product", dot(jacobian, estimate.covariance))
    covariance = dot(product, jacobian.T) + as_covariance(noise, size, "the noise")
    return named_estimate(k, name, Estimate(moved, covariance, estimate.angles))


def update(
    k: Step,
    name: str,
    estimate: Estimate,
    innovation: SignalsLike,
    observation: SignalsLike,
    noise: SignalsLike,
    *,
    enable: Operand = True,
    gate: Operand | None = None,
    joseph: bool = True,
    least_variance: SignalsLike = 0,
) -> Posterior:
    """Takes in a measurement, given as z - h(x), with H as `observation` and R as `noise`.

    The estimate stays as it is unless `enable` is set and the chi-square is at most `gate`.
    Joseph's form keeps the gain's rounding out of the covariance, for twice the multiplies.
    No variance ends below `least_variance`.
    """
    value = as_signals(innovation)
    rows = with_shape(observation, (len(value), len(estimate)), "the observation")
    cross = each_rounded(k, f"{name}_cross", dot(estimate.covariance, rows.T))
    covariance = dot(rows, cross) + as_covariance(noise, len(value), "the noise")
    measured = Innovation(value, covariance, cross)
    return correct(k, name, estimate, measured, enable, gate, joseph, least_variance)


def correct(
    k: Step,
    name: str,
    estimate: Estimate,
    innovation: Innovation,
    enable: Operand,
    gate: Operand | None,
    joseph: bool,
    least_variance: SignalsLike,
) -> Posterior:
    """What the linear and the unscented update share."""
    value = each_rounded(k, f"{name}_innovation", innovation.value)
    spread = k.signal(f"{name}_spread", innovation.covariance, symmetric=True)
    factors = RootFreeFactors.of(k, f"{name}_spread", spread)
    chi_square = k.signal(
        f"{name}_chi_square", dot(*factors.forward(k, f"{name}_innovation", value))
    )
    accepted = as_signal(enable)
    if gate is not None:
        accepted = (
            chi_square <= gate if is_literal(accepted, 1) else accepted & (chi_square <= gate)
        )

    cross = innovation.cross
    gain = np.array([factors.solve(k, f"{name}_gain", row, at) for at, row in enumerate(cross)])
    applied = np.frompyfunc(_if_accepted, 2, 1)(np.asarray(accepted, object), gain)
    if joseph:
        # P - K Cᵀ - C Kᵀ + K S Kᵀ, which is right for any K, as P - K Eᵀ - E Kᵀ.
        half = each_rounded(k, f"{name}_joseph", cross - dot(gain, spread) * 0.5)
        drop = dot(applied, half.T)
        drop = drop + drop.T
    else:
        drop = dot(applied, cross.T)
    exact = Estimate(
        estimate.mean + dot(applied, value), estimate.covariance - drop, estimate.angles
    )
    return Posterior(named_estimate(k, name, exact, least_variance), gain, chi_square, accepted)


def _if_accepted(accepted: Signal, gain: Signal) -> Signal:
    return gain if is_literal(gain, 0) else select(accepted, gain, 0)
