"""How an estimate of the state of charge is scored."""

import numpy as np
from numpy.typing import NDArray

from firmware_model.battery.cell.circuit import Floats
from fixed_point import Outputs, Scenario

SETTLING_S = 600.0
LOWEST_SCORED_SOC = 0.1


def soc_metrics(scenario: Scenario, outputs: Outputs) -> dict[str, float]:
    """Errors against the true SoC, in percent of the capacity. Empty if nothing can be scored."""
    if "soc" not in scenario.truth or scenario.time_s is None:
        return {}
    scored = scored_steps(scenario.time_s, scenario.truth["soc"])
    if not scored.any():
        return {}
    error_percent = 100 * (outputs["soc"] - scenario.truth["soc"])[scored]
    return {
        "soc_rmse_percent": rms(error_percent),
        "soc_max_error_percent": float(np.abs(error_percent).max()),
        "innovation_rms_mv": 1000 * rms(outputs["innovation_v"][scored]),
    }


def scored_steps(time_s: Floats, true_soc: Floats) -> NDArray[np.bool_]:
    """After the filter has settled, and above the knee where the circuit stops holding."""
    return np.asarray((time_s - time_s[0] >= SETTLING_S) & (true_soc > LOWEST_SCORED_SOC))


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
