"""The tracker with its defaults, on simulated runs that are unlike those it was settled on."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from firmware_model.uwb import Anchors, Imu, Ranges, Session, Settings, locate, locating, trials
from firmware_model.uwb.locating import score
from firmware_model.uwb.records import Positions
from firmware_model.uwb.simulation import (
    ImuErrors,
    Radios,
    driven,
    rail,
    ring_of_anchors,
    simulate,
    slalom,
)

pytestmark = pytest.mark.xdist_group("uwb")
LEVEL = Settings(height_m=1.0)


def rmse_m(session, settings=LEVEL, after_s=2.0):
    track = locate(session, settings)
    assert track.counts["overflows"] == 0
    return score(track.only(track.time_s > after_s), session.truth)["rmse_m"]


def session_on(course, seed=0, imu=None, **radios):
    return simulate(course, Radios(**radios), imu, seed).session


@pytest.mark.parametrize(
    ("speed_m_s", "heading_rad"),
    [
        pytest.param(lambda t: 0 * t, lambda t: 0 * t, id="standing still"),
        pytest.param(lambda t: 1 + 0 * t, lambda t: np.pi + 0 * t, id="straight along 180°"),
        pytest.param(lambda t: 3 + 0 * t, lambda t: t, id="round and round"),
        pytest.param(lambda t: 2 * np.sin(t), lambda t: 0 * t, id="to and fro"),
    ],
)
@pytest.mark.parametrize("imu", [False, True])
def test_follows_any_motion(speed_m_s, heading_rad, imu):
    session = session_on(driven(20.0, speed_m_s, heading_rad, ring_of_anchors(5, 25.0)))
    assert rmse_m(session if imu else session.without_imu()) < 0.06


@pytest.mark.parametrize("count", [3, 4, 8, 12, 24])
def test_takes_any_number_of_anchors(count):
    assert rmse_m(session_on(rail(15.0, count), anchors_per_round=count).without_imu()) < 0.05


@pytest.mark.parametrize(
    ("radios", "most_m"),
    [
        ({"jitter_s": 0.04}, 0.05),
        ({"rate_hz": 1.0}, 0.4),
        ({"rate_hz": 2.0, "exchange_s": 0.1}, 0.2),
        ({"range_sigma_m": 0.3}, 0.25),
    ],
)
def test_takes_uneven_slow_and_noisy_ranges(radios, most_m):
    assert rmse_m(session_on(rail(30.0), **radios).without_imu()) < most_m


@pytest.mark.parametrize("mounting_deg", [(0, 0, 0), (180, 0, 70), (90, 0, 0), (20, -90, 200)])
def test_an_imu_in_any_mounting_bridges_gaps(mounting_deg):
    session = session_on(rail(30.0), imu=ImuErrors(mounting_deg=mounting_deg))
    assert trials.dropouts(session, LEVEL) < 0.4 * trials.dropouts(session.without_imu(), LEVEL)


@pytest.mark.parametrize("fault", ["noise", "frozen", "late", "stops"])
def test_a_faulty_imu_does_little_harm(fault):
    session = session_on(rail(40.0))
    time_s, force, rotation = vars(session.imu).values()
    imu = {
        "noise": Imu(time_s, np.random.default_rng(0).normal(force, 5), rotation),
        "frozen": Imu(time_s, 0 * force + force[0], 0 * rotation),
        "late": Imu(time_s + 1.7, force, rotation),
        "stops": session.imu.only((time_s < 15) | (time_s > 25)),
    }[fault]
    faulty = replace(session, imu=imu.only(imu.time_s < 39))
    assert rmse_m(faulty) < 2 * rmse_m(session.without_imu())


def test_surveyed_coordinates_and_unix_times_change_nothing():
    session, shift_m = session_on(rail(10.0)).without_imu(), np.array([500e3, 5.4e6, 812.0])
    moved = Session(
        Anchors(session.anchors.names, session.anchors.position_m + shift_m),
        replace(session.ranges, time_s=session.ranges.time_s + 1.7e9),
    )
    near, far = locate(session, LEVEL), locate(moved, Settings(height_m=813.0))
    assert far.position_m - shift_m == pytest.approx(near.position_m, abs=1e-4)


def test_follows_the_height_down_a_slope():
    course, tilt = slalom(), Rotation.from_euler("y", 15, degrees=True)
    # Anchors in one plane could not tell the tag from its mirror image, so some go on masts.
    course.anchors.position_m[::3, 2] += 8
    session = session_on(course).without_imu()
    anchors = Anchors(course.anchors.names, tilt.apply(course.anchors.position_m))
    truth = Positions(course.path.time_s, tilt.apply(course.path.position_m))
    assert rmse_m(Session(anchors, session.ranges, None, truth), Settings()) < 0.1


def test_learns_a_bias_of_all_ranges():
    session = session_on(rail(40.0, 8)).without_imu()
    biased = replace(session, ranges=replace(session.ranges, range_m=session.ranges.range_m + 0.35))
    assert rmse_m(biased, after_s=20) < 0.06


@pytest.mark.parametrize(("count", "blocked"), [(4, (1,)), (5, (2,)), (8, (0, 1))])
def test_flags_anchors_that_are_blocked_from_the_start(count, blocked):
    run = simulate(rail(20.0, count), Radios(blocked=blocked, excess_m=(0.8, 1.5)))
    assert rmse_m(run.session) < 0.07
    assert np.mean(locate(run.session, LEVEL).blocked == run.blocked) > 0.97


@pytest.mark.parametrize("anchor", range(5))
@pytest.mark.parametrize(("settings", "from_s"), [(LEVEL, 0), (Settings(), 5)])
def test_names_one_of_five_that_is_half_a_metre_long(anchor, settings, from_s):
    session = session_on(rail(15.0), seed=anchor + 10).without_imu()
    blocked = (session.ranges.anchor == anchor) & (session.ranges.time_s >= from_s)
    ranges = replace(session.ranges, range_m=session.ranges.range_m + 0.5 * blocked)
    flags = locate(replace(session, ranges=ranges), settings).blocked
    assert flags[blocked].mean() > 0.95 and flags[~blocked].mean() < 0.005


def test_a_row_depends_only_on_the_past_and_not_on_the_pieces(monkeypatch):
    session = session_on(rail(10.0), body_blocking=True)
    whole, early = locate(session), locate(session.between(0, 5.003))
    assert (whole.position_m[: len(early.time_s)] == early.position_m).all()
    monkeypatch.setattr(locating, "_RANGES_A_PIECE", 77)
    assert locate(session).position_m == pytest.approx(whole.position_m, abs=1e-4)


def test_coasts_through_a_gap_then_gives_up_and_starts_again():
    session = session_on(rail(30.0)).without_imu()
    time_s = session.ranges.time_s
    session = replace(session, ranges=session.ranges.only((time_s < 10) | (time_s > 20)))
    track = locate(session, LEVEL)
    gap = track.only((track.time_s > 10) & (track.time_s < 20))
    assert 13.5 < gap.time_s[-1] < 14 and (np.diff(gap.sigma_m[:, 0]) > 0).all()
    assert track.counts["starts"] == 2 and rmse_m(session, after_s=20.5) < 0.05


def test_recovers_when_the_tag_is_somewhere_else():
    session = session_on(rail(30.0)).without_imu()
    time_s = session.ranges.time_s
    kept = session.ranges.only((time_s < 10) | (time_s >= 20))
    spliced = replace(kept, time_s=np.where(kept.time_s < 10, kept.time_s + 10, kept.time_s))
    assert rmse_m(replace(session, ranges=spliced), after_s=20.7) < 0.05


def in_rounds(anchors, path, time_s):
    """Exact ranges, where those of a round share one time, as in a board's log."""
    ranges_m = np.linalg.norm(path(time_s)[:, None] - anchors.position_m, axis=2)
    rounds, anchor = np.indices(ranges_m.shape).reshape(2, -1)
    ranges = Ranges(time_s[rounds], anchor, ranges_m.ravel())
    return Session(anchors, ranges, None, Positions(time_s, path(time_s)))


def test_recovers_from_a_wrong_velocity_when_a_round_shares_one_time():
    def bouncing(t):
        return np.c_[8 * np.abs(t - 3) - 12, 0 * t, 1 + 0 * t]

    session = in_rounds(ring_of_anchors(8, 15.0), bouncing, np.arange(0, 6, 0.1))
    assert rmse_m(session, after_s=4) < 0.05


def test_follows_a_drone_with_more_climb_noise():
    def flying(t):
        return np.c_[8 * np.sin(t / 4), 8 * np.cos(t / 3), 8 - 6 * np.cos(t / 2)]

    session = in_rounds(ring_of_anchors(6, 20.0), flying, np.arange(0, 9, 0.1))
    assert rmse_m(session, Settings(climb_noise_m=1)) < 0.05 < rmse_m(session, Settings())


def test_the_wait_between_slow_rounds_is_no_drop_out():
    session = in_rounds(ring_of_anchors(4, 6.0), lambda t: np.ones((len(t), 3)), np.arange(9.0))
    assert locate(session, LEVEL).time_s.tolist() == list(range(9))


def test_doubts_a_track_whose_anchors_are_mixed_up():
    session = session_on(rail(20.0, 4)).without_imu()
    assert not list(locating.doubts(session, locate(session, LEVEL), LEVEL))
    swapped = replace(session.anchors, position_m=session.anchors.position_m[[1, 0, 2, 3]])
    session = replace(session, anchors=swapped)
    (doubt,) = locating.doubts(session, locate(session, LEVEL), LEVEL)
    assert "of the ranges fit the track" in doubt


def test_nonsense_overflows_nothing():
    random, count = np.random.default_rng(0), 20_000
    time_s = np.cumsum(random.exponential(0.02, count))
    sizes = 10 ** np.repeat(random.uniform(0, 2.5, count // 200), 200)
    ranges = Ranges(time_s, random.integers(0, 5, count), 5 + random.random(count) * sizes)
    imu = Imu(time_s + 0.001, random.normal(0, 30, (count, 3)), random.normal(0, 8, (count, 3)))
    track = locate(Session(ring_of_anchors(5, 6.0), ranges, imu))
    assert track.counts["starts"] > 3 and track.counts["overflows"] == 0
