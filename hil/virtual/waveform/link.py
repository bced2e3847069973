"""The simulated link from a generator's I and Q to a scope's: modulator, lasers and noise."""

from dataclasses import dataclass, field
from math import sqrt, tau
from pathlib import Path

import numpy as np
from pydantic import Field
from scipy import fft

from firmware_model.carrier.link.channel import laser_phase_rad, white_noise
from firmware_model.carrier.modulation import Reals, Samples
from hil.clock import Clock
from hil.virtual.world import World

_FLOOR_NOISE_V = 3e-4
_UPSAMPLING = 16


@dataclass
class Drive:
    """One channel of a generator, which loops `shape` from `start_s` on."""

    shape: Reals = field(default_factory=lambda: np.zeros(2))
    rate_hz: float = 40e3
    amplitude_vpp: float = 0.1
    start_s: float = 0.0
    playing: bool = False
    on: bool = False

    def volts(self, time_s: Reals) -> Reals:
        """The output after an ideal reconstruction filter."""
        if not (self.on and self.playing):
            return np.zeros(len(time_s))
        fine = fft.irfft(fft.rfft(self.shape), _UPSAMPLING * len(self.shape)) * _UPSAMPLING
        place = (time_s - self.start_s) * self.rate_hz * _UPSAMPLING % len(fine)
        shape = np.interp(place, np.arange(len(fine) + 1), np.r_[fine, fine[0]])
        return np.asarray(self.amplitude_vpp / 2 * shape)


class CoherentLink(World):
    """The defaults scale the paper's link from 10 GBd to 5 MBd, which these generators reach."""

    class Options(World.Options):
        snr_db: float = Field(17.0, ge=-50, le=100)
        """Like an OSNR, against the noise in a reference bandwidth."""
        reference_bandwidth_hz: float = Field(5e6, gt=0, le=1e12)
        linewidth_hz: float = Field(50.0, ge=0, le=1e9)
        """Of each of the two lasers."""
        offset_hz: float = Field(150e3, ge=-1e12, le=1e12)
        clock_error_ppm: float = Field(20.0, ge=-1e5, le=1e5)
        """How much faster the generator's clock runs than the scope's."""
        gain: float = Field(1.0, ge=0, le=1000)

    options: Options
    section = "link"

    def __init__(self, options: Options, clock: Clock, seed: int, folder: Path) -> None:
        super().__init__(options, clock, seed, folder)
        self.in_phase, self.quadrature = Drive(), Drive()
        self._random = np.random.default_rng(seed)

    def receive(self, count: int, rate_hz: float) -> Samples:
        """What a scope would sample, from some moment on."""
        options, random = self.options, self._random
        time_s = np.arange(count) / rate_hz
        sent_s = random.uniform() + time_s * (1 + 1e-6 * options.clock_error_ppm)
        signal = options.gain * (self.in_phase.volts(sent_s) + 1j * self.quadrature.volts(sent_s))
        phase_rad = laser_phase_rad(2 * options.linewidth_hz / rate_hz, count, random)
        phase_rad += tau * (random.uniform() + options.offset_hz * time_s)
        density = np.mean(np.abs(signal) ** 2) / options.reference_bandwidth_hz
        noise_v = sqrt(density * rate_hz * 10 ** (-options.snr_db / 10) + _FLOOR_NOISE_V**2)
        return np.asarray(signal * np.exp(1j * phase_rad) + white_noise(noise_v**2, count, random))
