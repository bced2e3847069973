"""The helix filter with path length as its free parameter. It takes one hit a step."""

import math
from typing import NamedTuple

import numpy as np

from firmware_model.track import settings as limits
from firmware_model.track.tally import Tally, parameter
from fixed_point import Signal, SignalArray, Step, clamp, kernel, maximum, select, sqrt, wrap
from fixed_point.library import Estimate, atan2, phasor, predict, update


class _Approach(NamedTuple):
    """The way from the track's point to its nearest approach to the hit, across the field."""

    usable: Signal  # If not, the way has no length.
    ahead: Signal  # `along`, if the hit lay on the helix.
    along: Signal  # How far the hit is along the tangent.
    lever: Signal  # Half the square of its distance.
    rise: Signal  # How far the helix has left the tangent by then.
    bend: Signal  # 1 - cos(turn).
    miss: Signal  # How far the hit is off the helix.
    inward: Signal  # The same in radii, towards the centre.
    path: Signal
    turn: Signal
    slope: Signal  # tan λ.


@kernel
def track(k: Step) -> None:
    """Helix fit in a magnetic field, a hit at a time.

    The covariance is that of (offset, x, curvature, φ, tan λ), in centimetres and radians. The
    seed curvature is a guess for a new track. It may be 0 unless the track turns far between hits.
    """
    tally = Tally(k)
    dx, dy, dz = tally.apart
    curvature, phi, tan_lambda = map(k.state, ("curvature_per_cm", "phi_turns", "tan_lambda"))
    cos_phi, sin_phi = k.state("cos_phi"), k.state("sin_phi")
    covariance = k.state("p", np.zeros((5, 5)), symmetric=True)
    variance_yz, seed_cm = parameter(k, "variance_yz_cm2"), parameter(k, "seed_cm")

    seeding = tally.used == 1
    step = _approach(k, tally, seeding, seed_cm, curvature, cos_phi, sin_phi, tan_lambda)
    slope, path = step.slope, step.path
    jacobian = _jacobian(k, step, curvature)

    # A hit's error along the track moves the nearest approach, and so the x expected there.
    slip = k.signal("slope_squared", slope * slope) * variance_yz
    variance_x = k.signal("x_noise_cm2", parameter(k, "variance_x_cm2") + slip)
    known = np.array(covariance)
    known[1, 1] = select(seeding, variance_x, covariance[1, 1])
    wander = k.signal("wander_cm", parameter(k, "wander_per_cm") * abs(path))
    process = [0, 0, k.signal("wander", wander * abs(curvature)) * abs(curvature), 0, 0]

    # The mean holds the offset and x as seen from the hit, and the changes to the other three.
    mean = [-step.miss, _held(slope * path - dx, limits.REACH_CM), 0, 0, 0]
    prior = predict(k, "prior", Estimate(mean, known), jacobian, process, mean=mean)
    rows = np.eye(2, 5)
    in_yz = update(k, "in_yz", prior, -prior.mean[0], rows[0], variance_yz, joseph=False)
    in_x = update(k, "in_x", in_yz, -in_yz.mean[1], rows[1], variance_x, joseph=False)
    offset, x_offset, curvature_change, phi_change, slope_change = in_x.mean

    # A chord points the way that the track does halfway along it.
    heading = select(seeding, k.signal("chord_turns", atan2(dy, dz)), phi)
    turned = select(seeding, step.turn >> 1, step.turn) + phi_change
    new_phi = k.signal(
        "new_phi_turns", wrap(heading + turned * k.constant("turns_per_rad", 1 / math.tau))
    )
    direction = phasor(k, "direction", new_phi, bits=20)
    shift = [x_offset, offset * direction.real, -offset * direction.imag]

    waiting = seeding & step.usable & (step.ahead < seed_cm)
    tally.judge(step.usable, waiting, in_yz.chi_square + in_x.chi_square, path)
    unknown = [limits.CURVATURE_VARIANCE, limits.PHI_VARIANCE, limits.TAN_LAMBDA_VARIANCE]
    start = np.diag(np.array([variance_yz, 0, *unknown], object))
    tally.keep_estimate(tally.hit + shift, covariance, in_x.covariance, start)
    new_curvature = _held(curvature + curvature_change, limits.MOST_CURVATURE_PER_CM)
    tally.keep("curvature_per_cm", curvature, new_curvature, k.input("seed_curvature_per_cm"))
    tally.keep("phi_turns", phi, new_phi, 0)
    tally.keep("tan_lambda", tan_lambda, _held(slope + slope_change, limits.MOST_TAN_LAMBDA), 0)
    tally.keep(None, cos_phi, direction.real, 1)
    tally.keep(None, sin_phi, direction.imag, 0)


def _approach(k: Step, tally: Tally, seeding: Signal, seed_cm: Signal, *state: Signal) -> _Approach:
    curvature, cos_phi, sin_phi, tan_lambda = state
    dx, dy, dz = tally.apart
    half_square = k.signal("half_square_cm2", (dy * dy + dz * dz) >> 1)
    sagitta = k.signal("sagitta_cm", curvature * half_square)
    usable = tally.in_reach & (curvature * sagitta <= limits.MOST_BEND)
    lever = k.signal("lever_cm2", select(usable, half_square, 0))
    rise = k.signal("rise_cm", select(usable, sagitta, 0))
    bend = k.signal("bend", select(usable, curvature * sagitta, 0))

    # The first hit that is far enough away aims the track: it is taken to lie on the helix.
    ahead = k.signal("seed_along_cm", sqrt(maximum(2 * half_square - rise * rise, 0)))
    along = select(seeding, ahead, dy * sin_phi + dz * cos_phi)
    along = k.signal("along_cm", select(usable, along, 0))
    across = k.signal("across_cm", select(usable & ~seeding, dy * cos_phi - dz * sin_phi - rise, 0))
    seed_slope = _held(k.signal("seed_slope", dx / maximum(ahead, seed_cm)), limits.MOST_TAN_LAMBDA)
    slope = k.signal("slope", select(seeding, seed_slope, tan_lambda))

    inward = k.signal("inward", _held(curvature * across, 0.25))
    miss = k.signal("miss_cm", _held(across * (1 + 0.5 * inward), limits.REACH_CM))
    path = k.signal("step_cm", along + along * _arc_excess(k, bend, inward))
    turn = k.signal("turn_rad", curvature * path)
    return _Approach(usable, ahead, along, lever, rise, bend, miss, inward, path, turn, slope)


def _jacobian(k: Step, step: _Approach, curvature: Signal) -> SignalArray:
    """It has the first order in `inward` where that matters to the fit."""
    along, inward = step.along, step.inward
    sine = k.signal("sine_cm", along * (1 + inward))
    versine = k.signal("versine_cm2", step.lever * (1 + inward))
    sin_turn = k.signal("sin_turn", curvature * along)
    third_turn = k.signal("third_turn", step.turn * k.constant("third", 1 / 3))
    path_per_curvature = k.signal("path_per_curvature", step.miss * along - third_turn * step.lever)
    path_per = np.array([-sin_turn, path_per_curvature, step.miss - step.rise])
    jacobian = np.eye(5, dtype=object)
    jacobian[0, [0, 2, 3]] = 1 - step.bend, versine, sine
    jacobian[1, [0, 2, 3]] = k.signal("x_per", step.slope * path_per)
    jacobian[1, 4] = step.path
    jacobian[3, [0, 2]] = k.signal("phi_per_offset", -curvature * sin_turn), 2 * sine - along
    jacobian[3, 3] = 1 - step.bend + inward
    return jacobian


def _arc_excess(k: Step, bend: Signal, inward: Signal) -> Signal:
    """How much longer the path to the nearest approach is than the hit's distance ahead.

    It is turn / sin(turn) - 1 as a series in the bend, and more for a hit inside the circle.
    """
    terms: list[Signal] = list(k.constant("arc_series", [1 / 3, 2 / 15, 2 / 35]))
    inner = k.signal("arc_horner_1", terms[1] + bend * terms[2])
    outer = k.signal("arc_horner_0", terms[0] + bend * inner)
    per_inward = k.signal("arc_per_inward", 1 + 4 * terms[0] * inward)
    return k.signal("arc_excess", bend * outer + inward * per_inward)


def _held(value: Signal, most: float) -> Signal:
    return clamp(value, -most, most)
