"""The talk's filter, with the drift coordinate x as its free parameter."""

import math

import numpy as np

from firmware_model.track import settings as limits
from firmware_model.track.tally import Tally, parameter
from fixed_point import Signal, Step, clamp, kernel, select, sqrt, wrap
from fixed_point.library import Estimate, atan2, phasor, predict, update

_TRIGONOMETRY_BITS = 28


@kernel
def drift_track(k: Step, kinematic: bool = True, seeded: bool = True) -> None:
    """Helix fit that moves along the drift axis, a hit at a time.

    The covariance is that of (y, z, curvature, φ, λ), in centimetres and radians.
    """
    tally = Tally(k)
    dx, dy, dz = tally.apart
    curvature, phi, dip = map(k.state, ("curvature_per_cm", "phi_turns", "lambda_rad"))
    covariance = k.state("p", np.zeros((5, 5)), symmetric=True)
    variance = parameter(k, "variance_yz_cm2")
    turns_per_rad = k.constant("turns_per_rad", 1 / math.tau)

    heading = phasor(k, "heading", phi, bits=_TRIGONOMETRY_BITS)
    cos_phi, sin_phi = heading.real, heading.imag
    tilt = phasor(k, "tilt", _off_zero(dip) * turns_per_rad, bits=_TRIGONOMETRY_BITS)
    cot = k.signal("cot_lambda", tilt.real / tilt.imag)
    cot_squared = k.signal("cot_squared", cot * cot)

    wanted = dx
    if kinematic:
        weight = parameter(k, "yz_weight")
        along = k.signal("along_cm", dy * sin_phi + dz * cos_phi)
        pull = k.signal("weighted_cot", weight * cot)
        wanted = k.signal("wanted_dx_cm", (pull * along + dx) / (pull * cot + 1))
    most = k.signal("most_dx_cm", limits.REACH_CM / abs(cot))
    step_x = k.signal("dx_cm", clamp(wanted, -most, most))
    path = k.signal("step_cm", step_x * cot)
    step_y, step_z = k.signal("step_y_cm", path * sin_phi), k.signal("step_z_cm", path * cos_phi)
    path_per_dip = k.signal("path_per_lambda_cm", -step_x * (1 + cot_squared))

    jacobian = np.eye(5, dtype=object)
    jacobian[:2, 3] = step_z, -step_y
    jacobian[3, 2] = path
    per_path = np.array([sin_phi, cos_phi, curvature])
    jacobian[[0, 1, 3], 4] = k.signal("per_lambda", path_per_dip * per_path)

    # The mean holds y and z as seen from the hit, and the changes to the other three.
    mean = [step_y - dy, step_z - dz, 0, curvature * path, 0]
    process = [0, 0, *[k.constant("process_variance", limits.TALK_PROCESS_VARIANCE)] * 3]
    prior = predict(k, "prior", Estimate(mean, covariance), jacobian, process, mean=mean)
    rows = np.eye(2, 5)
    in_y = update(k, "in_y", prior, -prior.mean[0], rows[0], variance, joseph=False)
    in_z = update(k, "in_z", in_y, -in_y.mean[1], rows[1], variance, joseph=False)
    y_offset, z_offset, curvature_change, phi_change, dip_change = in_z.mean

    most_curvature = limits.MOST_CURVATURE_PER_CM
    point = tally.hit + np.array([step_x - dx, y_offset, z_offset])
    new_curvature = clamp(curvature + curvature_change, -most_curvature, most_curvature)
    new_phi, new_dip = phi + phi_change * turns_per_rad, dip + dip_change
    new_covariance, chi_square = in_z.covariance, in_y.chi_square + in_z.chi_square

    if seeded:
        # The first hit that is far enough away starts the filter, aimed from the very first.
        seeding = tally.used == 1
        chord = k.signal("chord_cm", sqrt(dy * dy + dz * dz))
        is_close = (chord < parameter(k, "seed_cm")) | (abs(dx) < parameter(k, "seed_x_cm"))
        waiting = seeding & tally.in_reach & is_close
        seed_turns = k.signal("seed_lambda_turns", atan2(dx, chord, bits=20))
        seed_dip = _off_zero(k.signal("seed_lambda_rad", seed_turns * k.constant("tau", math.tau)))
        unknown = [limits.CURVATURE_VARIANCE, limits.PHI_VARIANCE, seed_dip * seed_dip >> 4]
        seed_covariance = np.diag(np.array([variance, variance, *unknown], object))
        point = select(seeding, tally.hit, point)
        new_curvature = select(seeding, 0, new_curvature)
        new_phi = select(seeding, k.signal("seed_phi_turns", atan2(dy, dz, bits=20)), new_phi)
        new_dip = select(seeding, seed_dip, new_dip)
        new_covariance = select(seeding, seed_covariance, new_covariance)
        chi_square, path = select(seeding, 0, chi_square), select(seeding, chord, path)
        start, start_covariance = np.zeros(3), np.zeros((5, 5))
    else:
        waiting = tally.used < 0
        start = k.constant("start", np.divide(limits.TALK_START, [1, math.tau, 1]))
        start_covariance = np.diag(limits.TALK_VARIANCES)

    tally.judge(tally.in_reach, waiting, chi_square, path)
    tally.keep_estimate(point, covariance, new_covariance, start_covariance)
    tally.keep("curvature_per_cm", curvature, new_curvature, start[0])
    tally.keep("phi_turns", phi, wrap(new_phi), start[1])
    tally.keep("lambda_rad", dip, _off_zero(new_dip), start[2])


def _off_zero(dip: Signal) -> Signal:
    low, high = limits.LAMBDA_LIMITS_RAD
    return select(dip < 0, clamp(dip, -high, -low), clamp(dip, low, high))
