from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad_vec

from benchmarks import bench_uwb
from firmware_model.uwb import Settings, kf_model, tag_model, ukf_model
from firmware_model.uwb.kf.reference import smooth
from firmware_model.uwb.tag.reference import track
from firmware_model.uwb.ukf.constants import PLACE, POSITION
from firmware_model.uwb.ukf.reference import Filter, moved
from fixed_point import FixedExecutor, FloatExecutor

pytestmark = pytest.mark.xdist_group("uwb")


def missed(figures):
    return [str(figure) for figure in figures if not figure.met]


@pytest.mark.parametrize("turn_rad_s", [0.0, 0.5, -1.5])
@pytest.mark.parametrize("heading_deg", [30, 179])
def test_the_motion_is_the_papers(turn_rad_s, heading_deg):
    speed, along, heading = 20.0, 2.0, np.exp(1j * np.radians(heading_deg))
    start = np.array([speed, along + 1j * speed * turn_rad_s]) * heading
    state = np.r_[start.view(float), np.zeros(6)]
    for _ in range(1000):
        state = moved(np.r_[state, 0, 0], 0.001, decay_per_s=0, turning=1)
    place = quad_vec(lambda t: (speed + along * t) * heading * np.exp(1j * turn_rad_s * t), 0, 1)[0]
    assert complex(*state[PLACE]) == pytest.approx(place, abs=0.01)


def test_an_update_is_the_kalman_filters():
    ukf = Filter(Settings(range_sigma_m=1, bias_sigma_m=0, height_m=0))
    ukf.start(np.zeros(3), np.sqrt(2))
    ukf.update(np.array([-10.0, 0, 0]), 11.0)
    assert (ukf.mean[4], ukf.covariance[4, 4]) == pytest.approx((2 / 3, 2 / 3))


@pytest.mark.parametrize(("course", "imu"), [("slalom", True), ("rail", False)])
def test_thirteen_sigma_points_give_what_all_twenty_five_do(course, imu):
    model = ukf_model(course, imu)
    scenario = model.scenario(0, 1500)
    with FloatExecutor(model.kernel) as executor:  # The height is left free.
        outputs = executor.run(scenario.inputs)
    ukf, positions_m = Filter(Settings()), []
    for values in zip(*scenario.inputs.values(), strict=True):
        step = dict(zip(scenario.inputs, values, strict=True))
        sample = (step["force_m_s2"], step["rotation_rad_s"]) if step["has_imu"] else None
        ukf.predict(step["step_s"], sample)
        ukf.update(step["anchor_m"], step["range_m"], step["has_range"])
        if step["start"]:
            ukf.start(step["start_m"], step["start_sigma_m"])
        positions_m.append(ukf.mean[POSITION])
    assert outputs["position_m"][20:] == pytest.approx(np.array(positions_m[20:]), abs=1e-6)


@pytest.mark.parametrize("height_m", [1.0, None])
def test_the_tags_chain_in_fixed_point_follows_the_reference(height_m):
    model, settings = tag_model(stamps=False, course="rail"), Settings(height_m=height_m)
    scenario = replace(model.scenario(0, 600), parameters=settings.parameters())
    outputs, expected = (
        model.run(scenario, FixedExecutor),
        track(scenario.inputs, settings),
    )
    assert (outputs["tracking"] == expected["tracking"]).all()
    assert (outputs["blocked"] == expected["blocked"]).all() and expected["blocked"].any()
    rows = expected["tracking"]
    assert outputs["position_m"][rows] == pytest.approx(expected["position_m"][rows], abs=1e-3)


def test_the_kf_follows_its_reference():
    model = kf_model()
    scenario = model.scenario(0, 400)
    positions_m = model.run(scenario, FixedExecutor)["position_m"]
    assert positions_m == pytest.approx(smooth(scenario.inputs, 1.0), abs=1e-4)


def test_fixed_stays_with_float_over_the_slalom():
    assert missed(bench_uwb.fixed_against_float([ukf_model])) == []


def test_fused_beats_the_ukf_which_beats_the_kf_and_the_papers_figures():
    assert missed(bench_uwb.filters("rail")) == []


@pytest.mark.parametrize("name", bench_uwb.RUNS)
def test_real_runs_meet_their_targets(shared, name):
    assert missed(bench_uwb.real_run(shared, name)) == []


@pytest.mark.slow
def test_the_slalom_and_an_hour_in_fixed_point():
    figures = (*bench_uwb.filters("slalom"), *bench_uwb.fixed_against_float(), *bench_uwb.an_hour())
    assert missed(figures) == []


@pytest.mark.parametrize("away_m", [0, 3500])
def test_the_tags_position_follows_float_before_it_tracks_too(away_m):
    model = tag_model()
    scenario = model.scenario(0, 200)
    scenario.inputs["anchor_m"][:, :2] += away_m
    with FixedExecutor(model.design) as fixed, FloatExecutor(model.kernel) as exact:
        found_m, exact_m = (scenario.run_on(each)["position_m"] for each in (fixed, exact))
        assert not fixed.overflows
    assert found_m == pytest.approx(exact_m, abs=0.001)
