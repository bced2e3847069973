"""Virtual waveform generators. Channel 1 drives the link's I, and channel 2 its Q."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from firmware_model.carrier.modulation import Reals
from hil.virtual.scpi import Handler, ScpiError, ScpiTwin, choice, number, only, switch
from hil.virtual.waveform.link import CoherentLink, Drive
from hil.virtual.world import Wiring

_MOST_POINTS = 65536
_SET_UP_S = 0.0123  # From one channel's start to the other's.


class _GeneratorTwin(ScpiTwin):
    world_type = CoherentLink
    error_format = '{:+d},"{}"'

    def _level_commands(self, drive: Drive, source: str, output: str) -> dict[str, Handler]:
        def check(low: float, high: float, text: str) -> None:
            number(text, low, high)

        return {
            f"{source}VOLTage": lambda text: setattr(
                drive, "amplitude_vpp", number(text, 0.01, 10)
            ),
            f"{source}VOLTage?": lambda: f"{drive.amplitude_vpp:+.15E}",
            f"{source}VOLTage:UNIT": only("VPP"),
            f"{source}VOLTage:OFFSet": partial(check, 0, 0),
            f"{output}:LOAD": partial(check, 1, 10_000),
            output: lambda text: setattr(drive, "on", switch(text)),
            f"{output}?": lambda: str(int(drive.on)),
        }


class Keysight33500Twin(_GeneratorTwin):
    identity = "Agilent Technologies,33522B,MY00000001,4.00-1.19-2.00-58-00"

    def __init__(self, wiring: Wiring) -> None:
        self._memories: tuple[dict[str, Reals], ...] = ({}, {})
        self._starts = 0
        super().__init__(wiring)

    def commands(self) -> Mapping[str, Handler]:
        link = self.wiring.world
        return {
            **self._channel(link.in_phase, self._memories[0], "[SOURce[1]:]", "OUTPut[1]"),
            **self._channel(link.quadrature, self._memories[1], "SOURce2:", "OUTPut2"),
        }

    def _channel(
        self, drive: Drive, memory: dict[str, Reals], source: str, output: str
    ) -> dict[str, Handler]:
        def store(name: str, *codes: str) -> None:
            if name.upper() in memory:
                raise ScpiError(786, "Specified arb waveform already exists")
            memory[name.upper()] = _shape(codes, 32767, 8)

        def select(name: str) -> None:
            if name.upper() not in memory:
                raise ScpiError(785, "Specified arb waveform does not exist")
            drive.shape = memory[name.upper()]

        def start(function: str) -> None:
            drive.playing = choice(function, "ARBitrary", "SINusoid") == "ARB"
            self._starts += 1
            drive.start_s = self._starts * _SET_UP_S

        def set_rate(text: str) -> None:
            drive.rate_hz = number(text, 1e-6, 250e6)

        return {
            f"{source}DATA:VOLatile:CLEar": lambda: memory.clear(),
            f"{source}DATA:ARBitrary:DAC": store,
            f"{source}FUNCtion": start,
            f"{source}FUNCtion:ARBitrary": select,
            f"{source}FUNCtion:ARBitrary:FILTer": only("NORMal"),
            f"{source}FUNCtion:ARBitrary:SRATe": set_rate,
            f"{source}FUNCtion:ARBitrary:SRATe?": lambda: f"{drive.rate_hz:+.15E}",
            f"{source}FUNCtion:ARBitrary:SYNChronize": self._synchronise,
            **self._level_commands(drive, source, output),
        }

    def _synchronise(self) -> None:
        self.wiring.world.in_phase.start_s = self.wiring.world.quadrature.start_s = 0.0


class Agilent33220aTwin(_GeneratorTwin):
    identity = "Agilent Technologies,33220A,MY00000001,2.02-2.02-22-2"

    def __init__(self, wiring: Wiring) -> None:
        self._drive: Drive = wiring.world.in_phase
        self._volatile: Reals | None = None
        self._frequency_hz = 1e3
        super().__init__(wiring)

    def commands(self) -> Mapping[str, Handler]:
        return {
            "DATA:DAC": self._store,
            "FUNCtion:USER": self._select,
            "FUNCtion": self._start,
            "FREQuency": self._set_frequency,
            **self._level_commands(self._drive, "", "OUTPut"),
        }

    def _store(self, name: str, *codes: str) -> None:
        choice(name, "VOLATILE")
        self._volatile = _shape(codes, 8191, 1)

    def _select(self, name: str) -> None:
        if name.upper() != "VOLATILE" or self._volatile is None:
            raise ScpiError(785, "Specified arb waveform does not exist")
        self._drive.shape = self._volatile
        self._drive.rate_hz = self._frequency_hz * len(self._volatile)

    def _start(self, function: str) -> None:
        self._drive.playing = choice(function, "USER", "SINusoid") == "USER"

    def _set_frequency(self, text: str) -> None:
        self._frequency_hz = number(text, 1e-6, 6e6)
        self._drive.rate_hz = self._frequency_hz * len(self._drive.shape)


def _shape(codes: Sequence[str], full_scale: int, fewest: int) -> Reals:
    if not fewest <= len(codes) <= _MOST_POINTS:
        raise ScpiError(-222, "Data out of range")
    return np.array([number(code, -full_scale, full_scale) for code in codes]) / full_scale
