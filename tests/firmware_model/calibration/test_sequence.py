from dataclasses import replace

import numpy as np
import pytest

from benchmarks.bench_calibration import drive_errors_and_sigmas, simulated_rig
from bittrue_support import InputError
from firmware_model.calibration import Calibration, Pose, Precision, Prior, Rig, Settings, Site
from firmware_model.calibration.simulation.sensors import SENSORS
from tests.firmware_model.calibration.scenes import TRUTH, assert_near, calibrated, walls

ROOM = (0, 1, 2)
KNOCKED = Pose.from_parameters(TRUTH.parameters + np.array([0, 0, 1, 0, 0, 0]))


def test_the_simulated_drive():
    for name, calibration in simulated_rig(0, tuple(SENSORS)).calibrations.items():
        mounting, truth = calibration.mounting, SENSORS[name].truth
        assert [site.rejection for site in calibration.sites] == [None] * 12
        assert np.all(np.abs(truth.parameters_to(mounting.pose)) < 4 * mounting.sigma)
        sigmas = np.array([site.sigma for site in calibration.sites])
        assert np.all(sigmas[-1] < sigmas[0] / 1.5)
        if name == "lidar2":
            assert_near(mounting.pose, truth, 0.02, 0.003)
            assert np.all(np.diff(sigmas, axis=0) < 0)


def assert_honest(errors, sigmas):
    ratios = np.sqrt(np.mean(np.square(errors), axis=0) / np.mean(np.square(sigmas), axis=0))
    assert np.all((ratios > 1 / 1.5) & (ratios < 1.5)), ratios


def test_the_sigmas_are_the_scatter_in_a_room():
    mountings = [calibrated(walls(ROOM, seed, count=700)).mounting for seed in range(60)]
    errors = [TRUTH.parameters_to(mounting.pose) for mounting in mountings]
    assert_honest(errors, [mounting.sigma for mounting in mountings])


@pytest.mark.slow
def test_the_sigmas_are_the_scatter_over_simulated_drives():
    assert_honest(*drive_errors_and_sigmas(40, ("lidar2",))["lidar2"])


def test_four_like_sites_halve_the_sigmas():
    sites = calibrated(*(walls(ROOM, seed) for seed in range(4))).sites
    assert np.mean(sites[3].sigma / sites[0].sigma) == pytest.approx(0.5, abs=0.08)


def test_sites_that_scatter_more_than_they_should_widen_the_sigmas():
    def shaken(seed):
        error = np.random.default_rng(seed).normal(0, [0.02] * 3 + [0.001] * 3)
        return walls(ROOM, seed, truth=Pose.from_parameters(TRUTH.parameters + error))

    calibration = calibrated(*map(shaken, range(8)))
    assert calibration.variance_factors.min() > 2
    mounting = calibration.mounting
    assert np.all(np.abs(TRUTH.parameters_to(mounting.pose)) < 4 * mounting.sigma)


def test_planes_at_different_sites_add_up_unless_they_are_alike():
    calibration = calibrated(walls((2,), 0), walls((2,), 1))
    assert calibration.mounting.free == ("rz", "tx", "ty")
    calibration.add_site(*walls((0,), 2))
    assert calibration.mounting.free == ("ty",)
    calibration.add_site(*walls((1,), 3))
    assert calibration.failure() is None
    assert_near(calibration.mounting.pose, TRUTH, 0.03, 0.002)


def test_a_site_that_disagrees_or_repeats_changes_nothing():
    calibration = calibrated(walls(ROOM, 0), walls(ROOM, 1))
    before = calibration.mounting
    assert "something moved" in calibration.add_site(*walls(ROOM, 2, truth=KNOCKED)).rejection
    assert "already used, as site 2" in calibration.add_site(*walls(ROOM, 1)).rejection
    calibration.add_site(*walls(ROOM, 2, truth=KNOCKED))
    np.testing.assert_array_equal(calibration.mounting.covariance, before.covariance)
    assert calibration.failure() is None
    calibration.add_site(*walls(ROOM, 3, truth=KNOCKED))
    assert "has the sensor moved?" in calibration.failure()


def test_a_site_may_have_to_be_precise_by_itself():
    noisy, fine = walls(ROOM, 0, noise_m=0.05), walls(ROOM, 1)
    sites = calibrated(noisy, fine, site_precision=Precision(degrees=0.02, metres=0.002)).sites
    assert "does not reach the precision" in sites[0].rejection
    assert sites[1].rejection is None


def new_rig(prior=None, **settings):
    return Rig("top", {"left": Calibration(prior or Prior(), Settings(**settings))})


def room(seed):
    return Site(f"room {seed}", dict(zip(("top", "left"), walls(ROOM, seed), strict=True)))


def test_calibration_stops_at_the_precision():
    third = calibrated(*(walls(ROOM, seed) for seed in range(3))).mounting.sigma
    rig = new_rig(precision=Precision(degrees=third[:3].max() * 1.01, metres=1))
    failures = []
    for seed in range(5):
        rig.add_site(room(seed))
        failures.append(rig.calibrations["left"].failure())
    assert len(rig.calibrations["left"].sites) == 3
    assert "was not reached" in failures[1]
    assert failures[2:] == [None] * 3


def test_a_resumed_run_equals_an_unbroken_one(tmp_path):
    prior = Prior(TRUTH, (np.inf, 0.01, np.inf, 0, np.inf, np.inf))
    unbroken, first, second = new_rig(prior), new_rig(prior), new_rig()
    for site in (room(0), replace(room(9), clouds={}), room(1)):
        unbroken.add_site(site)
        first.add_site(site)
    first.save(tmp_path / "state.yaml")
    second.resume(tmp_path / "state.yaml")
    assert "already used" in second.add_site(room(1))["left"].rejection
    results = [rig.add_site(room(2))["left"] for rig in (unbroken, second)]
    np.testing.assert_allclose(*(result.parameters for result in results), atol=1e-9)
    np.testing.assert_allclose(*(result.sigma for result in results), rtol=1e-6)
    assert second.calibrations["left"].sites[1].rejection == "has no cloud of top"


def test_a_state_keeps_other_sensors_and_refuses_what_does_not_fit(tmp_path):
    path, rig = tmp_path / "state.yaml", new_rig()
    rig.add_site(room(0))
    rig.save(path)
    other = Rig("top", {"right": Calibration()})
    other.resume(path)
    other.save(path)
    with pytest.raises(InputError, match="other parameters or values held"):
        new_rig(Prior(TRUTH, (0,) + (np.inf,) * 5)).resume(path)
    with pytest.raises(InputError, match='line 3: its reference sensor is "top"'):
        Rig("roof", {}).resume(path)
    path.write_text(path.read_text().replace("information:\n      - [", "information:\n      - [-"))
    with pytest.raises(InputError, match="the evidence is damaged"):
        new_rig().resume(path)
