"""What procedures ask of a waveform generator and an oscilloscope, whatever their make."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator

from bittrue_support import InputError
from hil.drivers.capabilities import Output
from hil.drivers.driver import Driver

Waveforms = NDArray[np.float64]
"""A row for each channel."""


class WaveformGenerator(Output):
    class Options(Output.Options):
        amplitude_vpp: float = Field(0.5, ge=0.01, le=10)
        """Of a full-scale waveform, into the load."""
        load_ohm: float = Field(50, ge=1, le=10_000)

    options: Options
    roles = ("awg",)
    channels: ClassVar[int]
    full_scale_code: ClassVar[int]
    point_limits: ClassVar[tuple[int, int]]

    @abstractmethod
    def play(self, waveforms: Waveforms, rate_hz: float) -> None:
        """Loops the rows in step, one on each channel. Values are from -1 to 1."""

    def code_lists(self, waveforms: Waveforms) -> list[str]:
        """Each row as DAC codes between commas, once it is known to suit this generator."""
        fewest, most = self.point_limits
        if len(waveforms) != self.channels or not fewest <= waveforms.shape[1] <= most:
            raise InputError(
                f"{self.name} plays {self.channels} channels of {fewest} to {most:,} points, "
                f"not {len(waveforms)} of {waveforms.shape[1]:,}"
            )
        if not (np.abs(waveforms) <= 1).all():
            raise InputError(f"{self.name}: a waveform's values must be from -1 to 1")
        codes = np.rint(waveforms * self.full_scale_code).astype(int)
        return [", ".join(map(str, row)) for row in codes.tolist()]


@dataclass(frozen=True)
class Capture:
    volts: Waveforms
    rate_hz: float


class Oscilloscope(Driver):
    class Options(Driver.Options):
        channels: tuple[int, int] = (1, 2)
        """Where I and Q are plugged in."""
        range_v: float = Field(1.0, ge=0.01, le=80)
        """From the bottom of the screen to the top."""

        @field_validator("channels")
        @classmethod
        def _two_of_four(cls, channels: tuple[int, int]) -> tuple[int, int]:
            if len(set(channels) & {1, 2, 3, 4}) != 2:
                raise ValueError("must be two different channels from 1 to 4")
            return channels

    options: Options
    roles = ("scope",)

    @abstractmethod
    def capture(self, duration_s: float, rate_hz: float) -> Capture:
        """Records both channels at once, as near to this rate as the scope can."""
