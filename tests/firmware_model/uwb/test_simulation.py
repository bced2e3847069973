import numpy as np
import pytest

from firmware_model.uwb.ranging.reference import ranges_m
from firmware_model.uwb.simulation import Channel, Radios, simulate, slalom, update_rates


def test_the_slalom_is_fast_and_its_body_blocks_the_anchors_behind():
    course = slalom()
    run = simulate(course, Radios(body_blocking=True))
    assert course.speed_m_s.max() == 30
    assert np.trapezoid(course.speed_m_s, course.path.time_s) == pytest.approx(500, abs=1)
    ranges = run.session.ranges
    sight_m = course.anchors.position_m[ranges.anchor] - course.path.at(ranges.time_s)
    excess_m = ranges.range_m - np.linalg.norm(sight_m, axis=1)
    assert np.std(excess_m[~run.blocked]) == pytest.approx(0.05, rel=0.1)
    assert excess_m[run.blocked].min() > 0.3 and (sight_m[run.blocked, 0] < 0).all()


def test_the_clocks_drift_enough_to_spoil_single_sided_ranging():
    run = simulate(slalom(), Radios(range_sigma_m=0))
    stamps = run.stamps_of("final")
    flight = (stamps["resp_rx"] - stamps["poll_tx"] - stamps["resp_tx"] + stamps["poll_rx"]) / 2
    assert np.median(np.abs(flight * 0.00469 - run.session.ranges.range_m)) > 0.3
    other_m = ranges_m(run.stamps_of("second-response"), "second-response")
    assert other_m == pytest.approx(run.session.ranges.range_m, abs=0.015)


@pytest.mark.parametrize(("slotted", "load", "best"), [(False, 0.5, 0.184), (True, 1.0, 0.368)])
def test_many_tags_reach_the_textbook_throughput(slotted, load, best):
    channel = Channel(100, slotted, rate_hz=load / 100 / 4 / 0.0015)
    success = update_rates(channel).success
    assert success * load == pytest.approx(best, abs=0.006)
    assert success == pytest.approx(channel.success, abs=0.01)
