"""Signals that are zero on paper, in a proposal and in the search."""

import numpy as np
from scipy.signal import firwin

from fixed_point import (
    Design,
    Format,
    Model,
    Scenario,
    Stimuli,
    Tolerance,
    compare,
    kernel,
    propose_formats,
    tune,
)
from fixed_point.library import Estimate, sigma_points, unscented_transform, unscented_update

NOISE = Scenario({"x": np.random.default_rng(0).normal(0, 0.1, 1000)})


@kernel
def linear_ukf(k):
    x, p = k.state("mean", [0.1, 0]), k.state("p", np.diag([1e-3, 1e-2]), symmetric=True)
    sigma = sigma_points(k, "sigma", Estimate(x, p))
    moved = k.signal("moved", sigma.points @ np.array([[1, 0], [2**-6, 1]]))
    prior = unscented_transform(k, "prior", sigma, moved, k.parameter("q", [1e-5, 1e-4]))
    measured, noise = k.input("x"), k.parameter("r", 0.01)
    posterior = unscented_update(k, "posterior", prior, prior.points[:, :1], measured, noise)
    x.next, p.next = posterior.mean, posterior.covariance
    k.output("y", x.next)


@kernel
def half_band(k):
    past = k.state("past", np.zeros(14))
    line = np.concatenate([[k.input("x")], past])
    past.next = line[:-1]
    k.output("y", k.constant("h", firwin(15, 0.5)) @ line)


def tuned(subject):
    model = Model(subject, propose_formats(subject, NOISE))
    found = tune(model, Stimuli.from_one("noise", NOISE), Tolerance(sqnr_db=50))
    assert found.passed
    return found.formats


def test_a_linear_unscented_filter_gets_a_proposal_that_runs():
    result = compare(Design(linear_ukf, propose_formats(linear_ukf, NOISE)), NOISE)
    assert result.overflows == 0
    assert result.signals["y_0"].sqnr_db > 80


def test_its_zero_shift_does_not_force_long_words():
    assert max(fmt.width for fmt in tuned(linear_ukf).values()) <= 24


def test_a_half_band_filter_keeps_its_zeros_and_its_symmetry():
    design = Design(half_band, tuned(half_band))
    taps = [design.graph.signals[f"h_{at}"] for at in range(15)]
    values = [design.codes_of(tap)[0] * design.format_of(tap).lsb for tap in taps]
    assert values == values[::-1]
    assert values[1:7:2] == [0, 0, 0]


def test_a_small_difference_of_long_words_keeps_its_own_range():
    @kernel
    def interval(k):
        k.output("y", k.input("stop") - k.input("start"))

    stamps = Scenario({"start": np.array([1e9]), "stop": np.array([1e9 + 1e-3])})
    given = dict.fromkeys(["start", "stop"], Format(56, 24))
    assert propose_formats(interval, stamps, given=given)["y"].max_value < 0.01
