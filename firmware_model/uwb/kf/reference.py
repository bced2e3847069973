"""The constant-velocity Kalman filter in floating point."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_model.uwb.records import Floats

START_VARIANCE_M2_S2 = 64


def smooth(inputs: Mapping[str, NDArray[Any]], noise_m2_s3: float) -> Floats:
    """Takes the kernel's inputs and gives its positions. Both axes share one covariance."""
    state, covariance, positions = np.zeros((2, 2)), np.zeros((2, 2)), []
    names = ("fix_m", "fix_variance_m2", "step_s", "start")
    for fix, variance, dt, start in zip(*(inputs[name] for name in names), strict=True):
        motion = np.array([[1, dt], [0, 1]])
        noise = noise_m2_s3 * np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])
        state, covariance = motion @ state, motion @ covariance @ motion.T + noise
        gain = covariance[0] / (covariance[0, 0] + variance)
        state = state + np.outer(gain, fix - state[0])
        covariance = covariance - np.outer(gain, covariance[0])
        if start:
            state, covariance = np.array([fix, [0, 0]]), np.diag([variance, START_VARIANCE_M2_S2])
        positions.append(state[0])
    return np.array(positions)
