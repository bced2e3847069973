"""Blind estimates of frequency, phase, level and noise, from which the filter can start."""

from contextlib import suppress
from dataclasses import dataclass, replace
from math import log, log10, pi, sqrt, tau

import numpy as np
from scipy import fft

from bittrue_support import CheckError
from firmware_model.carrier.modulation import Modulation, Reals, Samples
from firmware_model.carrier.receiver.lock import without_spikes
from firmware_model.carrier.tracking import Carrier

ACQUISITION_SYMBOLS = 4096
FEWEST_SYMBOLS = 32
DC_SYMBOLS = 1 << 16
_CHANCE_DC = 3  # In standard deviations of the mean, which data alone passes once in 8,000.
_FIT_SYMBOLS = 1024
_SEGMENT_SYMBOLS = 64
_TEST_PHASES = np.arange(32) * (pi / 2 / 32)
_LEAST_SIGNAL_SHARE = 0.01
_FALSE_LINE_CHANCE = 1e-4  # Every silence between bursts is such a chance.
# Nats a symbol. The formats are closer than this only where noise blurs them into one another.
_CLEARLY_BETTER_FIT = 0.08


class NoLockError(CheckError):
    """The samples hold nothing to lock on."""

    def __str__(self) -> str:
        return f"no lock: {self.cause}"

    @property
    def cause(self) -> str:
        return str(self.args[0])


class WrongSignalError(NoLockError):
    """There is a carrier, but not with the modulation that was asked for."""


@dataclass(frozen=True)
class Acquisition:
    """`phase_turns` is that of the first sample, modulo a quarter turn; `frequency` is a fraction
    of the symbol rate; `signal_share` is the part of the power that is not noise; `dc`
    is to be taken off the samples."""

    phase_turns: float
    frequency: float
    signal_share: float
    dc: complex = 0

    @property
    def snr_db(self) -> float:
        return 10 * log10(self.signal_share / (1 - self.signal_share))

    def first_block(self, lanes: int, quarter_turns: int = 0) -> Carrier:
        middle_turns = self.phase_turns + self.frequency * (lanes - 1) / 2 + quarter_turns / 4
        return Carrier((middle_turns + 0.5) % 1 - 0.5, self.frequency)


@dataclass(frozen=True)
class _Fit:
    first_phase_rad: float
    signal_share: float
    log_likelihood: float


def acquire(samples: Samples, modulation: Modulation) -> Acquisition:
    """Finds a carrier within an eighth of the symbol rate, or raises `NoLockError`.

    The first `ACQUISITION_SYMBOLS` give the carrier, and all give the DC offset.
    """
    if len(samples) < FEWEST_SYMBOLS:
        raise NoLockError(f"the level holds for fewer than {FEWEST_SYMBOLS} symbols")
    head, dc = samples[:ACQUISITION_SYMBOLS], complex(samples.mean())
    spread = np.std(samples)
    if abs(dc) * sqrt(len(samples)) <= _CHANCE_DC * spread:
        return _acquire(head, modulation)
    # Unscrambled data on a steady carrier has a mean too, so the better fit decides.
    found = []
    with suppress(NoLockError):
        found.append(_acquire(head, modulation))
    try:
        found.append(replace(_acquire(head - dc, modulation), dc=dc))
    except NoLockError:
        if not found or abs(dc) > spread / 2:
            raise
    return max(found, key=lambda each: each.signal_share)


def _acquire(samples: Samples, modulation: Modulation) -> Acquisition:
    head = without_spikes(samples[:_FIT_SYMBOLS])
    power = np.vdot(head, head).real / len(head)
    if power == 0:
        raise NoLockError("the samples are all zero, or constant")
    if abs(head @ head) > 0.9 * power * len(head):
        raise WrongSignalError("the samples lie on a line, as when I or Q is missing")
    frequency = fourth_power_frequency(samples)
    head = head / sqrt(power) * np.exp(-1j * tau * frequency * np.arange(len(head)))
    _check_is_modulated(head)
    fits = {candidate: _fit(head, candidate) for candidate in Modulation}
    best = max(fits, key=lambda candidate: fits[candidate].log_likelihood)
    fit = fits[modulation]
    if fits[best].log_likelihood - fit.log_likelihood > _CLEARLY_BETTER_FIT + 10 / len(head):
        raise WrongSignalError(f"the samples look like {best}, not {modulation}")
    return Acquisition(fit.first_phase_rad / tau, frequency, fit.signal_share)


def fourth_power_frequency(samples: Samples) -> float:
    """The carrier's frequency over the sample rate, from the line at four times it."""
    magnitude = np.abs(samples)
    # Four times the angle at twice the magnitude's power: one large sample cannot bury the line.
    weight = np.minimum(magnitude / (magnitude.mean() or 1), 2) ** 2
    folded = weight * np.exp(4j * np.angle(samples))
    spectrum = np.abs(fft.fft(folded, fft.next_fast_len(4 * len(samples)))) ** 2
    peak = int(spectrum.argmax())
    if not spectrum[peak] > spectrum.mean() * log(len(samples) / _FALSE_LINE_CHANCE):
        raise NoLockError("the fourth power of the samples has no spectral line")
    before, top, after = np.sqrt(spectrum.take([peak - 1, peak, peak + 1], mode="wrap"))
    position = (peak + (after - before) / (2 * (2 * top - before - after))) / len(spectrum)
    return float((position + 0.5) % 1 - 0.5) / 4


def _check_is_modulated(samples: Samples) -> None:
    likeness = abs(np.vdot(samples[:-1], samples[1:])) / len(samples)
    if likeness > 0.6:
        raise WrongSignalError(
            "each sample follows from the one before, as in a bare tone, or in a waveform with "
            "several samples a symbol whose sample rate was not given"
        )


def _fit(samples: Samples, modulation: Modulation) -> _Fit:
    """Searches each short segment's phase, then fits the level and the noise of all together."""
    length = min(_SEGMENT_SYMBOLS, len(samples))
    segments = samples[: len(samples) // length * length].reshape(-1, 1, length)
    turned = segments * np.exp(-1j * _TEST_PHASES)[:, None]
    decided = modulation.nearest(turned)
    best = (np.abs(turned - decided) ** 2).sum(axis=2).argmin(axis=1)
    agreement = (segments[:, 0] * decided[np.arange(len(best)), best].conj()).sum(axis=1)
    phases_rad = np.angle(agreement)
    aligned = (segments[:, 0] * np.exp(-1j * phases_rad)[:, None]).ravel()
    return _Fit(float(phases_rad[0]), *_fit_mixture(aligned.view(np.float64), modulation))


def _fit_mixture(values: Reals, modulation: Modulation) -> tuple[float, float]:
    """Expectation-maximisation, which unlike hard decisions does not flatter a noisy signal."""
    levels = np.unique(modulation.points.real)[:, None]
    amplitude, variance = 1.0, modulation.half_spacing**2 / 4
    for _ in range(12):
        weights = np.exp(-((values - amplitude * levels) ** 2) / (2 * variance)) + 1e-30
        density = weights.mean(axis=0) / sqrt(tau * variance)
        weights /= weights.sum(axis=0)
        amplitude = (weights * levels * values).sum() / (weights * levels**2).sum()
        variance = (weights * (values - amplitude * levels) ** 2).sum() / len(values) + 1e-6
    share = amplitude**2 / (amplitude**2 + 2 * variance)
    return max(share, _LEAST_SIGNAL_SHARE), 2 * float(np.log(density).mean())
