from dataclasses import replace

import numpy as np
import pytest

from firmware_model.track import Hits, Settings, Toy, reference, simulate, track_model
from firmware_model.track.model import design_for
from firmware_model.track.scenario import as_scenario, seed_curvatures
from fixed_point import FixedExecutor, FloatExecutor, Interpreter

TALK = Toy("random-step", tracks=1, talk_helix=True)
DIPPING = Toy(tracks=4, hits=80, min_pt_gev=0.1, min_lambda_rad=0.4)
CASES = {
    "path": (Settings(), Toy(tracks=8, hits=80)),
    "sparse": (Settings(sigma_yz_cm=0.02), Toy(tracks=8, hits=15, step_cm=8, smear_cm=0.02)),
    "gated": (Settings(gate=25), Toy(tracks=8, hits=100)),
    "slowing": (Settings(curvature_wander=0.1), Toy("energy-loss", tracks=4, max_pt_gev=0.2)),
    "kinematic": (Settings("kinematic"), DIPPING),
    "standard": (Settings("standard", gate=30), DIPPING),
    "talk": (Settings("kinematic", "talk", 4), TALK),
}


def run(target, settings, hits):
    executor = target(design_for(settings))
    return as_scenario(hits, settings, executor.graph).run_on(executor), executor


@pytest.mark.parametrize("target", [FloatExecutor, FixedExecutor])
@pytest.mark.parametrize("case", CASES)
def test_the_kernel_is_the_reference(case, target):
    settings, toy = CASES[case]
    hits = simulate(toy, seed=5)
    if case == "gated":  # Outliers, one far out of reach, and a run long enough for a fresh start.
        hits.position_cm[[30, 45, 46, 250, *range(310, 330)]] += [1, 8, -6]
        hits.position_cm[150] += 500
    outputs, executor = run(target, settings, hits)
    assert not executor.overflows
    assert not executor.undefined
    seeds = seed_curvatures(hits, settings) * (settings.method == "path")
    for first, last, seed in zip(hits.firsts, hits.lasts, seeds, strict=True):
        *earlier, expected = reference.follow(hits.position_cm[first : last + 1], settings, seed)
        assert outputs["hits_used"][first:last].tolist() == [each.hits_used for each in earlier]
        found = {name: values[last] for name, values in outputs.items()}
        helix, sigmas = expected.helix, np.sqrt(expected.covariance.diagonal())
        dip = found["lambda_rad"] if "lambda_rad" in found else np.arctan(found["tan_lambda"])
        turn = (found["phi_turns"] - helix.phi_rad / (2 * np.pi) + 0.5) % 1 - 0.5
        apart = [found["curvature_per_cm"] - helix.curvature_per_cm, 2 * np.pi * turn]
        assert (np.abs([*apart, dip - helix.lambda_rad]) < 0.1 * sigmas[2:]).all()
        point = [found[axis] for axis in ("x_cm", "y_cm", "z_cm")]
        assert point == pytest.approx(helix.position_cm, abs=0.1 * sigmas[:2].max())
        scale, upper = np.outer(sigmas, sigmas), np.triu_indices(5)
        assert (
            np.abs(found["covariance"] - expected.covariance[upper]) < 0.02 * scale[upper]
        ).all()
        assert found["chi_square"] == pytest.approx(expected.chi_square, rel=0.01, abs=0.1)


@pytest.mark.parametrize("method", ["path", "kinematic"])
def test_a_track_owes_nothing_to_the_one_before(method):
    hits = simulate(replace(DIPPING, tracks=2))
    together, _ = run(FixedExecutor, Settings(method), hits)
    alone, _ = run(FixedExecutor, Settings(method), hits.track(1))
    for name, values in alone.items():
        assert np.array_equal(together[name][hits.firsts[1] :], values), name


@pytest.mark.parametrize("sigma_cm", [0.03, 0.1, 4])
@pytest.mark.parametrize("spread_cm", [1, 10, 60, 600])
def test_hits_on_no_helix_at_all_overflow_nothing(spread_cm, sigma_cm):
    cloud_cm = np.random.default_rng(6).uniform(-spread_cm, spread_cm, (20_000, 3))
    hits = Hits(list(map(str, range(1000))), np.full(1000, 20), cloud_cm)
    _, executor = run(FixedExecutor, Settings("path", "hits", sigma_cm, sigma_cm), hits)
    assert not executor.overflows
    assert not executor.undefined


@pytest.mark.parametrize("method", ["path", "kinematic"])
def test_the_compiled_model_is_the_interpreter(method):
    model = track_model(method=method, stage="cauchy", hits=25, gate=12)
    scenario = model.scenario(0, 100)
    slow, fast = model.run(scenario, Interpreter), model.run(scenario, FixedExecutor)
    assert all(np.array_equal(slow[name], fast[name]) for name in slow)


def test_the_score_leaves_out_a_track_that_is_cut_short():
    model = track_model(hits=50)
    scenario = model.scenario(0, 1000)
    whole, cut = (
        model.score(part, model.run(part, FixedExecutor))
        for part in (scenario.head(950), scenario.head(953))
    )
    assert whole == cut
    assert 0.8 < whole["chi_square_per_degree"] < 1.2
