"""`uwb-kf` as a model."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_model.uwb.kf.kernel import uwb_kf
from firmware_model.uwb.metrics import scenario_errors
from firmware_model.uwb.records import Floats
from firmware_model.uwb.simulation import rail
from firmware_model.uwb.ukf.constants import LOST_AFTER_S
from fixed_point import Model, Scenario, read_formats


def kf_model() -> Model:
    """A constant-velocity Kalman filter on position fixes, the baseline of `uwb-ukf`."""
    formats = read_formats(Path(__file__).with_name("formats.yaml"))
    return Model(uwb_kf, formats, _noisy_fixes, scenario_errors)


def fix_inputs(time_s: Floats, fixes_m: Floats, sigmas_m: Floats) -> dict[str, NDArray[Any]]:
    """The filter starts at the first fix, and again after a long gap."""
    step_s = np.diff(time_s, prepend=-np.inf)
    start = step_s > LOST_AFTER_S
    return {
        "fix_m": fixes_m[:, :2],
        "fix_variance_m2": np.clip(sigmas_m, 1e-3, 15) ** 2,
        "step_s": np.where(start, 0, step_s),
        "start": start.astype(np.int8),
    }


def _noisy_fixes(seed: int, steps: int | None) -> Scenario:
    time_s, sigma_m = np.arange(steps or 1200) / 20, 0.04
    true_m = rail(time_s[-1] + 1).path.at(time_s)
    fixes_m = np.random.default_rng(seed).normal(true_m, sigma_m)
    inputs = fix_inputs(time_s, fixes_m, np.full(len(time_s), sigma_m))
    return Scenario(inputs, {}, {"position_m": true_m, "scored": np.ones(len(time_s))}, time_s)
