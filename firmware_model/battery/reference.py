"""Both estimators in plain NumPy: the check on a mistake that every back end would share."""

from collections.abc import Callable

import numpy as np

from firmware_model.battery.cell import Cell
from firmware_model.battery.cell.circuit import TABLE_SOC, Floats
from firmware_model.battery.observer import (
    EKF_TUNING,
    INITIAL_SOC_VARIANCE,
    LINEAR_SOC_STEP,
    TUNINGS,
    EkfNoise,
    EkfTuning,
    ObserverGains,
    ObserverTuning,
    ocv_slope_v,
)

_Corrector = Callable[[Floats, float], Floats]
"""From the predicted state and the innovation to the corrected state."""


def observe(
    current_a: Floats,
    voltage_v: Floats,
    cell: Cell,
    step_s: float = 1.0,
    initial_soc: float = 0.5,
    tuning: ObserverTuning = TUNINGS["default"],
) -> dict[str, Floats]:
    """The observer of equation 16, with the nonlinear OCV."""
    steady, start_up, decay = ObserverGains.of(cell, step_s, tuning)

    def corrected(state: Floats, innovation_v: float) -> Floats:
        nonlocal start_up
        gain = steady + np.array([0, 0, start_up])
        start_up *= decay
        return _within_limits(state + gain * innovation_v)

    return _run(current_a, voltage_v, cell, step_s, initial_soc, corrected)


def extended_kalman_filter(
    current_a: Floats,
    voltage_v: Floats,
    cell: Cell,
    step_s: float = 1.0,
    initial_soc: float = 0.5,
    tuning: EkfTuning = EKF_TUNING,
) -> dict[str, Floats]:
    """The covariance is that of the slow pair's voltage and the SoC."""
    noise = EkfNoise.of(cell, step_s, tuning)
    transition = np.diag([np.exp(-step_s / cell.pair_time_s[0]), 1.0])
    covariance, slope_v = tuning.initial_covariance, ocv_slope_v(cell)

    def corrected(state: Floats, innovation_v: float) -> Floats:
        nonlocal covariance
        polarisation_v2 = (state[0] + state[1]) ** 2
        pair_noise = noise.pair_noise + noise.pair_noise_per_v2 * polarisation_v2
        measurement = noise.voltage_noise + noise.voltage_noise_per_v2 * polarisation_v2
        observation = np.array([-1.0, np.interp(state[2], TABLE_SOC, slope_v)])

        prior = transition @ covariance @ transition.T + np.diag([pair_noise, noise.soc_noise])
        gain = prior @ observation / (observation @ prior @ observation + measurement)
        covariance = prior - np.outer(gain, observation @ prior)
        result = _within_limits(state + np.array([gain[0], 0, gain[1]]) * innovation_v)

        excess = max(abs(result[2] - state[2]) - LINEAR_SOC_STEP, 0)
        covariance[1, 1] = min(covariance[1, 1] + excess**2, INITIAL_SOC_VARIANCE)
        return result

    return _run(current_a, voltage_v, cell, step_s, initial_soc, corrected)


def _run(
    current_a: Floats,
    voltage_v: Floats,
    cell: Cell,
    step_s: float,
    initial_soc: float,
    corrected: _Corrector,
) -> dict[str, Floats]:
    ocv_v = {charging: cell.ocv_v(TABLE_SOC, charging) for charging in (False, True)}
    factor = cell.resistance_factor(TABLE_SOC)
    decay, pair_ohm = np.exp(-step_s / cell.pair_time_s), cell.pair_ohm

    state, charging = np.array([0.0, 0.0, initial_soc]), False
    outputs = {"soc": np.empty(len(current_a)), "innovation_v": np.empty(len(current_a))}
    for step, (current, measured) in enumerate(zip(current_a, voltage_v, strict=True)):
        soc = min(max(state[2] - current * step_s / cell.capacity_as, 0.0), 1.0)
        load = current * np.interp(soc, TABLE_SOC, factor)
        pair = decay * state[:2] + (1 - decay) * pair_ohm * load
        if abs(current) > cell.switch_current_a:
            charging = bool(current < 0)
        expected = np.interp(soc, TABLE_SOC, ocv_v[charging]) - pair.sum() - cell.r0_ohm * load
        state = corrected(np.array([*pair, soc]), measured - expected)
        outputs["soc"][step], outputs["innovation_v"][step] = state[2], measured - expected
    return outputs


def _within_limits(state: Floats) -> Floats:
    return np.array([state[0], state[1], min(max(state[2], 0.0), 1.0)])
