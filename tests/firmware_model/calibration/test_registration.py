from itertools import permutations

import numpy as np
import pytest

from bittrue_support import InputError
from firmware_model.calibration import Cloud, Filters, Pose, Prior, Settings, read_cloud
from firmware_model.calibration.registration import voxels
from firmware_model.calibration.registration.matching import Matcher
from firmware_model.calibration.registration.overlap import find_overlap
from firmware_model.calibration.registration.surface import Surface
from tests.firmware_model.calibration.scenes import (
    LIDAR,
    TRUTH,
    VEHICLE_MEAN,
    VEHICLE_START,
    assert_near,
    calibrated,
    dusty,
    lump,
    street_site,
    vehicle_sites,
    walls,
)

ROOM = (0, 1, 2)
NO = np.inf


def test_normals_and_planarity_agree_with_lapack():
    points_m = np.random.default_rng(0).normal(size=(500, 3)) * [1, 1, 0.1]
    patches = Surface(points_m, 12).patches(np.arange(500))
    distances = np.linalg.norm(points_m[:, np.newaxis] - points_m, axis=2)
    covariances = [np.cov(points_m[row[:12]].T, bias=True) for row in distances.argsort()]
    spreads, axes = np.linalg.eigh(covariances)
    np.testing.assert_allclose(patches.planarity, (spreads[:, 1] - spreads[:, 0]) / spreads[:, 2])
    np.testing.assert_allclose(np.abs(np.sum(patches.normals * axes[:, :, 0], axis=1)), 1)


def test_selection_is_even_in_space_however_the_points_crowd():
    generator = np.random.default_rng(0)
    crowded = np.vstack([generator.random((40_000, 3)), generator.random((8000, 3)) - [1, 0, 0]])
    crowded[:, 2] = 0
    thinned = voxels.centroids(crowded, voxels.size_for(crowded, 800))
    assert len(thinned) == pytest.approx(800, rel=0.3)
    assert np.mean(voxels.sampled(thinned, 300)[:, 0] < 0) == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize("weights", ["local", "uniform"])
def test_a_street(weights):
    mounting = calibrated(street_site(0), prior=Prior(LIDAR.drawing), weights=weights).mounting
    assert_near(mounting.pose, LIDAR.truth, 0.04, 0.004)
    assert np.all(np.abs(LIDAR.truth.parameters_to(mounting.pose)) < 4 * mounting.sigma)


def test_a_room_without_noise_is_exact():
    assert_near(calibrated(walls(ROOM, noise_m=0)).mounting.pose, TRUTH, 1e-4, 1e-5)


@pytest.mark.parametrize(("size_m", "count"), [(0.02, 3000), (0.1, 60_000), (500, 20_000)])
def test_the_defaults_suit_any_scale_and_density(size_m, count):
    generator = np.random.default_rng(1)
    truth = Pose.from_parameters([6, -8, 10, 0.05 * size_m, 0, -0.03 * size_m])
    moving = truth.inverse().apply(lump(generator, count) * size_m)
    pose = calibrated((Cloud(lump(generator, count) * size_m), Cloud(moving))).mounting.pose
    assert_near(pose, truth, 0.1, size_m / 1000)


def test_map_coordinates():
    far_m = np.array([600_000.0, 5_300_000.0, 300.0])
    reference, moving = (Cloud(cloud.points_m + far_m) for cloud in walls(ROOM))
    calibration = calibrated((reference, moving))
    assert calibration.failure() is None
    placed_m = calibration.mounting.pose.apply(moving.points_m) - far_m
    np.testing.assert_allclose(placed_m, TRUTH.apply(moving.points_m - far_m), atol=0.003)


def test_a_sensor_that_points_straight_down():
    truth = Pose.from_parameters([0, 90, 30, 0.1, 0, 0])
    start = Prior(Pose.from_parameters([2, 88, 30, 0, 0, 0]))
    pose = calibrated(walls(ROOM, truth=truth), prior=start).mounting.pose
    np.testing.assert_allclose(pose.matrix, truth.matrix, atol=0.002)


def test_a_passing_van_is_rejected():
    reference, moving = walls(ROOM)
    van_m = moving.points_m[:400] + np.array([0.15, 0, 0])
    moving = Cloud(np.vstack([moving.points_m, van_m[van_m[:, 1] > 0]]))
    assert_near(calibrated((reference, moving)).mounting.pose, TRUTH, 0.03, 0.002)


def test_pairs_are_rejected_by_planarity_and_by_normal_angle():
    site = street_site(0)

    def pairs(**options):
        settings = Settings(**options)
        matcher = Matcher(find_overlap(*site, LIDAR.truth, settings), settings, 2000)
        return matcher.match(LIDAR.truth, 0.0)

    assert pairs().patches.planarity.min() < 0.5 <= pairs(min_planarity=0.5).patches.planarity.min()
    assert len(pairs(max_normal_angle_deg=0.5).residuals_m) < 0.8 * len(pairs().residuals_m)


def test_range_intensity_and_voxel_filters():
    reference, moving = walls(ROOM, truth=Pose())
    ranges_m = np.linalg.norm(moving.points_m, axis=1)
    bright = Cloud(moving.points_m, moving.points_m[:, 0])
    filters = Filters(
        min_range_m=3.5, max_range_m=4.5, min_intensity=-1, max_intensity=2, voxel_m=1e-4
    )
    kept = find_overlap(reference, bright, Pose(), Settings(moving=filters)).moving.points_m
    wanted = (abs(ranges_m - 4) <= 0.5) & (abs(bright.intensity - 0.5) <= 1.5)
    np.testing.assert_allclose(np.sort(kept, 0), np.sort(moving.points_m[wanted], 0))
    with pytest.raises(InputError, match="has no intensity"):
        find_overlap(reference, moving, Pose(), Settings(moving=filters))


@pytest.mark.parametrize(
    ("axes", "free"),
    [
        ((2,), ("rz", "tx", "ty")),
        ((0,), ("rx", "ty", "tz")),
        ((1,), ("ry", "tx", "tz")),
        ((1, 2), ("tx",)),
    ],
)
@pytest.mark.parametrize("noise_m", [0, 0.03])
def test_planes_name_the_parameters_that_they_leave_free(axes, free, noise_m):
    calibration = calibrated(walls(axes, noise_m=noise_m))
    mounting = calibration.mounting
    assert mounting.free == free
    assert np.isnan(mounting.measured).sum() == np.isinf(mounting.sigma).sum() == len(free)
    assert ", ".join(free) in calibration.failure()


def test_open_ground_under_scanning_sensors_and_a_copy_of_a_plane_are_planes_too():
    ground = calibrated(street_site(0, open_ground=True), prior=Prior(LIDAR.drawing))
    plane = walls((2,), noise_m=0.02)[0]
    copy = calibrated((plane, Cloud(TRUTH.inverse().apply(plane.points_m))))
    assert ground.mounting.free == copy.mounting.free == ("rz", "tx", "ty")


def test_held_parameters_stay_and_priors_settle_what_a_plane_cannot():
    start = Pose.from_parameters([0, 0, 3, 0.1, -0.08, 0])
    calibration = calibrated(walls((2,)), prior=Prior(start, (NO, NO, 0, 0, 0.01, NO)))
    mounting = calibration.mounting
    assert (calibration.failure(), mounting.held) == (None, ("rz", "tx"))
    np.testing.assert_allclose(mounting.pose.parameters[2:4], [3, 0.1], atol=1e-12)
    np.testing.assert_allclose(mounting.sigma[2:5], [0, 0, 0.01], atol=1e-6)
    assert_near(mounting.pose, TRUTH, 0.03, 0.002)


def test_a_prior_as_sure_as_the_clouds_counts_for_half():
    alone = calibrated(walls(ROOM)).mounting
    start = Pose.from_parameters(alone.pose.parameters + alone.sigma * [0, 0, 0, 0, 0, 4])
    both = calibrated(walls(ROOM), prior=Prior(start, (NO,) * 5 + (alone.sigma[5],))).mounting
    assert alone.pose.parameters_to(both.pose)[5] / alone.sigma[5] == pytest.approx(2, abs=0.6)
    assert both.sigma[5] / alone.sigma[5] == pytest.approx(0.5**0.5, abs=0.1)


@pytest.mark.parametrize(
    ("moving_m", "reason"),
    [
        (walls(ROOM)[1].points_m + 100, "no overlap"),
        (np.empty((0, 3)), "has 0 points"),
        (np.ones((100, 3)), "one and the same"),
    ],
)
def test_clouds_that_cannot_be_matched(moving_m, reason):
    calibration = calibrated((walls(ROOM)[0], Cloud(moving_m)))
    assert calibration.mounting is None
    assert reason in calibration.failure()


def test_two_lines_have_no_surface():
    line = Cloud(np.linspace([1, 0, 0], [9, 0, 0], 900))
    assert "flat surface" in calibrated((line, line)).failure()


def test_clouds_of_different_streets_are_not_taken_for_a_fit():
    for seed in range(3):
        site = street_site(seed)[0], street_site(seed + 1)[1]
        assert "did not converge" in calibrated(site, prior=Prior(LIDAR.drawing)).failure()


@pytest.mark.parametrize("seed", range(3))
def test_dust_does_not_hide_the_walls(seed):
    site = dusty(walls(ROOM, seed, count=8000), share=1, seed=seed)
    assert_near(calibrated(site).mounting.pose, TRUTH, 0.3, 0.02)


@pytest.mark.parametrize("seed", range(4))
def test_a_street_in_dust_is_refused_or_as_good_as_its_sigmas_say(seed):
    calibration = calibrated(dusty(street_site(seed), 0.3, seed), prior=Prior(LIDAR.drawing))
    found = calibration.mounting
    assert calibration.failure() or all(
        np.abs(LIDAR.truth.parameters_to(found.pose)) < 6 * found.sigma
    )


@pytest.fixture(scope="module")
def vehicle(shared):
    return [tuple(map(read_cloud, site)) for site in vehicle_sites(shared)]


def test_the_vehicle_sites_alone_and_in_sequence(vehicle):
    start = Prior(Pose.from_parameters(VEHICLE_START))
    for site in vehicle:
        assert_near(calibrated(site, prior=start).mounting.pose, VEHICLE_MEAN, 0.5, 0.1)
    assert_near(calibrated(*vehicle, prior=start).mounting.pose, VEHICLE_MEAN, 0.4, 0.04)


@pytest.mark.parametrize("signs", np.random.default_rng(0).choice([-1, 1], (4, 6)))
def test_the_vehicle_sites_from_5_degrees_and_10_cm_off_on_every_axis(vehicle, signs):
    start = Pose.from_parameters(VEHICLE_MEAN.parameters + signs * np.repeat([5, 0.1], 3))
    calibration = calibrated(*vehicle, prior=Prior(start))
    assert not any(site.rejection for site in calibration.sites)
    assert_near(calibration.mounting.pose, VEHICLE_MEAN, 0.4, 0.04)


def test_vehicle_clouds_of_different_sites_are_refused(vehicle):
    for (reference, _), (_, moving) in permutations(vehicle, 2):
        failure = calibrated((reference, moving), prior=Prior(VEHICLE_MEAN)).failure()
        assert "did not converge" in failure


def test_the_pairs_of_simpleicp_within_its_spread_over_its_own_settings(shared):
    def pair(*names):
        return [read_cloud(shared / f"data/lidar/simpleicp/{name}.xyz") for name in names]

    start = Prior(Pose.from_parameters([0, 0, -60, -0.05, -0.09, 0]))
    webots = calibrated(pair("webots1", "webots2"), prior=start).mounting.pose
    assert_near(webots, Pose.from_parameters([0.29, 0.3, -60.02, -0.08, -0.135, 0.001]), 0.4, 0.005)
    level = Prior(Pose.from_parameters([-0.5, 0, 0, 0, 0, 0]), (0, 0, NO, NO, NO, NO))
    radar = calibrated(pair("multisensor_lidar", "multisensor_radar"), prior=level).mounting
    errors = Pose.from_parameters([-0.5, 0, 1.6, -0.26, 0.02, 0.23]).parameters_to(radar.pose)
    assert np.all(np.abs(errors) <= [1e-9, 1e-9, 0.9, 0.02, 0.02, 0.25])
