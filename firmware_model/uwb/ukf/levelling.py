"""From an IMU's own axes, however it is mounted, to level acceleration without gravity."""

from typing import Any

import numpy as np

from firmware_model.uwb.arithmetic import cross, length_and_direction, within
from firmware_model.uwb.records import GRAVITY_M_S2
from firmware_model.uwb.ukf import constants as c
from fixed_point import Signal, SignalArray, Step, block, maximum, minimum, select
from fixed_point.library import dot

_FORCE_SCALE_BITS = 6
"""Brings a force to the size of a unit vector, so that one block turns both."""


def level_change(k: Step, step_s: Signal, expected_m_s2: SignalArray) -> tuple[Signal, SignalArray]:
    """Declares the IMU's inputs. Gives whether it is live, and its level acceleration's change.

    What the filter expects that acceleration to be is not mistaken for a tilt.
    """
    has_imu = k.input("has_imu", flag=True)
    force = k.signal("held_force_m_s2", within(k.inputs("force_m_s2", 3), c.MOST_FORCE_M_S2))
    rotation = k.inputs("rotation_rad_s", 3)
    up, east = k.state("up", [0, 0, 1]), k.state("east", [1, 0, 0])
    last_force = k.state("last_force_m_s2", np.zeros(3))
    gyro_bias = k.state("gyro_bias_rad_s", np.zeros(3))
    silent_s, running_s = k.state("imu_silent_s", c.IMU_GAP_S), k.state("imu_running_s", 0.0)

    def on_sample(state: Any, value: Any) -> None:
        state.next = select(has_imu, value, state)

    waited_s = minimum(silent_s + step_s, c.IMU_GAP_S)
    silent_s.next = select(has_imu, 0, waited_s)
    follows = waited_s < c.IMU_GAP_S
    interval_s = k.signal("imu_interval_s", select(follows, waited_s, 0))
    angle = k.signal("angle_rad", within((rotation - gyro_bias) * interval_s, c.MOST_ANGLE_RAD))
    vectors = np.array([up, east, last_force * 2.0**-_FORCE_SCALE_BITS])
    turned_up, turned_east, before = k.map(turn_axes, vector=vectors, angle_rad=angle).turned

    # A running mean finds gravity at first. After that a slow loop follows it, and the gyro's bias.
    on_sample(running_s, select(follows, minimum(running_s + interval_s, c.LEVELLING_S), 0))
    settled = running_s.next >= c.LEVELLING_S
    level_axes = np.array([turned_east, k.signal("turned_north", cross(turned_up, turned_east))])
    gravity = k.signal("gravity_m_s2", force - select(follows, dot(expected_m_s2, level_axes), 0))
    whole = gravity * k.constant("per_gravity", 1 / GRAVITY_M_S2) - turned_up
    error = k.signal("tilt_error", select(settled, within(whole, c.MOST_TILT_ERROR), whole))
    drift = k.signal("tilt_torque", cross(turned_up, error) * c.GYRO_BIAS_GAIN_PER_S2)
    learned = within(gyro_bias + drift * interval_s, c.MOST_GYRO_BIAS_RAD_S)
    on_sample(gyro_bias, select(settled, learned, gyro_bias))
    elapsed_s = maximum(running_s.next, maximum(interval_s, 2**-12))
    gain = select(follows, k.signal("levelling_gain", interval_s / elapsed_s), 1)
    on_sample(up, k.call(normalise, vector=turned_up + error * gain).direction)

    across = abs(up.next[0]) < 0.5
    guess = select(follows, turned_east, np.array([across, ~across, 0]))
    lean = k.signal("east_lean", dot(up.next, guess))
    on_sample(east, k.call(normalise, vector=guess - up.next * lean).direction)
    north = k.signal("north", cross(up.next, east.next))
    on_sample(last_force, force)

    kept = (1 - interval_s * c.IMU_DECAY_PER_S) << _FORCE_SCALE_BITS
    change = k.signal("force_change_m_s2", select(has_imu & follows, force - before * kept, 0))
    level = k.signal("level_change_m_s2", dot(np.array([east.next, north]), change))
    return silent_s < c.IMU_GAP_S, level


@block
def turn_axes(k: Step) -> None:
    """A vector that is fixed in the world, as the IMU sees it after turning by a small angle."""
    vector, angle = k.inputs("vector", 3), k.inputs("angle_rad", 3)
    swept = k.signal("swept", cross(vector, angle))
    k.output("turned", vector + swept + cross(swept, angle) * 0.5)


@block
def normalise(k: Step) -> None:
    k.output("direction", length_and_direction(k, k.inputs("vector", 3))[1])
