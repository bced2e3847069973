import numpy as np
import pytest

from bittrue_support import InputError
from firmware_model.track import Toy, simulate, track_model
from firmware_model.track.simulation import MUON_GEV


def test_the_talks_helix_is_as_its_equations_say():
    x, y, z = simulate(Toy("fixed-step", tracks=1, talk_helix=True)).position_cm.T
    radius = 1 / 0.014
    phi = 6 + x / (radius * np.tan(-0.05))
    assert np.diff(x) == pytest.approx(0.04)
    assert y == pytest.approx(radius * (np.cos(6) - np.cos(phi)))
    assert z == pytest.approx(radius * (np.sin(phi) - np.sin(6)))


def test_random_steps_are_even_from_half_to_one_and_a_half():
    x = simulate(Toy("random-step", tracks=1, hits=2000, talk_helix=True)).position_cm[:, 0]
    assert np.quantile(np.diff(x), [0, 0.25, 1]) == pytest.approx([0.02, 0.03, 0.06], abs=1e-3)


@pytest.mark.parametrize("field_tesla", [0.5, -2])
def test_a_track_bends_as_the_lorentz_force_says(field_tesla):
    hits = simulate(Toy("fixed-step", tracks=20, hits=3, step_cm=0.1, field_tesla=field_tesla))
    before, at, after = hits.position_cm.reshape(20, 3, 3).transpose(1, 0, 2) / 100
    truth, step_m = hits.truth[hits.firsts], 0.001
    direction, bending = (after - before) / (2 * step_m), (after - 2 * at + before) / step_m**2
    per_momentum = 0.299792458 * truth.charge(field_tesla) / truth.p_gev(field_tesla)
    expected = per_momentum[:, None] * np.cross(direction, [field_tesla, 0, 0])
    assert bending == pytest.approx(expected, rel=1e-3, abs=1e-6)


@pytest.mark.parametrize(("stage", "median"), [("gaussian", 0.6745), ("cauchy", 1)])
def test_only_the_chosen_axes_are_smeared(stage, median):
    hits = simulate(Toy(stage, tracks=100, smear_cm=0.3, smear_axes="zx"))
    sizes = np.abs(hits.position_cm - hits.truth.position_cm)
    assert np.median(sizes, axis=0) == pytest.approx([0.3 * median, 0, 0.3 * median], rel=0.03)
    assert (sizes.max() > 100) == (stage == "cauchy")


def test_a_fast_muon_loses_energy_at_the_stated_rate_and_a_slow_one_stops():
    fast = simulate(Toy("energy-loss", tracks=1, hits=1001, step_cm=1, min_pt_gev=5))
    energy_gev = np.hypot(fast.truth.p_gev(0.5), MUON_GEV)
    assert energy_gev[0] - energy_gev[-1] == pytest.approx(0.025, rel=0.03)
    slow = simulate(Toy("energy-loss", tracks=5, max_pt_gev=0.05, max_lambda_rad=0))
    assert (slow.counts < 100).all()
    assert (np.diff(slow.track(0).truth.p_gev(0.5)) < 0).all()


def test_a_seed_gives_the_same_hits():
    first, again, other = (simulate(Toy(tracks=3), seed).position_cm for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stage": "landau"}, "stage must be one of fixed-step, "),
        ({"tracks": 10**6}, "with 200 hits, tracks must be from 1 to 50000"),
        ({"hits": 2.5}, "hits must be a whole number"),
        ({"smear_axes": "xw"}, 'smear_axes takes letters from "xyz"'),
        ({"field_tesla": 0}, "the size of the field in tesla must be from"),
        ({"sigma_yz_cm": float("nan")}, "sigma_yz_cm must be from"),
        ({"start": "talk"}, "the talk's start values go with the kinematic or standard method"),
        ({"smear": 1}, 'no option "smear"; did you mean "smear_cm"'),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(InputError, match=message):
        track_model(**options)
