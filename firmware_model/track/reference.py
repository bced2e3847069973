"""The track filters in plain NumPy, one hit at a time.

They follow F. Battisti, "Understanding ND-GAr's Kalman filter: testing on a toy Monte Carlo
model". That talk's filter has the state (y, z, 1/r, φ, λ) and moves along x. The path filter moves
along the helix, and its errors are those of (offset, x, 1/r, φ, tan λ), where the offset is across
the track in the yz plane.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from firmware_model.track import settings as limits
from firmware_model.track.helix import Floats, Helix, wrapped
from firmware_model.track.settings import Method, Settings, Start


@dataclass(frozen=True)
class Estimate:
    helix: Helix
    covariance: Floats
    chi_square: float = 0.0
    hits_used: int = 1


def follow(hits_cm: Floats, settings: Settings, seed_curvature: float = 0.0) -> Iterator[Estimate]:
    """The estimate after each hit of one track. It starts afresh once most hits have missed."""
    step = _path_step if settings.method is Method.PATH else _drift_step
    estimate, missed = _begin(hits_cm[0], settings, seed_curvature), 0
    yield estimate
    for hit in hits_cm[1:]:
        apart = np.abs(hit - estimate.helix.position_cm)
        in_reach = apart.max() < limits.REACH_CM
        if in_reach and _waits_for_seed(estimate, apart, settings):
            yield estimate
            continue
        taken = step(estimate, hit, settings) if in_reach else None
        if taken and taken.chi_square - estimate.chi_square <= (settings.gate or np.inf):
            estimate = taken
        elif (missed := missed + 1) > estimate.hits_used:
            estimate, missed = _begin(hit, settings), 0
        yield estimate


def path_prediction(helix: Helix, hit: Floats) -> tuple[Floats, Floats]:
    """(offset, x, 1/r, φ, tan λ) at the nearest approach to a hit, and their Jacobian."""
    path, miss = helix.approach(hit[1], hit[2])
    curvature, slope = helix.curvature_per_cm, np.tan(helix.lambda_rad)
    turn = curvature * path
    ratio = 1 - curvature * miss  # The hit's distance from the circle's centre, in radii.
    sine_cm = path * np.sinc(turn / np.pi)  # sin(turn) / curvature
    versine_cm2 = (path * np.sinc(turn / (2 * np.pi))) ** 2 / 2  # (1 - cos(turn)) / curvature²
    # (turn - sin(turn)) / curvature², whose direct form cancels for a small turn.
    lag_cm2 = turn * path**2 / 6 if abs(turn) < 1e-3 else (turn - np.sin(turn)) / curvature**2

    # How the offset, φ and the path change with the offset, 1/r and φ at the start.
    of_offset = np.array([np.cos(turn), versine_cm2, sine_cm])
    of_direction = np.array([-curvature * np.sin(turn), sine_cm, np.cos(turn)])
    of_path = of_direction * miss / ratio - np.array(
        [np.sin(turn), lag_cm2, curvature * versine_cm2]
    )
    jacobian = np.eye(5)
    jacobian[0, [0, 2, 3]] = of_offset
    jacobian[1, [0, 2, 3, 4]] = [*(slope * of_path), path]
    jacobian[3, [0, 2, 3]] = of_direction / ratio
    moved = [-miss, helix.x_cm + slope * path, curvature, helix.phi_rad + turn, slope]
    return np.array(moved), jacobian


def drift_prediction(state: Floats, dx_cm: float) -> tuple[Floats, Floats]:
    """(y, z, 1/r, φ, λ) a step dx further on, and their Jacobian."""
    _, _, curvature, phi, dip = state
    cot = 1 / np.tan(dip)
    path, path_per_dip = dx_cm * cot, -dx_cm * (1 + cot**2)
    per_path = np.array([np.sin(phi), np.cos(phi), 0, curvature, 0])
    jacobian = np.eye(5)
    jacobian[:2, 3] = path * np.cos(phi), -path * np.sin(phi)
    jacobian[3, 2] = path
    jacobian[:, 4] += path_per_dip * per_path
    return state + path * per_path, jacobian


def kinematic_dx(helix: Helix, hit: Floats, settings: Settings) -> float:
    """The dx with the least weighted distance between the track's tangent and the hit."""
    dx, dy, dz = hit - helix.position_cm
    cot = 1 / np.tan(helix.lambda_rad)
    along = dy * np.sin(helix.phi_rad) + dz * np.cos(helix.phi_rad)
    weight = (settings.weight_x_cm / settings.weight_yz_cm) ** 2
    return float((weight * cot * along + dx) / (weight * cot**2 + 1))


def _begin(hit: Floats, settings: Settings, curvature: float = 0.0) -> Estimate:
    if settings.start is Start.TALK:
        start = np.array([*hit, *limits.TALK_START])
        return Estimate(Helix.from_rows(start), np.diag(limits.TALK_VARIANCES))
    return Estimate(Helix.from_rows(np.array([*hit, curvature, 0, 0])), np.zeros((5, 5)))


def _is_unseeded(estimate: Estimate, settings: Settings) -> bool:
    return estimate.hits_used == 1 and settings.start is Start.HITS


def _waits_for_seed(estimate: Estimate, apart_cm: Floats, settings: Settings) -> bool:
    lacks_x = settings.method is not Method.PATH and apart_cm[0] < settings.seed_x_cm
    return _is_unseeded(estimate, settings) and (
        np.hypot(*apart_cm[1:]) < settings.seed_cm or lacks_x
    )


def _aimed(helix: Helix, hit: Floats) -> Helix:
    """The helix with the same point and curvature that passes through a hit."""
    dx, dy, dz = hit - helix.position_cm
    half_turn = np.arcsin(helix.curvature_per_cm * np.hypot(dy, dz) / 2)
    path_cm = np.hypot(dy, dz) / np.sinc(half_turn / np.pi)
    slope = np.clip(dx / path_cm, -limits.MOST_TAN_LAMBDA, limits.MOST_TAN_LAMBDA)
    return replace(helix, phi_rad=np.arctan2(dy, dz) - half_turn, lambda_rad=np.arctan(slope))


def _path_step(before: Estimate, hit: Floats, settings: Settings) -> Estimate | None:
    chord_cm = np.hypot(*(hit - before.helix.position_cm)[1:])
    if (before.helix.curvature_per_cm * chord_cm) ** 2 / 2 > limits.MOST_BEND:
        return None
    is_unseeded = _is_unseeded(before, settings)
    helix = _aimed(before.helix, hit) if is_unseeded else before.helix
    # A hit's error along the track moves the nearest approach, and so the x expected there.
    slip_cm = np.tan(helix.lambda_rad) * settings.sigma_yz_cm
    noise = np.array([settings.sigma_yz_cm**2, settings.sigma_x_cm**2 + slip_cm**2])
    unknown = [limits.CURVATURE_VARIANCE, limits.PHI_VARIANCE, limits.TAN_LAMBDA_VARIANCE]
    covariance = np.diag([*noise, *unknown]) if is_unseeded else before.covariance

    state, jacobian = path_prediction(helix, hit)
    covariance = jacobian @ covariance @ jacobian.T
    metres = abs(jacobian[1, 4]) / 100
    covariance[2, 2] += (settings.curvature_wander * helix.curvature_per_cm) ** 2 * metres
    state, covariance, chi_square = _update(state, covariance, np.array([0, hit[0]]), noise)

    offset, x, curvature, phi, slope = state
    point = [x, hit[1] + offset * np.cos(phi), hit[2] - offset * np.sin(phi)]
    dip = np.arctan(np.clip(slope, -limits.MOST_TAN_LAMBDA, limits.MOST_TAN_LAMBDA))
    after = _helix(point, curvature, phi, dip)
    return Estimate(after, covariance, before.chi_square + chi_square, before.hits_used + 1)


def _drift_step(before: Estimate, hit: Floats, settings: Settings) -> Estimate:
    helix, noise = before.helix, np.full(2, settings.sigma_yz_cm**2)
    if _is_unseeded(before, settings):
        aimed = _aimed(helix, hit)
        dip = _off_zero(aimed.lambda_rad)
        variances = [*noise, limits.CURVATURE_VARIANCE, limits.PHI_VARIANCE, dip**2 / 16]
        return Estimate(_helix(hit, 0.0, aimed.phi_rad, dip), np.diag(variances), 0.0, 2)

    is_kinematic = settings.method is Method.KINEMATIC
    dx_cm = kinematic_dx(helix, hit, settings) if is_kinematic else hit[0] - helix.x_cm
    most_cm = limits.REACH_CM * abs(np.tan(helix.lambda_rad))
    dx_cm = np.clip(dx_cm, -most_cm, most_cm)
    state, jacobian = drift_prediction(helix.rows[1:], dx_cm)
    process = np.diag([0, 0, 1, 1, 1]) * limits.TALK_PROCESS_VARIANCE
    covariance = jacobian @ before.covariance @ jacobian.T + process
    state, covariance, chi_square = _update(state, covariance, hit[1:], noise)

    y, z, curvature, phi, dip = state
    after = _helix([helix.x_cm + dx_cm, y, z], curvature, phi, _off_zero(dip))
    return Estimate(after, covariance, before.chi_square + chi_square, before.hits_used + 1)


def _update(
    state: Floats, covariance: Floats, measured: Floats, noise: Floats
) -> tuple[Floats, Floats, float]:
    """Takes in a measurement of the first two elements."""
    residual = measured - state[:2]
    weight = np.linalg.inv(covariance[:2, :2] + np.diag(noise))
    gain = covariance[:, :2] @ weight
    kept = np.eye(5) - gain @ np.eye(2, 5)
    covariance = kept @ covariance @ kept.T + gain * noise @ gain.T
    return state + gain @ residual, covariance, float(residual @ weight @ residual)


def _off_zero(dip: Floats) -> Floats:
    size = np.abs(dip).clip(*limits.LAMBDA_LIMITS_RAD)
    return np.where(dip < 0, -size, size)


def _helix(point: Floats | list[Floats], curvature: float, phi: Floats, dip: Floats) -> Helix:
    held = np.clip(curvature, -limits.MOST_CURVATURE_PER_CM, limits.MOST_CURVATURE_PER_CM)
    return Helix.from_rows(np.array([*point, held, wrapped(phi), dip]))
