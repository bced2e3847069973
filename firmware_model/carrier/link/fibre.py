"""Amplified spans of fibre by the symmetric split-step method, in one polarisation."""

from dataclasses import dataclass
from math import isfinite, log, pi, sqrt

import numpy as np
from scipy import fft
from scipy.constants import Planck, speed_of_light

from bittrue_support import InputError
from bittrue_support.progress import progress
from firmware_model.carrier.modulation import Reals, Samples

_LASER_HZ = 193.1e12


@dataclass(frozen=True)
class Fibre:
    """The paper's 10 × 80 km, taken as standard single-mode fibre. Each amplifier makes up for
    the span before it."""

    launch_dbm: float = -4.0
    spans: int = 10
    span_km: float = 80.0
    loss_db_km: float = 0.2
    dispersion_ps_nm_km: float = 17.0
    nonlinearity_per_w_km: float = 1.3
    noise_figure_db: float = 5.0
    steps_per_span: int = 8

    def __post_init__(self) -> None:
        if not -60 <= self.launch_dbm <= 20:
            raise InputError(f"the launch power must be -60 to 20 dBm, not {self.launch_dbm:g}")
        if not 1 <= self.spans <= 200:
            raise InputError(f"a link has 1 to 200 spans, not {self.spans}")
        if not (self.span_km > 0 and 0 < self.loss_db_km * self.span_km <= 60):
            raise InputError("a span must have a length, and a loss of more than 0 up to 60 dB")
        if not (0 <= self.noise_figure_db <= 30 and 1 <= self.steps_per_span <= 1000):
            raise InputError("the noise figure must be 0 to 30 dB, and a span 1 to 1,000 steps")
        if not isfinite(self.dispersion_ps_nm_km + self.nonlinearity_per_w_km):
            raise InputError("the fibre's dispersion and nonlinearity must be finite")

    @property
    def launch_w(self) -> float:
        return float(1e-3 * 10 ** (self.launch_dbm / 10))

    @property
    def noise_w_per_hz(self) -> float:
        """One amplifier's spontaneous emission in the signal's polarisation."""
        gain = 10 ** (self.loss_db_km * self.span_km / 10)
        return float((10 ** (self.noise_figure_db / 10) * gain - 1) * Planck * _LASER_HZ / 2)

    def propagate(self, waveform: Samples, rate_hz: float, random: np.random.Generator) -> Samples:
        """The field after the last amplifier. Unit power stands for the launch power."""
        loss_per_km = self.loss_db_km * log(10) / 10
        # Steps of equal nonlinear phase: short where the light is strong, long in the tail.
        absorbed = np.linspace(
            0, -np.expm1(-loss_per_km * self.span_km), 2 * self.steps_per_span + 1
        )
        kicks_km = -np.log1p(-absorbed[1::2]) / loss_per_km
        kick_rad = self.nonlinearity_per_w_km * self.launch_w * absorbed[2] / loss_per_km
        phase_per_km = self._dispersion_rad_per_km(len(waveform), rate_hz)
        hops_km = np.diff(kicks_km, prepend=0, append=self.span_km)
        *hops, last_hop = (np.exp(1j * phase_per_km * hop_km) for hop_km in hops_km)
        noise_sigma = sqrt(self.noise_w_per_hz * rate_hz / self.launch_w * len(waveform) / 2)
        spectrum = fft.fft(waveform)
        with progress("Fibre spans", self.spans) as advance:
            for _ in range(self.spans):
                for hop in hops:
                    field = fft.ifft(spectrum * hop)
                    field *= np.exp(1j * kick_rad * (field.real**2 + field.imag**2))
                    spectrum = fft.fft(field)
                noise = random.normal(0, noise_sigma, 2 * len(waveform)).view(np.complex128)
                spectrum = spectrum * last_hop + noise
                advance(1)
        return np.asarray(fft.ifft(spectrum))

    def compensate(self, waveform: Samples, rate_hz: float) -> Samples:
        """Undoes the whole link's dispersion, as the receiver's static equaliser does."""
        phase = self._dispersion_rad_per_km(len(waveform), rate_hz) * self.spans * self.span_km
        return np.asarray(fft.ifft(fft.fft(waveform) * np.exp(-1j * phase)))

    def _dispersion_rad_per_km(self, count: int, rate_hz: float) -> Reals:
        dispersion_s_m_km = self.dispersion_ps_nm_km * 1e-3
        beta2_s2_km = -dispersion_s_m_km * speed_of_light / (2 * pi * _LASER_HZ**2)
        return np.asarray(beta2_s2_km / 2 * (2 * pi * fft.fftfreq(count, 1 / rate_hz)) ** 2)
