"""The CTRUM motion model, and the unscented prediction through it.

Only the change of acceleration is not linear, and it depends on four states and the two noises.
So 13 sigma points give what all 25 would, and the rest is carried by the covariance's root.
"""

from typing import NamedTuple

import numpy as np

from firmware_model.uwb.arithmetic import within
from firmware_model.uwb.ukf import constants as c
from fixed_point import Signal, SignalArray, Step, block, select
from fixed_point.library import Complex

_CURVED = c.ACCELERATION.stop
_NOISES = 2


class Drive(NamedTuple):
    """What acts on the states during one step."""

    step_s: Signal
    turning: Signal
    decay: Signal
    noise_sigmas: SignalArray
    level_change_m_s2: SignalArray
    forgetting: Signal


def predicted(
    k: Step, mean: SignalArray, root: SignalArray, drive: Drive
) -> tuple[SignalArray, SignalArray]:
    """The mean a step later, and columns whose outer products add up to its covariance."""
    spread = np.zeros((_CURVED + _NOISES,) * 2, object)
    spread[:_CURVED, :_CURVED] = root[:_CURVED, :_CURVED]
    spread[_CURVED:, _CURVED:] = np.diag(drive.noise_sigmas)
    offsets = k.signal("sigma_offset", spread.T * k.constant("root_of_3", np.sqrt(3)))  # Eq. 13
    points = np.append(mean[:_CURVED], [0] * _NOISES) + np.vstack(
        [0 * offsets[0], offsets, -offsets]
    )
    changes = k.map(
        ctrum, point=points, step_s=drive.step_s, turning=drive.turning, decay=drive.decay
    ).change_m_s2
    centre, (ahead, behind) = changes[0], np.split(changes[1:], 2)

    # Eq. 14 and 15 about the centre point, whose negative weight then drops out. Each pair of
    # points gives a slope and a bend.
    weight, sixth = k.constant("pair_weight", 1 / np.sqrt(12)), k.constant("sixth", 1 / 6)
    bends = (ahead + behind - 2 * centre)[:_CURVED]
    mean_change = k.signal("mean_change_m_s2", centre + bends.sum(axis=0) * sixth)
    pairs = k.signal("pair_change_m_s2", np.vstack([ahead - behind, bends]) * weight)
    columns = np.hstack([root, np.zeros((c.STATES, len(pairs) - _CURVED), object)])
    column_changes = np.insert(pairs, [_CURVED] * (c.STATES - _CURVED), 0, axis=0).T

    step_s = drive.step_s
    square = k.signal("step_s2", step_s * step_s)
    square_sixth = k.signal("sixth_step_s2", square * sixth)

    def increments(states: SignalArray, change: SignalArray) -> SignalArray:
        velocity, acceleration = states[c.VELOCITY], states[c.ACCELERATION]
        kick = Complex(*states[c.ALIGNMENT]) * Complex(*drive.level_change_m_s2)
        result = np.zeros(states.shape, object)
        result[c.PLACE] = velocity * step_s + acceleration * square * 0.5 + change * square_sixth
        result[c.VELOCITY] = (acceleration + change * 0.5) * step_s
        result[c.ACCELERATION] = change + np.array([kick.real, kick.imag])
        result[c.ALIGNMENT] = -states[c.ALIGNMENT] * drive.forgetting
        return result

    return (
        mean + k.signal("mean_step", increments(mean, mean_change)),
        k.signal("predicted_root", columns + increments(columns, column_changes)),
    )


@block
def ctrum(k: Step) -> None:
    """The change of the acceleration vector at a constant turn rate and along-track acceleration.

    A sigma point is a velocity, an acceleration, and the noises along and across the track.
    """
    point, step_s = k.inputs("point", _CURVED + _NOISES), k.input("step_s")
    velocity, acceleration, noise = (Complex(*pair) for pair in point.reshape(-1, 2))
    speed_squared = velocity.power() + c.CREEP_M_S**2
    rates = (acceleration * velocity.conjugate() / speed_squared).named(k, "rate")
    growth = k.signal("growth_per_s", within(rates.real, c.FASTEST_TURN_RAD_S))
    turn_rate = k.signal("turn_rad_s", within(rates.imag, c.FASTEST_TURN_RAD_S))
    turn = k.signal("turn_rad", select(k.input("turning", flag=True), turn_rate * step_s, 0))
    swung = (acceleration + velocity * growth).named(k, "swung")
    change = swung * Complex(0, turn) - acceleration * k.input("decay") + noise * velocity
    k.output("change_m_s2", [change.real, change.imag])
