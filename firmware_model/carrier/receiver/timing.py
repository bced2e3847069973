"""From a sampled waveform to a sample for each symbol: matched filter, clock and interpolation.

The clock is found blind from the line at the symbol rate in the waveform's power, after Oerder
and Meyr, "Digital filter and square timing recovery". The carrier is left for the Kalman filter.
"""

from dataclasses import dataclass
from math import ceil, log, tau

import numpy as np
from scipy import fft, ndimage

from bittrue_support import InputError
from firmware_model.carrier.link.pulses import ROLL_OFF, root_raised_cosine
from firmware_model.carrier.modulation import Reals, Samples
from firmware_model.carrier.receiver.acquisition import NoLockError

MOST_WAVEFORM_SAMPLES = 1 << 23
_FEWEST_SYMBOLS = 512
_OVERSAMPLING = 4
_GROUP_SYMBOLS = 32
_SMOOTHED_GROUPS = 256
_MOST_CLOCK_ERROR = 2e-3
_MOST_OFFSET = 0.15
_FALSE_LINE_CHANCE = 1e-2
_EDGE_SYMBOLS = 8  # At each end, where the matched filter sees only part of a pulse.


@dataclass(frozen=True)
class Timed:
    symbols: Samples
    clock_error_ppm: float
    """How much faster the symbols came than the stated rates say."""


def recover_timing(
    waveform: Samples, samples_per_symbol: float, roll_off: float = ROLL_OFF, centre: float = 0.0
) -> Timed:
    """`centre` is where the signal lies, give or take the carrier offset, in symbol rates."""
    if not 0.05 <= roll_off <= 1:
        raise InputError(f"the roll-off must be 0.05 to 1, not {roll_off:g}")
    if not samples_per_symbol >= (fewest := 1 + roll_off + 2 * abs(centre)):
        raise InputError(
            f"{samples_per_symbol:.4g} samples a symbol are too few to recover the timing: "
            f"this signal needs {fewest:.3g}"
        )
    if (count := len(waveform) / samples_per_symbol) < _FEWEST_SYMBOLS:
        raise InputError(
            f"the waveform lasts {count:.0f} symbols, and timing recovery needs {_FEWEST_SYMBOLS}"
        )
    filtered, step = _filtered(waveform, samples_per_symbol, roll_off, centre)
    instants, clock_error = _symbol_instants(filtered, step)
    return Timed(ndimage.map_coordinates(filtered, [instants], mode="nearest"), 1e6 * clock_error)


def _filtered(
    waveform: Samples, samples_per_symbol: float, roll_off: float, centre: float
) -> tuple[Samples, float]:
    """The matched filter's output, and the symbols from one of its samples to the next."""
    size = fft.next_fast_len(len(waveform))
    symbols = size / samples_per_symbol
    spectrum = fft.fft(waveform - waveform.mean(), size)
    reach = min(ceil(symbols * ((1 + roll_off) / 2 + _MOST_OFFSET)), (size - 1) // 2)
    bins = np.arange(-reach, reach + 1)
    band = spectrum.take(bins + round(centre * symbols), mode="wrap")

    # A filter that is not centred on the signal would smear the symbols into one another.
    span = fft.next_fast_len(2 * len(band))
    shape = root_raised_cosine(bins / symbols, roll_off) ** 2
    fit = fft.irfft(fft.rfft(np.abs(band) ** 2, span) * fft.rfft(shape, span).conj(), span)
    shifts = np.arange(-(most := int(_MOST_OFFSET * symbols)), most + 1)
    offset_bins = shifts[fit[shifts].argmax()]

    resampled = np.zeros(fft.next_fast_len(ceil(_OVERSAMPLING * symbols)), np.complex128)
    resampled[bins] = band * root_raised_cosine((bins - offset_bins) / symbols, roll_off)
    kept = len(resampled) * len(waveform) // size
    return fft.ifft(resampled)[:kept] * (len(resampled) / size), symbols / len(resampled)


def _symbol_instants(filtered: Samples, step: float) -> tuple[Reals, float]:
    """The symbols' centres as fractional indices, and the clock's relative error."""
    length = _GROUP_SYMBOLS * _OVERSAMPLING
    power = np.abs(filtered[: len(filtered) // length * length].reshape(-1, length)) ** 2
    starts, within = np.arange(len(power)) * length, np.arange(length)
    line = (power - power.mean()) @ np.exp(-1j * tau * step * within)
    line *= np.exp(-1j * tau * step * starts)

    spectrum = np.abs(fft.fft(line, 8 * len(line))) ** 2
    errors = fft.fftfreq(len(spectrum), length * step)
    near = np.abs(errors) <= _MOST_CLOCK_ERROR
    peak = int((spectrum * near).argmax())
    noise = np.median(spectrum) / log(2)
    if not spectrum[peak] > noise * log(near.sum() / _FALSE_LINE_CHANCE):
        raise NoLockError(
            f"the waveform has no symbol clock within {_MOST_CLOCK_ERROR:.1%} of the stated rate"
        )
    middles = starts + (length - 1) / 2
    coarse_turns = errors[peak] * step * middles
    steadied = ndimage.uniform_filter1d(
        line * np.exp(-1j * tau * coarse_turns), _SMOOTHED_GROUPS, mode="constant"
    )
    clock_turns = step * middles + coarse_turns + np.unwrap(np.angle(steadied)) / tau
    rate = (clock_turns[-1] - clock_turns[0]) / (middles[-1] - middles[0])
    ends = np.array([0, len(filtered) - 1])
    end_turns = clock_turns[[0, -1]] + rate * (ends - middles[[0, -1]])
    whole = np.arange(ceil(end_turns[0]) + _EDGE_SYMBOLS, end_turns[1] - _EDGE_SYMBOLS)
    turns = np.r_[end_turns[0], clock_turns, end_turns[1]]
    return np.interp(whole, turns, np.r_[ends[0], middles, ends[1]]), float(rate / step - 1)
