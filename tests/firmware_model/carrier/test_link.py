from dataclasses import replace
from math import pi

import numpy as np
import pytest

from bittrue_support import InputError
from firmware_model.carrier import Fibre, Link, Modulation, transmit
from firmware_model.carrier.link.pulses import matched, shape
from firmware_model.carrier.metrics import (
    FEC_LIMIT_BER,
    ber_interval,
    mean_interval,
    q_from_ber_db,
    theory_ber,
)
from firmware_model.carrier.modulation import DifferentialCode
from firmware_model.carrier.options import structure_and_link

CLEAN = Link(linewidth_hz=0, adc_bits=None)


def carrier_of(link, symbols=100_000):
    run = transmit(link, symbols, seed=1)
    return run.received / link.modulation.points[run.sent]


def aided_snr_db(link, symbols):
    run = transmit(link, symbols, seed=1)
    sent = link.modulation.points[run.sent]
    fitted = sent * np.vdot(sent, run.received) / np.vdot(sent, sent)
    return 20 * np.log10(np.linalg.norm(fitted) / np.linalg.norm(run.received - fitted))


@pytest.mark.parametrize("modulation", Modulation)
def test_points_have_unit_power_and_neighbours_differ_in_one_bit(modulation):
    points = modulation.points
    assert np.mean(np.abs(points) ** 2) == pytest.approx(1)
    first, second = np.nonzero(
        np.isclose(np.abs(points[:, None] - points), 2 * modulation.half_spacing)
    )
    assert set(np.bitwise_count(first ^ second)) == {1}
    assert modulation.labels(points).tolist() == list(range(len(points)))


@pytest.mark.parametrize("modulation", Modulation)
def test_differential_data_survives_a_slip_with_one_wrong_symbol(modulation):
    data = np.random.default_rng(0).integers(1 << modulation.bits, size=400, dtype=np.uint8)
    points = modulation.points[DifferentialCode(modulation).encode(data)]
    points[200:] *= 1j
    decoded = DifferentialCode(modulation).decode(modulation.labels(points))
    assert np.flatnonzero(decoded != data).tolist() == [200]


@pytest.mark.parametrize(("modulation", "q_db"), [("qpsk", 8.53), ("16qam", 15.19)])
def test_the_fec_limit_in_q(modulation, q_db):
    assert q_from_ber_db(Modulation(modulation), FEC_LIMIT_BER) == pytest.approx(q_db, abs=0.005)


@pytest.mark.parametrize(("modulation", "snr_db"), [("qpsk", 7), ("16qam", 8), ("64qam", 19)])
def test_loaded_noise_gives_the_ber_of_theory(modulation, snr_db):
    link = replace(CLEAN, modulation=Modulation(modulation), osnr_db=snr_db - 10 * np.log10(2.5))
    run = transmit(link, 200_000, seed=1)
    sent = link.modulation.points[run.sent]
    decided = link.modulation.labels(run.received / np.mean(run.received / sent))
    ber = np.bitwise_count(decided ^ run.sent).mean() / link.modulation.bits
    assert ber == pytest.approx(theory_ber(link.modulation, snr_db), rel=0.04)


def test_phase_noise_is_that_of_two_lasers_across_chunks():
    carrier = carrier_of(replace(CLEAN, linewidth_hz=100e3))
    steps = np.angle(carrier[1:] / carrier[:-1])
    assert steps.var() == pytest.approx(2 * pi * 200e3 / 10e9, rel=0.02)
    assert np.abs(steps).max() < 6 * steps.std()


def test_offset_and_drift():
    carrier = carrier_of(replace(CLEAN, offset_hz=1e8, drift_hz_per_s=1e12))
    frequency_hz = np.angle(carrier[1:] / carrier[:-1]) / (2 * pi) * 10e9
    assert frequency_hz[[0, -1]] == pytest.approx([1e8, 1.1e8], rel=1e-4)


def test_the_adc_has_its_number_of_levels():
    received = transmit(Link(osnr_db=0, adc_bits=4), 50_000, seed=1).received
    assert len(np.unique(received.real)) == 16


def test_pulses_have_no_interference_after_the_matched_filter():
    symbols = Modulation.QAM16.points[np.random.default_rng(0).integers(16, size=500)]
    assert matched(shape(symbols, 4), 4) == pytest.approx(symbols, abs=1e-12)


def test_a_weak_signal_has_the_osnr_of_the_textbook_link_budget():
    osnr_db = 58 - 15 - 16 - 5 - 10  # Launch power, span loss, noise figure, ten spans.
    snr_db = aided_snr_db(replace(CLEAN, fibre=Fibre(launch_dbm=-15)), 8192)
    assert snr_db == pytest.approx(osnr_db + 10 * np.log10(2.5), abs=0.2)


def test_the_split_step_keeps_a_fundamental_soliton():
    fibre = Fibre(0, spans=4, loss_db_km=1e-9, noise_figure_db=0, steps_per_span=40)
    width_s, beta2_s2_km = 40e-12, 21.75e-24
    time_s = (np.arange(1024) - 512) * 2e-12
    peak = np.sqrt(beta2_s2_km / (fibre.nonlinearity_per_w_km * width_s**2) / fibre.launch_w)
    pulse = peak / np.cosh(time_s / width_s) + 0j
    after = fibre.propagate(pulse, 5e11, np.random.default_rng(0))
    assert np.abs(after) == pytest.approx(np.abs(pulse), abs=0.01 * peak)
    faint = fibre.propagate(pulse / 10, 5e11, np.random.default_rng(0))
    assert np.abs(faint).max() < 0.7 * peak / 10


def test_a_strong_signal_is_distorted():
    low, high = (aided_snr_db(replace(CLEAN, fibre=Fibre(dbm)), 2048) for dbm in (-6, 4))
    assert high < low - 6


def test_intervals():
    assert ber_interval(0, 1000).high == pytest.approx(1 - 0.025**0.001)
    ten = ber_interval(10, 10**6)
    assert (ten.low, ten.high) == pytest.approx((4.795e-6, 18.39e-6), rel=1e-3)
    assert mean_interval([1, 2, 3]).high == pytest.approx(2 + 4.303 / 3**0.5, abs=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lane": 8}, 'no option "lane"; did you mean "lanes"'),
        ({"lanes": 7}, "a block has 8 to 256 symbols, not 7"),
        ({"lanes": "many"}, "lanes must be a valid integer"),
        ({"modulation": "8psk"}, "modulation must be 'qpsk', '16qam' or '64qam', not '8psk'"),
        ({"filter": "carrier-lkf", "observation": "middle"}, "only carrier-ukf"),
        ({"baud": float("nan")}, "symbol rate must be a positive number"),
        ({"launch_dbm": 40}, "launch power"),
        ({"span_km": 0}, "span"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        structure_and_link(**options)
