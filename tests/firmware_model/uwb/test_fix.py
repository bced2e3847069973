import numpy as np
import pytest

from benchmarks import bench_uwb
from firmware_model.uwb import Anchors, Ranges, Session, fix_model, geometry, trials
from firmware_model.uwb.fix.reference import solve
from firmware_model.uwb.fix.rounds import rounds_of
from firmware_model.uwb.simulation import ring_of_anchors
from fixed_point import FixedExecutor


@pytest.fixture(scope="module")
def executor():
    return FixedExecutor(fix_model().design)


def fix_of(executor, anchors_m, ranges_m, height_m=None):
    spare = 8 - len(ranges_m)
    executor.reset()
    executor.set_parameters({"height_known": int(height_m is not None), "height_m": height_m or 0})
    return executor.step(
        anchors_m=np.pad(anchors_m, ((0, spare), (0, 0))),
        ranges_m=np.pad(ranges_m, (0, spare)),
        weights=np.arange(8) < len(ranges_m),
    )


def distances_m(anchors_m, tag_m):
    return np.linalg.norm(anchors_m - tag_m, axis=1)


@pytest.mark.parametrize("height_m", [None, 1.0])
def test_agrees_with_the_reference_that_solves_every_group(executor, height_m):
    random = np.random.default_rng(0)
    for count in [3, 4, 5, 6, 7, 8] * 8:
        anchors_m = ring_of_anchors(count, random.uniform(5, 60)).position_m
        ranges_m = random.normal(distances_m(anchors_m, [*random.uniform(-2, 2, 2), 1]), 0.05)
        ranges_m[random.choice(count, max(count - 4, 0) // 2 + (count == 5), False)] += 1
        expected = solve(anchors_m, ranges_m, height_m, 0.26)
        fix = fix_of(executor, anchors_m, ranges_m, height_m)
        assert fix["position_m"] == pytest.approx(expected.position_m, abs=2e-3)
        assert fix["blocked"][:count].tolist() == expected.blocked.tolist()
        assert fix["dop"] == pytest.approx(expected.dop, rel=1e-3)
        assert fix["misfit_m"] == pytest.approx(expected.misfit_m, abs=1e-3)


@pytest.mark.parametrize("tag_m", [(1, 2, 0.5), (-3, 1, 3.0), (0, 0, 1.5)])
def test_solves_in_three_dimensions_far_from_the_origin(executor, tag_m):
    corner = np.array([3900, -3900, 800])
    anchors_m = ring_of_anchors(6, 6.0).position_m * [1, 1, 2]
    fix = fix_of(executor, anchors_m + corner, distances_m(anchors_m, tag_m))
    assert fix["position_m"] - corner == pytest.approx(tag_m, abs=0.01)


def test_under_a_ceiling_of_anchors_it_takes_the_lower_mirror_image(executor):
    anchors_m = ring_of_anchors(4, 5.0).position_m * [1, 1, 0] + [0, 0, 4]
    fix = fix_of(executor, anchors_m, distances_m(anchors_m, (1, 2, 1)))
    assert fix["position_m"] == pytest.approx((1, 2, 1), abs=0.03)


def test_no_round_overflows_however_wrong(executor):
    random = np.random.default_rng(1)
    sizes = 10.0 ** random.uniform(-2, 3.5, (2, 3000, 1))
    executor.reset()
    outputs = executor.run(
        {
            "anchors_m": random.uniform(-1, 1, (3000, 8, 3)) * sizes[0, :, None],
            "ranges_m": random.random((3000, 8)) * sizes[1],
            "weights": random.random((3000, 8)) < random.random((3000, 1)),
        }
    )
    assert not executor.overflows and not executor.undefined
    assert np.median(outputs["misfit_m"]) > 2


@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_papers_spread_is_the_dop_times_the_misfit(dimensions):
    random = np.random.default_rng(2)
    sights, residuals = random.normal(size=(6, dimensions)), random.normal(size=6)
    misfit = np.sqrt(np.linalg.lstsq(sights, residuals)[1][0])
    assert geometry.group_spread_m(sights, residuals) == pytest.approx(
        geometry.dop(sights) * misfit
    )


def test_geometry_prefers_square_angles():
    anchors_m = np.array([[5, 0, 0], [5, 0.5, 0], [0, 5, 0], [0, 0, 5.0]])
    sights = geometry.lines_of_sight(anchors_m, np.zeros(3))
    assert geometry.best_anchors(sights, 3, geometry.largest_cosine) == [0, 2, 3]
    assert geometry.dop(sights[[0, 2, 3]]) == pytest.approx(np.sqrt(3))
    assert geometry.dop(sights[:3]) == np.inf


def test_screening_meets_its_targets():
    assert [str(figure) for figure in bench_uwb.screening() if not figure.met] == []


def test_the_trial_shows_a_block_that_is_too_small_to_name():
    assert trials.screening(excess_m=0.15)["named"] < 0.1


def test_rounds_end_at_repeats_and_pauses_and_keep_the_nearest_eight():
    time_s = np.r_[0, 0.001, 0.002, 0.1, 0.101, 0.102, 0.2, 0.201, np.full(10, 0.3)]
    anchor = np.r_[0, 1, 2, 3, 0, 1, 0, 1, np.arange(10)]
    site = Anchors(tuple("abcdefghij"), np.zeros((10, 3)))
    rounds = rounds_of(Session(site, Ranges(time_s, anchor, 20.0 - np.arange(18))))
    assert rounds.time_s.tolist() == [0.002, 0.102, 0.3]
    assert rounds.members[2].tolist() == list(range(10, 18))
