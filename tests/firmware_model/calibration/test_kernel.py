import numpy as np
import pytest

from firmware_model.calibration import Pose, Prior, icp_model, read_cloud
from firmware_model.calibration.accumulator import accumulate
from firmware_model.calibration.reference import Pairs, normal_equations, residuals_m
from firmware_model.calibration.registration.settings import Settings
from fixed_point import FixedExecutor, FloatExecutor, Format
from rtl_tests import verify_rtl
from tests.firmware_model.calibration.scenes import (
    VEHICLE_START,
    assert_near,
    calibrated,
    vehicle_sites,
)

POSE = Pose.from_parameters([10, -40, 120, 0.3, -0.2, 0.5])


def random_pairs(count, size_m=10.0, centre_m=0.0):
    generator = np.random.default_rng(0)
    moving_m = generator.uniform(-size_m, size_m, (count, 3)) + centre_m
    normals = generator.normal(size=(count, 3))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    reference_m = generator.normal(POSE.apply(moving_m), size_m / 100)
    return Pairs(moving_m, reference_m, normals, generator.uniform(1, 50, count) / size_m**2)


def test_the_references_gradient_is_that_of_its_squares():
    pairs, pivot_m = random_pairs(50), np.array([1.0, 2.0, 3.0])

    def squares(twist):
        return pairs.weights @ residuals_m(pairs, POSE.twisted(twist, pivot_m)) ** 2

    slopes = [(squares(step) - squares(-step)) / 4e-6 for step in np.eye(6) * 1e-6]
    np.testing.assert_allclose(normal_equations(pairs, POSE, pivot_m).gradient, slopes, rtol=1e-5)


@pytest.mark.parametrize(("size_m", "centre_m"), [(0.01, 0), (60, 0), (3000, 5e6)])
def test_the_kernel_gives_the_references_sums_at_any_scale(size_m, centre_m):
    pairs = random_pairs(500, size_m, centre_m)
    pivot_m = pairs.reference_m[0]
    exact = normal_equations(pairs, POSE, pivot_m)
    units = np.sqrt(exact.matrix.diagonal())
    model = icp_model()
    for executor in (FloatExecutor(model.kernel), FixedExecutor(model.design)):
        accumulate(executor, pairs, Pose(), pivot_m * 0)  # Left in the sums, unless they restart.
        executor.overflows.clear()
        sums = accumulate(executor, pairs, POSE, pivot_m)
        assert np.abs((sums.matrix - exact.matrix) / np.outer(units, units)).max() < 1e-8
        assert np.abs((sums.gradient - exact.gradient) / units).max() < 1e-6
        assert sums.squares == pytest.approx(exact.squares, rel=1e-6)
        assert not executor.overflows


def test_the_most_correspondences_at_the_farthest_corner_do_not_overflow():
    count = Settings.model_json_schema()["properties"]["correspondences"]["maximum"]
    corner_m, across = np.full((count, 3), 127.99), np.tile([0.5**0.5, -(0.5**0.5), 0], (count, 1))
    executor = FixedExecutor(icp_model().design)
    pairs = Pairs(corner_m, corner_m, across, np.ones(count))
    sums = accumulate(executor, pairs, Pose(), np.zeros(3))
    assert sums.matrix[2, 2] == pytest.approx(2 * 127.99**2 * count)
    assert not executor.overflows


def test_the_metric_passes_the_formats_and_shows_short_ones():
    model = icp_model()
    scenario = model.scenario(0, None)
    scores = model.score(scenario, model.run(scenario, FixedExecutor))
    assert scores["translation_error_mm"] < 0.001
    assert scores["rotation_error_deg"] < 1e-5
    short = model.with_formats({"rotation": Format(10, 8)})
    assert short.score(scenario, short.run(scenario, FixedExecutor))["rotation_error_deg"] > 0.01


def test_fixed_follows_float_through_the_vehicle_sites(shared):
    sites = [tuple(map(read_cloud, site)) for site in vehicle_sites(shared)]
    model, prior = icp_model(), Prior(Pose.from_parameters(VEHICLE_START))
    poses = [
        calibrated(*sites, prior=prior, executor=executor).mounting.pose
        for executor in (None, FloatExecutor(model.kernel), FixedExecutor(model.design))
    ]
    assert_near(poses[1], poses[0], 1e-8, 1e-9)
    assert_near(poses[2], poses[1], 0.001, 0.0001)


@pytest.mark.slow
@pytest.mark.parametrize("multipliers", [None, 4])
def test_rtl(multipliers):
    model = icp_model()
    verify_rtl(model.design, model.scenario(0, None), multipliers=multipliers).require()
