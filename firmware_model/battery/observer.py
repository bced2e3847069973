"""The design of both filters: from a cell and its uncertainties to gains and noise levels.

The state is the slow and the fast RC pair's voltage and the SoC. Noise is stated for steps of
1 s and treated as white, so a filter keeps its speed in seconds whatever its step.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bittrue_support import InputError
from bittrue_support.errors import suggestion
from firmware_model.battery.cell.circuit import TABLE_SOC, Cell, Floats

_LINEAR_FROM_SOC = 0.1
_LEAST_SLOPE_V, _USUAL_SLOPE_V = 0.05, 0.6
_START_UP_TIME_CONSTANTS = 7.0
_LEAST_START_UP_STEPS = 10


class SteppedCell(NamedTuple):
    """Equation 10, discretised exactly for a current that is constant over a step."""

    pair_rate: Floats
    """The part of the way to its settled voltage that each RC pair covers in a step."""
    soc_per_a: float

    @classmethod
    def of(cls, cell: Cell, step_s: float) -> "SteppedCell":
        return cls(-np.expm1(-step_s / cell.pair_time_s), step_s / cell.capacity_as)


@dataclass(frozen=True)
class ObserverTuning:
    """Equations 24 to 30. An uncertainty is a standard deviation, as a part of the value."""

    capacity_uncertainty: float
    pair_uncertainty: float = 0.8
    r0_uncertainty: float = 0.8
    current_noise: float = 1 / 15
    """As a part of the cell's greatest current: the paper has 1 A of 15 A."""
    voltage_noise_v: float = 0.01
    errors_move_together: bool = True
    """Equation 24 takes every value to be wrong by one common cause."""
    start_up_s: float = 0.0
    """The time constant of an extra gain that removes the first error and fades; 0 for none."""
    wary_of_flat_ocv: bool = False
    """Lowers the gain of a cell whose voltage says little about its SoC."""


TUNINGS = {
    "default": ObserverTuning(
        0.35,
        pair_uncertainty=1.6,
        errors_move_together=False,
        start_up_s=15.0,
        wary_of_flat_ocv=True,
    ),
    "slow": ObserverTuning(1.0),
    "fast": ObserverTuning(10.0),
}


def tuning_named(name: str) -> ObserverTuning:
    if name not in TUNINGS:
        raise InputError(f'there is no tuning "{name}"; {suggestion(name, TUNINGS)}')
    return TUNINGS[name]


class ObserverGains(NamedTuple):
    """What a step adds to the predicted state for each volt of innovation."""

    steady: Floats
    start_up: float
    """Added to the SoC's gain on the first step."""
    start_up_decay: float
    """What each step leaves of that."""

    @classmethod
    def of(cls, cell: Cell, step_s: float, tuning: ObserverTuning) -> "ObserverGains":
        steady = _steady_gain(cell, step_s, tuning)
        if not tuning.start_up_s:
            return cls(steady, 0.0, 0.0)
        decay = math.exp(-min(step_s / tuning.start_up_s, 1 / _LEAST_START_UP_STEPS))
        slope_v, _ = linearised_ocv(cell)
        return cls(steady, _START_UP_TIME_CONSTANTS * (1 - decay) / slope_v, decay)


def linearised_ocv(cell: Cell) -> tuple[float, float]:
    """Equation 11: the slope of the best straight line, and the variance of what it misses."""
    soc = TABLE_SOC[TABLE_SOC >= _LINEAR_FROM_SOC]
    ocv_v = cell.ocv_v(soc)
    slope_v = max(float(np.polyfit(soc, ocv_v, 1)[0]), _LEAST_SLOPE_V)
    return slope_v, float(np.var(ocv_v - slope_v * soc))


def _steepness(cell: Cell) -> float:
    """1 for most cells. On a flat OCV a small error of voltage is a large one of SoC."""
    return min(linearised_ocv(cell)[0] / _USUAL_SLOPE_V, 1.0)


def _steady_gain(cell: Cell, step_s: float, tuning: ObserverTuning) -> Floats:
    """The Riccati equation, with the cross term N of equation 23."""
    from scipy.linalg import solve_discrete_are

    slope_v, curvature_v2 = linearised_ocv(cell)
    pair_rate, soc_per_a = SteppedCell.of(cell, step_s)
    transition = np.diag([*1 - pair_rate, 1.0])
    observation = np.array([[-1.0, -1.0, slope_v]])

    effect = cell.max_current_a * np.array([*pair_rate * cell.pair_ohm, -soc_per_a, -cell.r0_ohm])
    pair = tuning.pair_uncertainty
    capacity = tuning.capacity_uncertainty * (_steepness(cell) if tuning.wary_of_flat_ocv else 1)
    wrong = effect * [pair, pair, capacity, tuning.r0_uncertainty] / 3
    noise = np.outer(wrong, wrong) if tuning.errors_move_together else np.diag(wrong**2)
    noise += np.outer(effect, effect) * tuning.current_noise**2
    noise[3, 3] += curvature_v2 + tuning.voltage_noise_v**2

    # A step's voltage already holds that step's process noise. Only the ratios of the noises
    # matter, and the solver does best near 1.
    mixing = np.eye(4)
    mixing[3, :3] = observation
    noise = mixing @ noise @ mixing.T
    noise /= noise[3, 3]
    seen, cross = observation @ transition, noise[:3, 3:]
    covariance = solve_discrete_are(transition.T, seen.T, noise[:3, :3], noise[3:, 3:], s=cross)
    gain = (transition @ covariance @ seen.T + cross) / (seen @ covariance @ seen.T + noise[3, 3])
    return np.asarray(gain[:, 0])


@dataclass(frozen=True)
class EkfTuning:
    """Standard deviations. The circuit errs most when the RC pairs hold most: "polarisation"."""

    soc_drift: float = 1.8e-4
    """In one second. It is lowered for a flat OCV."""
    pair_error_v: float = 0.003
    pair_error_per_polarisation: float = 0.35
    voltage_noise_v: float = 0.03
    voltage_noise_per_polarisation: float = 0.8
    initial_pair_error_v: float = 0.01

    @property
    def initial_covariance(self) -> Floats:
        return np.diag([self.initial_pair_error_v**2, INITIAL_SOC_VARIANCE])


EKF_TUNING = EkfTuning()
INITIAL_SOC_VARIANCE = 1 / 16
"""Also the greatest: the filter never knows less than at its start."""
LINEAR_SOC_STEP = 1 / 128
"""A correction beyond this has left the piece of OCV that it was computed for. The excess goes
back into the variance, or one step on a steep piece would make the filter sure of a wrong SoC."""


def ocv_slope_v(cell: Cell) -> Floats:
    """At `TABLE_SOC`, to be interpolated.

    The table's own slope jumps at each knot, where a last bit would then decide the gain. On a
    level piece the filter would never move, however far the voltage was from that level.
    """
    return np.asarray(np.maximum(np.gradient(cell.ocv_v(TABLE_SOC), TABLE_SOC), _LEAST_SLOPE_V))


class EkfNoise(NamedTuple):
    """Variances for one step. Those `per_v2` multiply the squared polarisation.

    The filter is of reduced order. The slower pair's error stands for all the slow effects that
    the circuit lacks; the faster pair forgets its error by itself, and needs no covariance.
    """

    soc_noise: float
    pair_noise: float
    pair_noise_per_v2: float
    voltage_noise: float
    voltage_noise_per_v2: float

    @classmethod
    def of(cls, cell: Cell, step_s: float, tuning: EkfTuning) -> "EkfNoise":
        renewed = -math.expm1(-2 * step_s / cell.pair_time_s[0])
        return cls(
            soc_noise=(tuning.soc_drift * _steepness(cell)) ** 2 * step_s,
            pair_noise=tuning.pair_error_v**2 * renewed,
            pair_noise_per_v2=tuning.pair_error_per_polarisation**2 * renewed,
            voltage_noise=tuning.voltage_noise_v**2 / step_s,
            voltage_noise_per_v2=tuning.voltage_noise_per_polarisation**2 / step_s,
        )
