"""Runs an estimator over a log."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bittrue_support import InputError
from bittrue_support.errors import listing, suggestion
from firmware_model.battery.cell import Cell, simulated_voltage_v
from firmware_model.battery.cell.circuit import Floats, check_soc
from firmware_model.battery.log import Log
from firmware_model.battery.metrics import rms, scored_steps
from firmware_model.battery.model import soc_ekf_model, soc_model
from firmware_model.battery.observer import EKF_TUNING, EkfTuning, ObserverTuning
from firmware_model.battery.scaling import CURRENT_HEADROOM
from firmware_model.battery.scenario import PERFECT_SENSORS, Sensors, scenario_of
from fixed_point import FixedExecutor, Format, Model, Outputs, Scenario, Target

MODELS = ("soc", "soc-ekf")

_SUSPECT_ERROR_V = 0.1
_START_UP_S = 30.0
_FLAT_SLOPE_V = 0.25


@dataclass(frozen=True, eq=False)
class SocEstimate:
    """Arrays have an entry for the end of each step."""

    time_s: Floats
    scenario: Scenario
    """What the estimator was given, and the true SoC if the log has a counter."""
    outputs: Outputs
    circuit_v: Floats | None
    """The circuit's voltage at the true SoC, with no help from the measured voltage."""
    scores: Mapping[str, float]
    overflows: Mapping[str, int]
    notes: tuple[str, ...]
    """What was assumed, and what looks wrong."""

    @property
    def soc(self) -> Floats:
        return self.outputs["soc"]


def estimate(
    log: Log,
    cell: Cell,
    model: str = "soc",
    *,
    initial_soc: float = 0.5,
    step_s: float = 1.0,
    tuning: ObserverTuning | EkfTuning | str = "default",
    true_initial_soc: float | None = None,
    sensors: Sensors = PERFECT_SENSORS,
    seed: int = 0,
    formats: Mapping[str, Format] | None = None,
    target: Target = FixedExecutor,
) -> SocEstimate:
    """The SoC at each step of a log, scored against the tester's counter if the log has one.

    `sensors` adds errors to each step's current and voltage. `formats` replace the model's own.
    """
    log.check_is_one_cell()
    if true_initial_soc is not None:
        check_soc("the true initial SoC", true_initial_soc)
    notes = log.gap_notes()
    steps = log.in_steps(step_s)
    if (peak_a := float(np.abs(steps.current_a).max())) > CURRENT_HEADROOM * cell.max_current_a:
        notes.append(
            f"the current reaches {peak_a:.4g} A, far above the cell's max_current_a of "
            f"{cell.max_current_a:.4g} A, so the formats were scaled to it"
        )
        cell = cell.model_copy(update={"max_current_a": peak_a})
    built = _model(model, cell, step_s, initial_soc, tuning).with_formats(formats or {})

    true_soc = _true_soc(log, steps, cell, true_initial_soc)
    scenario = scenario_of(sensors.measure(steps, seed), true_soc)
    with target(built.design) as executor:
        outputs = scenario.run_on(executor)
        overflows = dict(executor.overflows)
    scores, circuit_v = built.score(scenario, outputs), None
    if true_soc is not None:
        circuit_v = simulated_voltage_v(
            cell, np.full(len(true_soc), step_s), steps.current_a, true_soc
        )
        error_v = circuit_v - steps.voltage_v
        if scores:
            scores["voltage_rms_mv"] = 1000 * rms(error_v[scored_steps(steps.time_s, true_soc)])
        if true_initial_soc is None:
            notes.append(_truth_note(true_soc, error_v))
    notes += _flat_start(cell, outputs["soc"][: math.ceil(_START_UP_S / step_s)][-1])
    notes += _warnings(outputs, overflows)
    return SocEstimate(steps.time_s, scenario, outputs, circuit_v, scores, overflows, tuple(notes))


def _model(
    name: str,
    cell: Cell,
    step_s: float,
    initial_soc: float,
    tuning: ObserverTuning | EkfTuning | str,
) -> Model:
    if name not in MODELS:
        raise InputError(f'there is no battery model "{name}"; {suggestion(name, MODELS)}')
    if name == "soc" and not isinstance(tuning, EkfTuning):
        return soc_model(cell, step_s, initial_soc, tuning)
    if name == "soc-ekf" and (tuning == "default" or isinstance(tuning, EkfTuning)):
        chosen = tuning if isinstance(tuning, EkfTuning) else EKF_TUNING
        return soc_ekf_model(cell, step_s, initial_soc, chosen)
    raise InputError(f'{name} has no tuning "{tuning}"; slow and fast are tunings of soc')


def _true_soc(log: Log, steps: Log, cell: Cell, initial_soc: float | None) -> Floats | None:
    if initial_soc is None:
        return steps.counted_soc(cell.capacity_ah)
    if log.ah is None or steps.ah is None:
        raise log.error("has no charge counter, so a true initial SoC gives nothing to score by")
    return np.asarray(initial_soc - (steps.ah - log.ah[0]) / cell.capacity_ah)


def _truth_note(true_soc: Floats, error_v: Floats) -> str:
    note = f"by the tester's counter the log starts at {true_soc[0]:.0%}"
    if (typical_v := abs(float(np.median(error_v)))) < _SUSPECT_ERROR_V / 2:
        return f"{note}; if that is wrong, give --true-initial-soc"
    return (
        f"{note}, but the voltage is {1000 * typical_v:.0f} mV from what that implies, "
        "so distrust the scores; check the capacity, or give --true-initial-soc"
    )


def _flat_start(cell: Cell, soc: float) -> list[str]:
    slope_v = float(cell.ocv_v(soc + 0.05) - cell.ocv_v(soc - 0.05)) / 0.1
    if slope_v >= _FLAT_SLOPE_V:
        return []
    return [
        f"the estimate starts near {soc:.0%}, where the OCV rises only {10 * slope_v:.1f} mV for "
        "each 1%, so it may be far off until the cell reaches a steep part"
    ]


def _warnings(outputs: Outputs, overflows: Mapping[str, int]) -> list[str]:
    warnings = []
    if overflows:
        counts = listing((f"{key} {count:,} times" for key, count in overflows.items()), 6)
        warnings.append(f"values were out of their format's range: {counts}")
    if (typical_v := float(np.median(np.abs(outputs["innovation_v"])))) > _SUSPECT_ERROR_V:
        warnings.append(
            f"the circuit misses the voltage by {1000 * typical_v:.0f} mV on a typical step; "
            "check that the cell file is this cell's, and the sign of the current"
        )
    return warnings
