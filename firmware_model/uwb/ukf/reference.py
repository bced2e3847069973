"""The CTRUM filter in floating point, as a plain UKF with all 25 augmented sigma points.

The paper's speed, heading, acceleration and turn rate are held as a velocity and an acceleration
vector. The motion is the same, and stays defined at rest, on a straight line and across ±180°.
"""

import numpy as np
from numpy.typing import NDArray

from firmware_model.uwb.records import GRAVITY_M_S2, Floats
from firmware_model.uwb.settings import Settings
from firmware_model.uwb.ukf import constants as c

_NOISES = 2
_SPREAD = 3.0  # n + lambda


def moved(points: Floats, step_s: float, decay_per_s: float, turning: float) -> Floats:
    """Rows of the states and the two noises, a step later (eq. 11 and 12)."""
    velocity, acceleration, place, noise = (
        _complex(points[..., part]) for part in (c.VELOCITY, c.ACCELERATION, c.PLACE, np.s_[-2:])
    )
    rates = acceleration * velocity.conj() / (np.abs(velocity) ** 2 + c.CREEP_M_S**2)
    growth, turn = np.clip([rates.real, rates.imag], -c.FASTEST_TURN_RAD_S, c.FASTEST_TURN_RAD_S)
    jerk = 1j * turning * turn * (acceleration + growth * velocity) - decay_per_s * acceleration
    change = jerk * step_s + noise * velocity
    result = points[..., : c.STATES].copy()
    result[..., c.PLACE] = _pair(
        place + velocity * step_s + (acceleration / 2 + change / 6) * step_s**2
    )
    result[..., c.VELOCITY] = _pair(velocity + (acceleration + change / 2) * step_s)
    result[..., c.ACCELERATION] = _pair(acceleration + change)
    return result


class Leveller:
    """Follows gravity in the IMU's own axes, however it is mounted."""

    def __init__(self) -> None:
        self.up, self.east = np.eye(3)[2], np.eye(3)[0]
        self.force, self.gyro_bias = np.zeros(3), np.zeros(3)
        self.silent_s, self.running_s = float(c.IMU_GAP_S), 0.0

    @property
    def live(self) -> bool:
        return self.silent_s < c.IMU_GAP_S

    def wait(self, step_s: float) -> None:
        self.silent_s = min(self.silent_s + step_s, c.IMU_GAP_S)

    def change(self, force_m_s2: Floats, rotation_rad_s: Floats, expected: complex) -> complex:
        """The change of level acceleration since the sample before."""
        force = np.clip(force_m_s2, -c.MOST_FORCE_M_S2, c.MOST_FORCE_M_S2)
        live, interval_s = self.live, self.silent_s * self.live
        angle = (rotation_rad_s - self.gyro_bias) * interval_s
        angle = np.clip(angle, -c.MOST_ANGLE_RAD, c.MOST_ANGLE_RAD)
        vectors = np.array([self.up, self.east, self.force])
        swept = np.cross(vectors, angle)
        up, east, before = vectors + swept + np.cross(swept, angle) / 2

        self.running_s = min(self.running_s + interval_s, c.LEVELLING_S) * live
        manoeuvre = live * (expected.real * east + expected.imag * np.cross(up, east))
        error = (force - manoeuvre) / GRAVITY_M_S2 - up
        if self.running_s >= c.LEVELLING_S:
            error = np.clip(error, -c.MOST_TILT_ERROR, c.MOST_TILT_ERROR)
            drift = c.GYRO_BIAS_GAIN_PER_S2 * interval_s * np.cross(up, error)
            self.gyro_bias = np.clip(
                self.gyro_bias + drift, -c.MOST_GYRO_BIAS_RAD_S, c.MOST_GYRO_BIAS_RAD_S
            )
        elapsed_s = max(self.running_s, 2**-12)
        self.up = _unit(up + error * (interval_s / elapsed_s if live else 1.0))
        if not live:
            east = np.eye(3)[0 if abs(self.up[0]) < 0.5 else 1]
        self.east = _unit(east - self.up * (self.up @ east))
        self.force, self.silent_s = force, 0.0
        difference = (force - before * (1 - c.IMU_DECAY_PER_S * interval_s)) * live
        return complex(difference @ self.east, difference @ np.cross(self.up, self.east))


class Filter:
    def __init__(self, settings: Settings) -> None:
        self.settings, self.leveller = settings, Leveller()
        self.start(np.zeros(3), 1.0)
        self.tracking = False

    def start(self, position_m: Floats, sigma_m: float) -> None:
        settings = self.settings
        self.mean = np.zeros(c.STATES)
        self.mean[c.POSITION] = position_m
        if settings.height_m is not None:
            self.mean[c.HEIGHT] = settings.height_m
        sigmas = np.zeros(c.STATES)
        sigmas[c.VELOCITY] = c.START_VELOCITY_SIGMA_M_S
        sigmas[c.ACCELERATION] = c.START_ACCELERATION_SIGMA_M_S2
        sigmas[c.PLACE], sigmas[c.BIAS] = sigma_m, settings.bias_sigma_m
        sigmas[c.HEIGHT] = c.START_HEIGHT_SIGMA_M if settings.height_m is None else 0
        sigmas[c.ALIGNMENT] = np.sqrt(0.5)
        self.covariance = np.diag(sigmas**2)
        self.tracking, self.unaided_s = True, 0.0

    def predict(self, step_s: float, imu: tuple[Floats, Floats] | None = None) -> None:
        settings, live = self.settings, self.leveller.live
        self.leveller.wait(step_s)
        expected = (
            complex(*self.mean[c.ACCELERATION]) * complex(*self.mean[c.ALIGNMENT]).conjugate()
        )
        kick = self.leveller.change(*imu, expected * self.tracking) if imu else 0j
        self.unaided_s += step_s
        spread = np.trace(self.covariance[c.PLACE, c.PLACE])
        self.tracking &= bool(self.unaided_s < c.LOST_AFTER_S and spread < c.LOST_VARIANCE_M2)
        if not self.tracking:
            return
        # An IMU that contradicts the ranges shrinks the alignment, and so loses its say.
        doubt = (1 - live * min(np.sum(self.mean[c.ALIGNMENT] ** 2), 1.0)) ** 4
        scale = max(doubt, settings.imu_noise_share) * np.sqrt(step_s)
        forgetting = step_s * (c.ALIGNMENT_DRIFT_PER_S if live else c.ALIGNMENT_LOSS_PER_S)
        noise = np.zeros(c.STATES)
        noise[c.VELOCITY] = (scale * settings.velocity_noise_m_s) ** 2
        noise[c.ACCELERATION] = (scale * settings.acceleration_noise_m_s2) ** 2
        noise[c.ALIGNMENT] = forgetting
        height_variance = self.covariance[c.HEIGHT, c.HEIGHT]
        if settings.height_m is None and height_variance < c.MOST_HEIGHT_VARIANCE_M2:
            slope = c.SLOPE_VARIANCE_S * np.sum(self.mean[c.VELOCITY] ** 2)
            noise[c.HEIGHT] = step_s * (settings.climb_noise_m**2 + slope)

        root = np.zeros((c.STATES + _NOISES,) * 2)
        root[: c.STATES, : c.STATES] = _cholesky(self.covariance + np.diag(noise))
        root[-2, -2] = scale * settings.speed_noise_per_s2
        root[-1, -1] = scale * settings.turn_noise_rad_s2
        offsets = np.sqrt(_SPREAD) * np.vstack([0 * root[0], root.T, -root.T])  # Eq. 13
        decay = c.IMU_DECAY_PER_S if live else settings.acceleration_decay_per_s
        points = moved(np.r_[self.mean, 0, 0] + offsets, step_s, decay, turning=not live)
        points[:, c.ACCELERATION] += _pair(kick * _complex(points[:, c.ALIGNMENT]))
        points[:, c.ALIGNMENT] *= 1 - forgetting

        # Eq. 14 and 15, about the centre point: its negative weight then drops out.
        deviations = points[1:] - points[0]
        self.mean = points[0] + deviations.sum(axis=0) / (2 * _SPREAD)
        self.covariance = deviations.T @ deviations / (2 * _SPREAD)

    def update(
        self, anchor_m: Floats, range_m: float, use: bool = True, longest_m: float = np.inf
    ) -> tuple[float, bool]:
        """Returns the innovation, and whether the range passed the gate and was used."""
        sight = self.mean[c.POSITION] - anchor_m
        distance = max(float(np.linalg.norm(sight)), 1 / 16)
        slope = np.zeros(c.STATES)
        slope[c.POSITION], slope[c.BIAS] = sight / distance, 1
        innovation = float(range_m - distance - self.mean[c.BIAS])
        cross = self.covariance @ slope
        variance = float(slope @ cross) + self.settings.range_sigma_m**2
        inside = innovation**2 < c.GATE_SIGMAS**2 * variance and innovation < longest_m
        accepted = bool(use and self.tracking and inside)
        if accepted:
            variance = max(variance, (innovation / c.DOUBTED_SIGMAS) ** 2)
            self.mean = self.mean + cross * innovation / variance
            self.covariance = self.covariance - np.outer(cross, cross) / variance
            self.unaided_s = 0.0
        return innovation, accepted


def _cholesky(covariance: Floats) -> Floats:
    """Allows states without any uncertainty, such as a known height."""
    certain = np.diag(np.diag(covariance) <= 1e-20)
    return np.asarray(np.linalg.cholesky(covariance + certain) - certain, np.float64)


def _unit(vector: Floats) -> Floats:
    return vector / max(float(np.linalg.norm(vector)), 1 / 16)


def _complex(pairs: Floats) -> NDArray[np.complex128]:
    return np.asarray(pairs[..., 0] + 1j * pairs[..., 1])


def _pair(values: NDArray[np.complex128]) -> Floats:
    return np.stack([values.real, values.imag], axis=-1)
