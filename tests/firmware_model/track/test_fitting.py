from dataclasses import replace

import numpy as np
import pytest

from benchmarks import bench_track
from firmware_model.track import Hits, Settings, Toy, fit_tracks, metrics, simulate
from firmware_model.track.least_squares import least_squares
from firmware_model.track.noise import scatter_of, settings_for
from fixed_point import FloatExecutor


def figures(toy, settings=None, **options):
    fits = fit_tracks(simulate(toy, seed=7), settings or Settings(), **options)
    assert not fits.overflows
    return metrics.fit_figures(fits) | {"fitted": fits.fitted.mean()}


@pytest.mark.parametrize(
    "measured",
    [
        bench_track.perfect_helices,
        lambda: bench_track.gaussian_tracks(2000),
        lambda: bench_track.fixed_against_float(200),
        pytest.param(lambda: bench_track.gaussian_tracks(10_000), marks=pytest.mark.slow),
        pytest.param(lambda: bench_track.fixed_against_float(2000), marks=pytest.mark.slow),
    ],
    ids=["perfect", "gaussian", "fixed", "gaussian-full", "fixed-full"],
)
def test_the_statistics_meet_their_targets(measured):
    assert [str(figure) for figure in measured() if not figure.met] == []


@pytest.mark.parametrize(
    "toy",
    [
        Toy(tracks=300, max_lambda_rad=0),
        Toy(tracks=300, min_lambda_rad=1.1, max_lambda_rad=1.3),
        Toy(tracks=300, hits=600, min_pt_gev=0.02, max_pt_gev=0.04),
        Toy(tracks=300, hits=12, step_cm=12),
        Toy(tracks=300, hits=600, step_cm=0.2, smear_cm=0.3),
    ],
    ids=["across the drift axis", "steep", "curling", "sparse", "closer than their errors"],
)
@pytest.mark.parametrize("at_last_hit", [False, True])
def test_awkward_tracks_of_either_charge_have_honest_errors(toy, at_last_hit):
    settings = Settings(sigma_yz_cm=toy.smear_cm, sigma_x_cm=toy.smear_cm)
    fits = fit_tracks(simulate(toy, seed=7), settings, at_last_hit=at_last_hit)
    pulls = metrics.pulls(fits.states, fits.truth)
    assert fits.fitted.all()
    assert not fits.overflows
    assert 0.9 < metrics.chi_square_per_degree(fits.states) < 1.1
    assert [metrics.core_width(column) for column in pulls.T] == pytest.approx([1] * 5, abs=0.2)
    assert (np.abs(pulls) > 5).any(axis=1).mean() < 0.01


def test_errors_that_are_stated_too_small_show_in_the_pulls():
    found = figures(Toy(tracks=200), Settings(sigma_yz_cm=0.05, sigma_x_cm=0.05))
    assert 3.6 < found["chi_square_per_degree"] < 4.4
    assert 1.7 < found["curvature_pull_width"] < 2.3


def test_the_standard_filters_errors_carry_over_to_the_plane_across_the_track():
    toy = Toy(tracks=400, hits=40, min_pt_gev=1, min_lambda_rad=0.3, smear_axes="yz")
    found = figures(toy, Settings("standard", sigma_x_cm=0))
    for name in ("offset", "x", "curvature", "phi", "lambda"):
        assert 0.85 < found[f"{name}_pull_width"] < 1.2, name


def test_the_gate_rescues_cauchy_smearing():
    toy, wide = Toy("cauchy", tracks=200), Settings(sigma_yz_cm=0.3, sigma_x_cm=0.3)
    gated = figures(toy, replace(wide, gate=12))
    plain = metrics.fit_figures(fit_tracks(simulate(toy, seed=7), wide))
    assert gated["fitted"] > 0.98
    assert gated["pt_core_resolution"] < 0.025 < 0.2 < plain["pt_core_resolution"]


def test_the_filter_recovers_from_an_outlier_as_its_very_first_hit():
    hits = simulate(Toy(tracks=50))
    hits.position_cm[hits.lasts] += [3, 20, -15]
    fits = fit_tracks(hits, Settings(gate=20))
    assert (fits.states.hits_used > 150).all()
    assert np.abs(metrics.pulls(fits.states, fits.truth)).max() < 5


def test_wandering_curvature_follows_a_slowing_muon():
    toy = Toy("energy-loss", tracks=100, min_pt_gev=0.1, max_pt_gev=0.1)
    plain, allowed = figures(toy), figures(toy, Settings(curvature_wander=0.05))
    assert plain["pt_bias"] < -0.03
    assert abs(allowed["pt_bias"]) < abs(plain["pt_bias"]) / 3
    assert allowed["chi_square_per_degree"] < 1.1 < plain["chi_square_per_degree"]


@pytest.mark.parametrize("at_last_hit", [False, True])
def test_fitting_leaves_the_hits_in_their_order(at_last_hit):
    hits = simulate(Toy(tracks=3))
    before_cm = hits.position_cm.copy()
    fit_tracks(hits, Settings(), at_last_hit=at_last_hit)
    assert np.array_equal(hits.position_cm, before_cm)


def test_where_the_detector_stands_changes_nothing():
    hits, away_cm = simulate(Toy(tracks=5)), np.array([-4096, 0, 1e5])
    here = fit_tracks(hits, Settings()).states
    there = fit_tracks(replace(hits, position_cm=hits.position_cm + away_cm), Settings()).states
    assert there.helix.position_cm - away_cm == pytest.approx(here.helix.position_cm, abs=1e-4)
    assert there.helix.curvature_per_cm == pytest.approx(here.helix.curvature_per_cm, abs=1e-8)


@pytest.mark.parametrize("options", [{}, {"target": FloatExecutor}], ids=["fixed", "float"])
def test_a_track_that_cannot_be_fitted_gets_a_reason_and_spoils_no_other(options):
    good = simulate(Toy(tracks=1, hits=30, step_cm=3)).position_cm
    line = np.arange(30.0)[:, None]
    tracks = [
        ("", good),
        ("too few hits", good[:2]),
        ("repeated points", good[[0, 0, 0, 1, 1]]),
        ("a hit lacks a coordinate", np.where(line == 4, np.nan, good)),
        ("too short across the field", line * [1, 0, 0]),
        ("too few of its hits", line[:5] * [0, 200, 0]),
        ("it runs along the field", line * [10, 0.3, 0]),
        ("hits lie over 2000 cm apart", line[:3] * [1e9, 0, 0]),
        ("too many hits", np.arange(30_003.0).reshape(-1, 3) / 100),
        ("too few of its hits", np.vstack([good[:20] + line[:20] % 4 * 300, good[20:]])),
        ("", good.repeat([2] * 15 + [1] * 15, axis=0)),
        ("", good),
    ]
    counts = np.array([len(points) for _, points in tracks])
    hits = Hits(list("abcdefghijkl"), counts, np.vstack([points for _, points in tracks]))
    fits = fit_tracks(hits, Settings(), **options)
    for (start, _), reason in zip(tracks, fits.reasons, strict=True):
        assert reason.startswith(start), (start, reason)
        assert bool(reason) == bool(start)
    curvatures = fits.states.helix.curvature_per_cm
    assert np.isnan(curvatures[1:-2]).all()
    assert curvatures[-1] == curvatures[0] == pytest.approx(curvatures[-2], abs=1e-7)


def test_least_squares_finds_a_perfect_helix_from_a_wrong_start():
    hits = simulate(Toy("random-step", tracks=10, hits=400, max_pt_gev=0.5))
    truth = hits.truth[hits.firsts]
    start = replace(truth, curvature_per_cm=1.01 * truth.curvature_per_cm, x_cm=truth.x_cm + 1)
    assert np.abs(metrics.errors(least_squares(hits, start, Settings()), truth)).max() < 1e-5


@pytest.mark.parametrize(
    ("toy", "expected"),
    [
        (Toy(tracks=100, smear_cm=0.4), (0.4, 0.4)),
        (Toy(tracks=100, hits=600, step_cm=0.1, smear_cm=0.3), (0.3, 0.3)),
        (Toy(tracks=500, hits=12, step_cm=10, smear_cm=0.05), (0.05, 0.05)),
        (Toy("energy-loss", tracks=100, smear_axes="x"), (0.01, 0.1)),
        (Toy(tracks=50, hits=400, step_cm=3, max_pt_gev=0.06), (0.1, 0.1)),
        (Toy("fixed-step", tracks=1), (0.01, 0.01)),
    ],
)
def test_the_hits_errors_are_judged_from_the_hits(toy, expected):
    scatter = scatter_of(simulate(toy))
    assert scatter[:2] == pytest.approx(expected, rel=0.06)
    assert not scatter.has_outliers


def test_outliers_bring_in_the_gate_unless_the_user_has_chosen():
    hits = simulate(Toy(tracks=1))
    assert settings_for(hits).gate is None
    hits.position_cm[100, 0] += 3
    assert [settings_for(hits, gate=gate).gate for gate in (None, 0, 30)] == [12, None, 30]


def test_the_talks_methods_send_a_track_across_the_drift_axis_to_the_path_method():
    fits = fit_tracks(simulate(Toy(tracks=5, max_lambda_rad=0)), Settings("kinematic"))
    assert all(reason.endswith("use the path method") for reason in fits.reasons)
