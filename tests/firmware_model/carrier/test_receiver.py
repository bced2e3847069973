from dataclasses import replace

import numpy as np
import pytest

from bittrue_support import CheckError, InputError
from firmware_model.carrier import NoLockError, recover, required_osnr, tracker_on, transmit
from firmware_model.carrier.history import History
from firmware_model.carrier.link.channel import white_noise
from firmware_model.carrier.link.pulses import shape
from firmware_model.carrier.options import structure_and_link
from firmware_model.carrier.receiver.ambiguity import KnownSymbols
from firmware_model.carrier.receiver.timing import recover_timing
from fixed_point import FixedExecutor, FloatExecutor

STRUCTURE, LINK = structure_and_link(osnr_db=20)


def run(samples, structure=STRUCTURE, chunk=None, **options):
    chunks = np.array_split(samples, len(samples) // chunk) if chunk else [samples]
    stretches, sinks = [], options.pop("sinks", [])
    with tracker_on(FixedExecutor, structure) as tracker:
        result = recover(chunks, tracker, sinks=[stretches.append, *sinks], **options)
    return result, np.concatenate([stretch.at_unit_power for stretch in stretches])


def noise(count, seed=0):
    return white_noise(1, count, np.random.default_rng(seed))


@pytest.mark.parametrize("offset", [-0.12, -0.1, 0, 0.0371, 0.1, 0.12])
@pytest.mark.parametrize(
    "options", [{"modulation": "qpsk"}, {}, {"modulation": "64qam", "lanes": 8}], ids=str
)
def test_acquires_blind_at_any_offset_and_level(options, offset):
    structure, link = structure_and_link(offset_hz=offset * 10e9, **options)
    seed = round(1000 * abs(offset))
    sent = transmit(link, 20_000, seed)
    result, symbols = run(sent.received * 10.0 ** (50 * offset), structure, sent=sent.sent)
    assert (result.locked_share, result.acquisitions, result.cycle_slips) == (1, 1, 0)
    assert result.frequency == pytest.approx(offset, abs=1e-4)
    assert result.score.ber.value < 3.8e-3
    # The blind estimate counts some of the phase noise as noise, which shows at 64-QAM's SNR.
    assert -2 < result.snr_db - (link.osnr_db + 3.98) < 0.5
    assert np.mean(np.abs(symbols) ** 2) == pytest.approx(1, abs=0.02)


def test_follows_a_drift_and_a_fading_level():
    sent = transmit(replace(LINK, drift_hz_per_s=2e12), 200_000, seed=0)
    fading = np.linspace(1, 0.5, 200_000)
    result, _ = run(sent.received * fading, sent=sent.sent)
    assert (result.acquisitions, result.score.bit_errors) == (1, 0)
    assert result.frequency == pytest.approx(0.032, abs=1e-4)


@pytest.mark.parametrize("place", [100, 15_000])
def test_a_spike_costs_one_symbol(place):
    sent = transmit(LINK, 20_000, seed=0)
    sent.received[place] = 1000
    result, _ = run(sent.received, sent=sent.sent)
    assert result.locked_share == 1
    assert result.score.symbol_errors <= 1


@pytest.mark.parametrize("dc", [0.05, 1j, 8 - 3j])
def test_a_dc_offset_is_taken_off(dc):
    sent = transmit(LINK, 20_000, seed=0)
    clean, offset = (run(sent.received + it, sent=sent.sent)[0].score for it in (0, dc))
    assert offset.evm == pytest.approx(clean.evm, rel=0.02)


def test_the_mean_of_unscrambled_data_is_no_dc_offset():
    labels = np.random.default_rng(0).integers(16, size=5000, dtype=np.uint8)
    labels[::5] = 0
    result, _ = run(LINK.modulation.points[labels] + 0.03 * noise(5000), sent=labels)
    assert result.score.evm < 0.035


@pytest.mark.parametrize("silence", [64, 700, 5000])
@pytest.mark.parametrize(("floor", "dc"), [(0, 0), (0.1, 0), (0.1, 0.5)])
def test_bursts_are_recovered_from_their_first_symbol_to_their_last(silence, floor, dc):
    sent = transmit(LINK, 3 * silence + 1200, seed=0)
    on = np.repeat([0, 1, 0, 1, 0], [silence, 600, silence, 600, silence])
    samples = np.where(on, sent.received, floor * noise(len(on))) + dc
    result, _ = run(samples, sent=sent.sent, differential=True)
    assert result.acquisitions == 2
    assert result.locked_symbols == pytest.approx(1200, abs=4)
    assert result.score.evm < 0.1


def test_a_short_gap_is_tracked_through():
    sent = transmit(LINK, 4000, seed=0)
    sent.received[2000:2040] = 0
    result, _ = run(sent.received, sent=sent.sent)
    assert (result.acquisitions, result.locked_share, result.cycle_slips) == (1, 1, 0)
    assert result.score.symbol_errors <= 40


def test_the_result_does_not_depend_on_the_chunks():
    samples = np.r_[noise(3000), transmit(LINK, 50_001, seed=0).received]
    assert np.array_equal(run(samples)[1], run(samples, chunk=777)[1])


def test_acquires_again_after_an_outage_and_a_jump_in_frequency():
    link = replace(LINK, differential=True)
    first, second = (transmit(replace(link, offset_hz=hz), 60_000, seed=0) for hz in (3e8, -7e8))
    samples = np.r_[first.received[:20_000], noise(10_000), second.received[30_000:]]
    history = History(44)
    result, symbols = run(samples, sent=first.sent, differential=True, sinks=[history])
    assert result.acquisitions == 2
    assert len(symbols) == 60_000
    ((start, stop),) = history.outages
    assert (start, stop) == pytest.approx((20_000, 30_000), abs=1100)
    assert result.score.ber.value < 0.01  # The windows at the outage's two ends are partly noise.
    assert np.isnan(history.track[:, 0]).sum() == 1


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        (noise(100_000), "no spectral line"),
        (np.zeros(5000, complex), "all zero"),
        (transmit(LINK, 9000, 0).received.real + 0j, "I or Q is missing"),
        (np.exp(0.1j * np.arange(5000)), "bare tone"),
        (transmit(structure_and_link(modulation="qpsk", osnr_db=15)[1], 9000, 0).received, "qpsk"),
        (transmit(replace(LINK, linewidth_hz=1e8), 20_000, 0).received, ""),
    ],
    ids=["noise", "silence", "real", "tone", "other format", "wide lasers"],
)
def test_no_lock_says_why(samples, cause):
    with pytest.raises(NoLockError, match=f"no lock: .*{cause}"):
        run(samples)


def test_an_offset_out_of_range_is_not_taken_for_the_sent_data():
    sent = transmit(replace(LINK, offset_hz=2e9), 9000, seed=0)
    with pytest.raises(CheckError, match="do not match the sent ones"):
        run(sent.received, sent=sent.sent)


def slipping(differential=False):
    sent = transmit(replace(LINK, differential=differential), 40_000, seed=0)
    sent.received[25_000:] *= 1j
    return sent


def test_a_slip_is_counted_and_costs_its_errors():
    sent = slipping()
    result, _ = run(sent.received, sent=sent.sent)
    assert (result.cycle_slips, result.score.symbol_errors) == (1, 15_000)


def test_differential_coding_loses_one_symbol_to_a_slip():
    sent = slipping(differential=True)
    result, _ = run(sent.received, sent=sent.sent, differential=True)
    assert (result.cycle_slips, result.score.symbol_errors) == (1, 1)


@pytest.mark.parametrize("turn", [1, 1j, -1, -1j])
def test_a_header_fixes_the_quadrant(turn):
    sent = transmit(LINK, 9000, seed=0)
    points = LINK.modulation.points[sent.sent]
    _, symbols = run(sent.received * turn, known=KnownSymbols(points[5000:5032]))
    assert np.array_equal(LINK.modulation.labels(symbols), sent.sent)


def test_a_repeating_header_counts_and_mends_a_slip():
    labels = np.tile(np.random.default_rng(0).integers(16, size=1000, dtype=np.uint8), 30)
    points = LINK.modulation.points[labels]
    samples = points * np.exp(0.2j * np.arange(len(points))) + 0.05 * noise(len(points))
    samples[12_600:] *= -1j
    result, symbols = run(samples, known=KnownSymbols(points[:32], period=1000))
    assert result.cycle_slips == 1
    wrong = np.flatnonzero(LINK.modulation.labels(symbols) != labels)
    assert wrong.tolist() == list(range(12_600, 13_000))


def test_a_header_that_is_not_there_fails():
    with pytest.raises(CheckError, match="known symbols are not in"):
        run(
            transmit(LINK, 9000, seed=0).received,
            known=KnownSymbols(LINK.modulation.points[:32].repeat(3)),
        )


def test_swapped_i_and_q_are_named():
    sent = transmit(LINK, 9000, seed=0)
    with pytest.raises(CheckError, match="I and Q are swapped"):
        run(sent.received.conj(), sent=sent.sent)


def test_the_track_is_the_true_phase_in_bounded_memory():
    link = replace(LINK, offset_hz=9e8, osnr_db=None, adc_bits=None)
    sent, history = transmit(link, 1_000_000, seed=0), History(44)
    run(sent.received, sinks=[history])
    true_turns = np.unwrap(np.angle(sent.received / link.modulation.points[sent.sent])) / 2 / np.pi
    symbol, phase_turns, _ = history.track.T
    assert 10_000 < len(symbol) <= 20_000
    assert np.std(phase_turns - np.interp(symbol, np.arange(1_000_000), true_turns)) < 0.01


@pytest.mark.parametrize(
    ("samples_per_symbol", "clock_ppm", "offset"), [(1.6, 0, 0), (2, -300, 0.1), (7.3, 900, -0.08)]
)
def test_timing_is_recovered_at_any_rate(samples_per_symbol, clock_ppm, offset):
    labels = np.random.default_rng(0).integers(16, size=20_000, dtype=np.uint8)
    fine = shape(LINK.modulation.points[labels], 32)
    time = 0.37 + np.arange(19_000 * samples_per_symbol) / samples_per_symbol * (
        1 + clock_ppm / 1e6
    )
    waveform = np.interp(32 * time, np.arange(len(fine)), fine) * np.exp(2j * np.pi * offset * time)
    timed = recover_timing(waveform + 0.3, samples_per_symbol)
    assert timed.clock_error_ppm == pytest.approx(clock_ppm, abs=3)
    result, _ = run(timed.symbols, sent=labels)
    assert result.score.bit_errors == 0
    assert result.score.q_snr_db > 30


def test_timing_refuses_what_it_cannot_do():
    with pytest.raises(NoLockError, match="no symbol clock"):
        recover_timing(noise(40_000), 4)
    with pytest.raises(InputError, match="too few"):
        recover_timing(noise(40_000), 1.1)
    with pytest.raises(InputError, match="lasts 100 symbols"):
        recover_timing(noise(400), 4)


@pytest.mark.parametrize(
    ("symbols", "runs"), [(100_000, 4), pytest.param(1_000_000, 10, marks=pytest.mark.slow)]
)
@pytest.mark.parametrize(("modulation", "most_db"), [("qpsk", 0.3), ("16qam", 0.6)])
def test_penalty_at_the_fec_limit(modulation, most_db, symbols, runs):
    structure, link = structure_and_link(modulation=modulation)
    penalties = []
    for target in (FixedExecutor, FloatExecutor):
        with tracker_on(target, structure) as tracker:
            penalties.append(required_osnr(link, tracker, symbols=symbols, runs=runs).penalty_db)
    fixed, floating = penalties
    assert 0 < fixed.value < fixed.high < most_db
    assert fixed.value - floating.value < 0.05
