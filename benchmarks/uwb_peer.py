"""The CTRUM filter on filterpy, written as lean as its interface allows.

It has the kernel's ten states and motion. Its noise is additive, which saves it four sigma points,
and it has no IMU, which the kernel pays for in every step.
"""

import math

import numpy as np
from filterpy.kalman import JulierSigmaPoints, UnscentedKalmanFilter

from firmware_model.uwb import Settings
from firmware_model.uwb.simulation import TAG_HEIGHT_M
from firmware_model.uwb.ukf import constants as c
from firmware_model.uwb.ukf.reference import Filter

SETTINGS = Settings(height_m=TAG_HEIGHT_M)


def track_with_filterpy(inputs) -> np.ndarray:
    """Takes the inputs of `uwb-ukf`, from the step that starts it, and gives the positions."""
    fresh = Filter(SETTINGS)
    fresh.start(inputs["start_m"][0], inputs["start_sigma_m"][0])
    points = JulierSigmaPoints(c.STATES, kappa=3 - c.STATES)
    ukf = UnscentedKalmanFilter(c.STATES, 1, 1.0, _range, _moved, points)
    ukf.x, ukf.P = fresh.mean, fresh.covariance + 1e-12 * np.eye(c.STATES)  # It needs a root.
    ukf.R = np.array([[SETTINGS.range_sigma_m**2]])
    positions = [ukf.x[c.POSITION].copy()]
    names = ("step_s", "anchor_m", "range_m")
    for step_s, anchor_m, range_m in zip(
        *(inputs[name][1:].tolist() for name in names), strict=True
    ):
        ukf.Q = _noise(*ukf.x[c.VELOCITY].tolist()) * step_s
        ukf.predict(step_s)
        ukf.update(np.array([range_m]), anchor_m=anchor_m)
        positions.append(ukf.x[c.POSITION].copy())
    return np.array(positions)


def _moved(state, dt):
    vx, vy, ax, ay, x, y, *rest = state.tolist()
    velocity, acceleration = complex(vx, vy), complex(ax, ay)
    rates = acceleration * velocity.conjugate() / (vx * vx + vy * vy + c.CREEP_M_S**2)
    most = c.FASTEST_TURN_RAD_S
    growth, turn = max(-most, min(rates.real, most)), max(-most, min(rates.imag, most))
    decay = SETTINGS.acceleration_decay_per_s * acceleration
    change = (1j * turn * (acceleration + growth * velocity) - decay) * dt
    place = complex(x, y) + velocity * dt + (acceleration / 2 + change / 6) * dt * dt
    velocity += (acceleration + change / 2) * dt
    acceleration += change
    moved = velocity.real, velocity.imag, acceleration.real, acceleration.imag
    return np.array([*moved, place.real, place.imag, *rest])


def _range(state, anchor_m):
    values = state.tolist()
    return np.array([math.dist(values[c.POSITION], anchor_m) + values[c.BIAS]])


def _noise(vx, vy):
    along, across = SETTINGS.speed_noise_per_s2**2, SETTINGS.turn_noise_rad_s2**2
    floor = SETTINGS.acceleration_noise_m_s2**2
    noise = np.zeros((c.STATES, c.STATES))
    noise[0, 0] = noise[1, 1] = SETTINGS.velocity_noise_m_s**2
    noise[2, 2] = floor + along * vx * vx + across * vy * vy
    noise[3, 3] = floor + along * vy * vy + across * vx * vx
    noise[2, 3] = noise[3, 2] = (along - across) * vx * vy
    return noise
