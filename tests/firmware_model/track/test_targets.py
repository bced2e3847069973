import numpy as np
import pytest

from firmware_model.track import Settings, Toy, fit_tracks, simulate, track_model
from hil.mcu import McuExecutor
from rtl_tests import RtlExecutor, verify_rtl

OUTLIERS = {"stage": "cauchy", "hits": 40, "gate": 12, "curvature_wander": 0.05}


@pytest.mark.parametrize("target", [RtlExecutor, McuExecutor])
def test_a_fit_on_the_target_is_the_models_bit_for_bit(target):
    hits = simulate(Toy("cauchy", tracks=8, hits=40))
    settings = Settings(sigma_yz_cm=0.3, gate=12, curvature_wander=0.05)
    found, expected = fit_tracks(hits, settings, target).states, fit_tracks(hits, settings).states
    assert np.isfinite(expected.chi_square).sum() >= 6
    assert np.array_equal(found.helix.rows, expected.helix.rows, equal_nan=True)
    assert np.array_equal(found.covariance, expected.covariance, equal_nan=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "multipliers"),
    [(OUTLIERS, None), (OUTLIERS, 4), ({"method": "kinematic"}, 8)],
    ids=["parallel", "shared", "kinematic"],
)
def test_the_rtl_passes_the_whole_bench(options, multipliers):
    model = track_model(**options)
    verify_rtl(model.design, model.scenario(0, 10_000), multipliers=multipliers).require()


@pytest.mark.slow
@pytest.mark.parametrize("options", [("--core", "m0plus"), ("--set", "method=kinematic")], ids=str)
def test_the_firmware_passes_verify(bittrue, options):
    done = bittrue("verify", "track", "--on", "mcu", "--steps", 1000, "--json", *options)
    assert (done.status, done.json["mismatches"]) == (0, 0)
