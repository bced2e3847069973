"""Root-raised-cosine pulses on periodic waveforms, filtered in the frequency domain."""

import numpy as np
from scipy import fft

from firmware_model.carrier.modulation import Reals, Samples

ROLL_OFF = 0.2


def root_raised_cosine(frequency: Reals, roll_off: float) -> Reals:
    """The response at frequencies given as fractions of the symbol rate."""
    into_slope = np.clip((np.abs(frequency) - (1 - roll_off) / 2) / roll_off, 0, 1)
    return np.asarray(np.cos(np.pi / 2 * into_slope))


def shape(symbols: Samples, oversampling: int, roll_off: float = ROLL_OFF) -> Samples:
    """A waveform with the symbols' mean power, which joins up when played in a loop."""
    spectrum = np.tile(fft.fft(symbols), oversampling) * oversampling
    frequency = fft.fftfreq(len(spectrum), 1 / oversampling)
    return np.asarray(fft.ifft(spectrum * root_raised_cosine(frequency, roll_off)))


def matched(waveform: Samples, oversampling: int, roll_off: float = ROLL_OFF) -> Samples:
    """The inverse of `shape`: a sample at the centre of each symbol."""
    response = root_raised_cosine(fft.fftfreq(len(waveform), 1 / oversampling), roll_off)
    return np.asarray(fft.ifft(fft.fft(waveform) * response)[::oversampling])
