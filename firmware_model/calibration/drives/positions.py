"""Speed from positions, such as those of a GNSS receiver, by a small Kalman filter."""

import math
import statistics
from collections import deque

import numpy as np
from numpy.typing import ArrayLike

from firmware_model.calibration.drives.trigger import Motion
from firmware_model.calibration.pose import Array

EARTH_RADIUS_M = 6_371_000.0

_ACCELERATION_M2_S3 = 0.005
_LEAST_NOISE_M, _UNKNOWN_SPEED_M_S = 0.003, 30.0
_FIXES_FOR_NOISE, _FEWEST_FIXES = 60, 6
_MEDIAN_OF_RAYLEIGH = math.sqrt(2 * math.log(2))
_LONGEST_STEP_S = 5.0


class SpeedFilter:
    """A constant velocity along each of two level axes, which share one covariance.

    A receiver's stated accuracy is mostly slow drift. What hides a speed is the noise from one fix
    to the next, so that is measured, from third differences, which steady acceleration leaves at 0.
    """

    def __init__(self) -> None:
        self._time_s = -math.inf
        self._state: Array = np.zeros((2, 2))
        self._covariance: Array = np.eye(2)
        self._recent: deque[Array] = deque(maxlen=4)
        self._jerks_m: deque[float] = deque(maxlen=_FIXES_FOR_NOISE)
        self._origin_deg: tuple[float, float] | None = None

    def from_fix(self, time_s: float, latitude_deg: float, longitude_deg: float) -> Motion:
        self._origin_deg = self._origin_deg or (latitude_deg, longitude_deg)
        north_deg = latitude_deg - self._origin_deg[0]
        east_deg = (longitude_deg - self._origin_deg[1] + 180) % 360 - 180
        east_deg *= math.cos(math.radians(self._origin_deg[0]))
        return self.from_position(time_s, np.radians([east_deg, north_deg]) * EARTH_RADIUS_M)

    def from_position(self, time_s: float, position_m: ArrayLike) -> Motion:
        """The speed is infinite, which is to say not still, until the filter knows better."""
        measured, step_s = np.asarray(position_m, float), time_s - self._time_s
        self._time_s = time_s
        if not 0 <= step_s <= _LONGEST_STEP_S:
            self._recent.clear()
        self._recent.append(measured)
        if len(self._recent) == 4:
            self._jerks_m.append(math.hypot(*np.diff(self._recent, 3, axis=0)[0]))
        if len(self._recent) < 4 or len(self._jerks_m) < _FEWEST_FIXES:
            self._state = np.array([measured, [0.0, 0.0]])
            self._covariance = np.eye(2) * _UNKNOWN_SPEED_M_S**2
            return Motion(time_s, math.inf)

        noise_m = statistics.median(self._jerks_m) / _MEDIAN_OF_RAYLEIGH / math.sqrt(20)
        advance = np.array([[1, step_s], [0, 1]])
        disturbance = np.array([[step_s**3 / 3, step_s**2 / 2], [step_s**2 / 2, step_s]])
        state = advance @ self._state
        covariance = advance @ self._covariance @ advance.T + _ACCELERATION_M2_S3 * disturbance
        gain = covariance[0] / (covariance[0, 0] + max(noise_m, _LEAST_NOISE_M) ** 2)
        self._state = state + np.outer(gain, measured - state[0])
        self._covariance = covariance - np.outer(gain, covariance[0])

        sigma_m_s = math.sqrt(self._covariance[1, 1])
        speed_m_s = math.hypot(*self._state[1]) if sigma_m_s < 0.25 else math.inf
        return Motion(time_s, speed_m_s, speed_sigma_m_s=sigma_m_s)
