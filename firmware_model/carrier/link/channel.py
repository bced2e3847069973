"""From random data to the receiver's samples, one for each symbol."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import isfinite, pi, sqrt, tau

import numpy as np

from bittrue_support import InputError
from firmware_model.carrier.link.fibre import Fibre
from firmware_model.carrier.link.pulses import matched, shape
from firmware_model.carrier.metrics import FEC_LIMIT_BER, q_from_ber_db, snr_over_osnr_db
from firmware_model.carrier.modulation import DifferentialCode, Labels, Modulation, Reals, Samples
from firmware_model.carrier.settings import Tuning, check_baud

MOST_FIBRE_SYMBOLS = 1 << 20
_CHUNK_SYMBOLS = 1 << 16
_FIBRE_OVERSAMPLING = 4
_ADC_FULL_SCALE_RMS = 2.0  # Of each of I and Q, against the RMS of the complex signal.


@dataclass(frozen=True)
class Link:
    """A coherent link. Without `fibre` it is back to back; without `osnr_db`, no noise is added.

    `linewidth_hz` is that of each of the two lasers. The starting phase comes from the seed.
    """

    modulation: Modulation = Modulation.QAM16
    baud: float = 10e9
    osnr_db: float | None = None
    linewidth_hz: float = 100e3
    offset_hz: float = 0.0
    drift_hz_per_s: float = 0.0
    adc_bits: int | None = 8
    differential: bool = False
    fibre: Fibre | None = None

    def __post_init__(self) -> None:
        check_baud(self.baud)
        if not 0 <= self.linewidth_hz < self.baud:
            raise InputError(
                f"the linewidth must be from 0 to the symbol rate, not {self.linewidth_hz:g} Hz"
            )
        if not (abs(self.offset_hz) <= self.baud / 2 and isfinite(self.drift_hz_per_s)):
            raise InputError("the offset must be within half the symbol rate, and its drift finite")
        if self.osnr_db is not None and not -100 <= self.osnr_db <= 100:
            raise InputError(f"the OSNR must be -100 to 100 dB, not {self.osnr_db:g}")
        if self.adc_bits is not None and not 2 <= self.adc_bits <= 24:
            raise InputError(f"the ADC must have 2 to 24 bits, not {self.adc_bits}")

    @property
    def tuning(self) -> Tuning:
        """A filter's settings from the lasers' data sheets."""
        return Tuning.from_hertz(self.baud, self.linewidth_hz)

    @property
    def loaded_noise_power(self) -> float:
        """The added noise within the symbol rate, for a signal of unit power."""
        if self.osnr_db is None:
            return 0.0
        return float(10 ** (-(self.osnr_db + snr_over_osnr_db(self.baud)) / 10))


@dataclass(frozen=True)
class Transmission:
    """The labels of the points that were sent, and the samples that arrived."""

    sent: Labels
    received: Samples


def fec_limit_osnr_db(link: Link) -> float:
    """What a receiver that knew the carrier would need."""
    return q_from_ber_db(link.modulation, FEC_LIMIT_BER) - snr_over_osnr_db(link.baud)


def transmit(link: Link, symbols: int, seed: int) -> Transmission:
    """A whole run in memory."""
    parts = list(transmit_chunks(link, symbols, seed))
    return Transmission(
        np.concatenate([part.sent for part in parts]),
        np.concatenate([part.received for part in parts]),
    )


def transmit_chunks(link: Link, symbols: int, seed: int) -> Iterator[Transmission]:
    """A run in pieces. One seed gives the same data, lasers and noise shape at every OSNR."""
    if link.fibre and symbols > MOST_FIBRE_SYMBOLS:
        raise InputError(
            f"a run through fibre has at most {MOST_FIBRE_SYMBOLS:,} symbols, not {symbols:,}"
        )
    data, lasers, noise = np.random.default_rng(seed).spawn(3)
    code = DifferentialCode(link.modulation)
    phase_rad = lasers.uniform(0, tau)
    size = symbols if link.fibre else _CHUNK_SYMBOLS
    for first in range(0, symbols, size):
        count = min(size, symbols - first)
        sent = data.integers(1 << link.modulation.bits, size=count, dtype=np.uint8)
        sent = code.encode(sent) if link.differential else sent
        field = link.modulation.points[sent]
        if link.fibre:
            field = _through_fibre(field, link, link.fibre, lasers) * np.exp(1j * phase_rad)
        else:
            walk_rad = phase_rad + laser_phase_rad(2 * link.linewidth_hz / link.baud, count, lasers)
            field, phase_rad = field * np.exp(1j * walk_rad), walk_rad[-1]
        field *= offset_rotation(link, np.arange(first, first + count) / link.baud)
        field += white_noise(link.loaded_noise_power, count, noise)
        power = float(np.mean(np.abs(field) ** 2)) if link.fibre else 1 + link.loaded_noise_power
        yield Transmission(sent, _digitise(field / sqrt(power), link.adc_bits))


def laser_phase_rad(linewidth: float, count: int, random: np.random.Generator) -> Reals:
    """A Wiener process, for a linewidth given as a fraction of the sample rate."""
    return np.cumsum(random.normal(0, sqrt(2 * pi * linewidth), count))


def offset_rotation(link: Link, time_s: Reals) -> Samples:
    turns = (link.offset_hz + link.drift_hz_per_s * time_s / 2) * time_s
    return np.asarray(np.exp(1j * tau * (turns - np.floor(turns))))


def white_noise(power: float, count: int, random: np.random.Generator) -> Samples:
    return random.normal(0, sqrt(power / 2), 2 * count).view(np.complex128)


def _through_fibre(
    symbols: Samples, link: Link, fibre: Fibre, random: np.random.Generator
) -> Samples:
    rate_hz = link.baud * _FIBRE_OVERSAMPLING

    def beat_with_laser(waveform: Samples) -> Samples:
        walk_rad = laser_phase_rad(link.linewidth_hz / rate_hz, len(waveform), random)
        # The waveform is a loop, so the phase must end where it began.
        walk_rad -= np.linspace(0, walk_rad[-1], len(walk_rad))
        return np.asarray(waveform * np.exp(1j * walk_rad))

    launched = beat_with_laser(shape(symbols, _FIBRE_OVERSAMPLING))
    detected = beat_with_laser(fibre.propagate(launched, rate_hz, random))
    return matched(fibre.compensate(detected, rate_hz), _FIBRE_OVERSAMPLING)


def _digitise(samples: Samples, bits: int | None) -> Samples:
    if bits is None:
        return samples
    half_range = 1 << (bits - 1)
    step = _ADC_FULL_SCALE_RMS / half_range
    codes = np.clip(np.rint(samples.view(np.float64) / step), -half_range, half_range - 1)
    return np.asarray(codes * step).view(np.complex128)
