"""What is fixed when a filter is built, and the noise levels that are set while it runs."""

from dataclasses import dataclass
from enum import StrEnum
from math import isfinite, pi, tau
from typing import Self

import numpy as np

from bittrue_support import InputError
from firmware_model.carrier.modulation import Modulation, Reals

FEWEST_LANES, MOST_LANES = 8, 256
START_PHASE_VARIANCE = 0.01
_START_FREQUENCY_SIGMA = 1e-4  # Of the symbol rate: what acquisition leaves on a short packet.
_MOST_BLOCK_VARIANCE = 0.5  # Decisions mean nothing once the phase moves 0.7 rad in a block.
_SNR_LIMITS_DB = (0.0, 35.0)


def check_baud(baud: float) -> None:
    if not (isfinite(baud) and baud > 0):
        raise InputError(f"the symbol rate must be a positive number, not {baud:g}")


class Filter(StrEnum):
    UKF = "carrier-ukf"
    LKF = "carrier-lkf"


class Observation(StrEnum):
    ALL_LANES = "all"
    MIDDLE = "middle"


@dataclass(frozen=True)
class Structure:
    """The choices that make a different circuit."""

    filter: Filter = Filter.UKF
    modulation: Modulation = Modulation.QAM16
    lanes: int = 44
    observation: Observation = Observation.ALL_LANES
    steady_gain: bool = False

    def __post_init__(self) -> None:
        if not FEWEST_LANES <= self.lanes <= MOST_LANES:
            raise InputError(
                f"a block has {FEWEST_LANES} to {MOST_LANES} symbols, not {self.lanes}"
            )
        if self.filter is Filter.LKF and self.observation is Observation.MIDDLE:
            raise InputError("only carrier-ukf can observe the middle sample")

    @property
    def offsets(self) -> Reals:
        """Each lane's distance from the block's midpoint in symbols, as in the paper's eq. 3."""
        return np.arange(1, self.lanes + 1, dtype=np.float64) - (self.lanes + 1) / 2

    @property
    def observed_lanes(self) -> range:
        middle = self.lanes // 2
        every = self.observation is Observation.ALL_LANES
        return range(self.lanes) if every else range(middle, middle + 1)

    @property
    def advance_per_tilt(self) -> float:
        """Turns the late lanes' phase errors less the early lanes' into an advance per block."""
        return self.lanes / float(np.abs(self.offsets).sum())

    @property
    def start_advance_variance(self) -> float:
        return (tau * self.lanes * _START_FREQUENCY_SIGMA) ** 2


@dataclass(frozen=True)
class Variances:
    """The filter's Q and R, in rad², for the phase and for its advance in a block, N·ω."""

    process: tuple[float, float]
    observation: tuple[float, float]


@dataclass(frozen=True)
class Tuning:
    """What the filter assumes of the carrier, relative to the symbol rate.

    `linewidth` is the sum of both lasers'. `frequency_walk` is the RMS step of the frequency from
    one symbol to the next: more follows a faster drift, and costs a little noise.
    """

    linewidth: float = 2e-5
    frequency_walk: float = 5e-7

    def __post_init__(self) -> None:
        if not (0 <= self.linewidth < 1 and 0 < self.frequency_walk < 1):
            raise InputError(
                "the linewidth must be zero or more, the frequency walk more than zero, "
                "and both less than the symbol rate"
            )

    @classmethod
    def from_hertz(
        cls, baud: float, linewidth_hz: float | None = None, frequency_walk_hz: float | None = None
    ) -> Self:
        """From the linewidth of each of two lasers. What is None keeps its default."""
        check_baud(baud)
        return cls(
            cls.linewidth if linewidth_hz is None else 2 * linewidth_hz / baud,
            cls.frequency_walk if frequency_walk_hz is None else frequency_walk_hz / baud,
        )

    def variances(self, structure: Structure, snr_db: float) -> Variances:
        lanes = structure.lanes
        phase_process = 2 * pi * self.linewidth * lanes
        advance_process = (tau * self.frequency_walk) ** 2 * lanes**3
        if max(phase_process, advance_process) > _MOST_BLOCK_VARIANCE:
            raise InputError(
                f"with a linewidth of {self.linewidth:.3g} and a frequency walk of "
                f"{self.frequency_walk:.3g} of the symbol rate, the phase is lost within a block "
                f"of {lanes} symbols; check the symbol rate, or use shorter blocks"
            )
        axis_noise = 0.5 * 10 ** (-float(np.clip(snr_db, *_SNR_LIMITS_DB)) / 10)
        tilt_noise = axis_noise * (lanes - lanes % 2) * structure.advance_per_tilt**2
        return Variances(
            (phase_process, advance_process),
            # Phase noise tilts a block too, and that tilt does not last.
            (axis_noise / len(structure.observed_lanes), tilt_noise + 4 / 3 * phase_process),
        )
