"""The talk's findings, in the reference and in fixed point, and the reference's derivatives."""

import numpy as np
import pytest

from firmware_model.track import Helix, Settings, Toy, reference, simulate
from firmware_model.track.fitting import follow_track


@pytest.fixture(params=["fixed-step", "random-step"])
def hits(request):
    return simulate(Toy(request.param, tracks=1, talk_helix=True))


@pytest.fixture(params=["reference", "fixed"])
def points(request, hits):
    """The estimate of x, y and z after each hit, from the talk's start."""

    def run(method="kinematic", weights_cm=(0.5, 4), sigma_cm=4):
        settings = Settings(method, "talk", sigma_cm, 0, *weights_cm)
        if request.param == "fixed":
            return follow_track(hits, settings, at_last_hit=True)[1].helix.position_cm
        estimates = reference.follow(hits.position_cm, settings)
        return np.array([estimate.helix.position_cm for estimate in estimates])

    return run


def test_x_recovers_from_a_bad_start_only_with_the_larger_weight(hits, points):
    last_x_cm = hits.position_cm[-1, 0]
    assert abs(points(weights_cm=(0.5, 1))[-1, 0] - last_x_cm) > 4
    assert abs(points(weights_cm=(0.5, 4))[-1, 0] - last_x_cm) < 0.04


def test_only_the_ratio_of_the_weights_matters(points):
    assert np.array_equal(points(weights_cm=(1, 8)), points(weights_cm=(0.5, 4)))


def test_a_huge_ratio_is_the_standard_filter(points):
    standard = points("standard")
    assert np.abs(points(weights_cm=(0.5, 1000)) - standard).max() < 0.005
    assert np.abs(points(weights_cm=(0.5, 4)) - standard).max() > 0.3


@pytest.mark.parametrize("method", ["kinematic", "standard"])
def test_a_tiny_r_follows_the_hits(hits, points, method):
    def misses_cm(sigma_cm):
        return np.abs(points(method, sigma_cm=sigma_cm) - hits.position_cm)[:, 1:].max()

    assert misses_cm(1e-6) < 1e-3
    assert misses_cm(4) > 0.3


def by_differences(function, size):
    steps = 1e-6 * np.eye(size)
    return np.transpose([(function(step) - function(-step)) / 2e-6 for step in steps])


@pytest.mark.parametrize("state", [[1, 2, 0.014, 6, -0.05], [-3, 0, -0.03, 1, 0.9]])
def test_the_talks_jacobian_agrees_with_finite_differences(state):
    state = np.array(state)
    expected = by_differences(lambda step: reference.drift_prediction(state + step, 0.04)[0], 5)
    assert reference.drift_prediction(state, 0.04)[1] == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("curvature", [0.02, -0.03, 1e-5])
def test_the_path_jacobian_agrees_with_finite_differences(curvature):
    phi, slope, hit = 0.7, 0.4, np.array([5, 20, 15.0])

    def predicted(change):
        offset, x, curvature_change, phi_change, slope_change = change
        point = [1 + x, 2 + offset * np.cos(phi), 3 - offset * np.sin(phi)]
        rest = [curvature + curvature_change, phi + phi_change, np.arctan(slope + slope_change)]
        return reference.path_prediction(Helix.from_rows(np.array(point + rest)), hit)

    expected = by_differences(lambda step: predicted(step)[0], 5)
    assert predicted(np.zeros(5))[1] == pytest.approx(expected, rel=1e-6, abs=1e-6)


def test_the_kinematic_step_has_the_least_weighted_distance():
    helix = Helix.from_rows(np.array([0, 0, 0, 0.014, 6, -0.05]))
    hit, steps = np.array([0.3, 0.5, -1]), np.linspace(-1, 1, 200_001)
    tangent = [1, np.sin(6) / np.tan(-0.05), np.cos(6) / np.tan(-0.05)]
    distances = (((hit - np.outer(steps, tangent)) / [0.5, 4, 4]) ** 2).sum(axis=1)
    found = reference.kinematic_dx(helix, hit, Settings("kinematic"))
    assert found == pytest.approx(steps[distances.argmin()], abs=1e-5)
