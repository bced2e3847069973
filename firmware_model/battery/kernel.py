"""The two estimators as kernels. They share the circuit, and differ in how they get their gain."""

import numpy as np

from firmware_model.battery.cell import DEMO_CELL, Cell
from firmware_model.battery.cell.circuit import TABLE_SOC
from firmware_model.battery.observer import (
    EKF_TUNING,
    INITIAL_SOC_VARIANCE,
    LINEAR_SOC_STEP,
    TUNINGS,
    EkfNoise,
    EkfTuning,
    ObserverGains,
    ObserverTuning,
    SteppedCell,
    ocv_slope_v,
)
from fixed_point import Signal, SignalArray, Step, clamp, kernel, maximum, minimum, select
from fixed_point.library import Curve, Estimate, predict, update

_LEAST_VARIANCE = 2.0**-30
"""Far below any true variance. It stops the rounding of a large gain from making one negative."""


@kernel
def soc(
    k: Step,
    cell: Cell = DEMO_CELL,
    step_s: float = 1.0,
    initial_soc: float = 0.5,
    tuning: ObserverTuning = TUNINGS["default"],
) -> None:
    """Battery state of charge, by an observer with a steady-state Kalman gain."""
    circuit = _Circuit(k, cell, step_s, initial_soc)
    gains = ObserverGains.of(cell, step_s, tuning)

    start_up = k.state("start_up", initial=1.0)
    start_up.next = start_up * k.constant("start_up_decay", gains.start_up_decay)
    early = k.signal("early_innovation_v", start_up * circuit.innovation)

    correction = k.parameter("gain", gains.steady) * circuit.innovation
    correction[2] += k.parameter("start_up_gain", gains.start_up) * early
    circuit.correct(correction)


@kernel
def soc_ekf(
    k: Step,
    cell: Cell = DEMO_CELL,
    step_s: float = 1.0,
    initial_soc: float = 0.5,
    tuning: EkfTuning = EKF_TUNING,
) -> None:
    """Battery state of charge, by an extended Kalman filter."""
    circuit = _Circuit(k, cell, step_s, initial_soc)
    slow_pair, fast_pair, soc = circuit.predicted
    covariance = k.state("covariance", tuning.initial_covariance, symmetric=True)

    defaults = EkfNoise.of(cell, step_s, tuning)._asdict()
    noise = {name: k.parameter(name, variance) for name, variance in defaults.items()}
    polarisation = k.signal("polarisation_v", slow_pair + fast_pair)
    squared = k.signal("polarisation_v2", polarisation * polarisation)
    process = [noise["pair_noise"] + noise["pair_noise_per_v2"] * squared, noise["soc_noise"]]
    measurement = noise["voltage_noise"] + noise["voltage_noise_per_v2"] * squared

    decay = k.constant("pair_decay", 1 - SteppedCell.of(cell, step_s).pair_rate[0])
    before = Estimate([slow_pair, soc], covariance)
    prior = predict(k, "prior", before, [[decay, 0], [0, 1]], process, mean=before.mean)
    slope = Curve(k, "slope_table", TABLE_SOC, ocv_slope_v(cell))
    observation = [-1, k.signal("slope_v", slope(soc))]
    posterior = update(
        k,
        "posterior",
        prior,
        circuit.innovation,
        observation,
        measurement,
        joseph=False,
        least_variance=_LEAST_VARIANCE,
    )
    pair_gain, soc_gain = posterior.gain[:, 0]
    moved = circuit.correct(np.array([pair_gain, 0, soc_gain]) * circuit.innovation) - soc

    excess = k.signal("excess_step", maximum(abs(moved) - LINEAR_SOC_STEP, 0))
    kept = posterior.covariance.copy()
    kept[1, 1] = minimum(kept[1, 1] + excess * excess, INITIAL_SOC_VARIANCE)
    covariance.next = kept


class _Circuit:
    """Equations 2 to 5 for one step: the state that the current leads to, and its voltage."""

    def __init__(self, k: Step, cell: Cell, step_s: float, initial_soc: float) -> None:
        current, measured = k.input("current_a"), k.input("voltage_v")
        self._k = k
        self._pair = k.state("pair_v", initial=np.zeros(2))
        self._soc = k.state("soc", initial=k.parameter("initial_soc", initial_soc))
        stepped = SteppedCell.of(cell, step_s)

        drawn = k.constant("soc_per_a", stepped.soc_per_a) * current
        soc = k.signal("predicted_soc", clamp(self._soc - drawn, 0, 1))

        factor = Curve(k, "factor_table", TABLE_SOC, cell.resistance_factor(TABLE_SOC))
        load = k.signal("load_a", k.signal("factor", factor(soc)) * current)
        lag = k.signal("lag_v", k.constant("pair_ohm", cell.pair_ohm) * load - self._pair)
        rate = k.constant("pair_rate", stepped.pair_rate)
        pair = k.signal("predicted_pair_v", self._pair + rate * lag)

        charging = k.state("charging", initial=False)
        switching = abs(current) > k.constant("switch_current_a", cell.switch_current_a)
        charging.next = select(switching, current < 0, charging)
        discharge_v, charge_v = cell.ocv_v(TABLE_SOC), cell.ocv_v(TABLE_SOC, charging=True)
        gap = Curve(k, "hysteresis_table", TABLE_SOC, (charge_v - discharge_v).round(9))
        ocv = k.signal("ocv_v", Curve(k, "ocv_table", TABLE_SOC, discharge_v)(soc))
        hysteresis = select(charging.next, k.signal("hysteresis_v", gap(soc)), 0)

        expected = ocv + hysteresis - pair[0] - pair[1] - k.constant("r0_ohm", cell.r0_ohm) * load
        self.innovation = k.signal("innovation_v", measured - expected)
        self.predicted: SignalArray = np.array([*pair, soc], object)

    def correct(self, correction: SignalArray) -> Signal:
        """Equation 16. Ends the step, and returns the new SoC."""
        corrected = self.predicted + correction
        self._pair.next = corrected[:2]
        self._soc.next = clamp(corrected[2], 0, 1)
        self._k.output("soc", self._soc.next)
        self._k.output("innovation_v", self.innovation)
        return self._soc.next
