"""Rigol DS1000Z oscilloscopes, after the MSO1000Z/DS1000Z programming guide."""

from functools import cached_property
from math import ceil

import numpy as np
from numpy.typing import NDArray

from hil.drivers.driver import Identity
from hil.drivers.scpi import Scpi
from hil.drivers.waveform.capabilities import Capture, Oscilloscope
from hil.drivers.waveform.transfer import Preamble, read_block, read_preamble

_BYTE_FORMAT = 0
_WINDOW_POINTS = 250_000
_TWO_CHANNEL_DEPTHS = (6_000, 60_000, 600_000, 6_000_000)
_DIVISIONS_ACROSS, _DIVISIONS_UP = 12, 8
_SCALES_S = [step * 10.0**power for power in range(-8, -1) for step in (1, 2, 5)]
_POLL_S, _MOST_POLLS = 0.1, 100


class RigolDs1000z(Oscilloscope):
    twin = "hil.virtual.waveform.scopes:RigolDs1000zTwin"
    timeout_s = 5.0

    @cached_property
    def _scpi(self) -> Scpi:
        return Scpi(self.link, r"RIGOL TECHNOLOGIES,(?:DS|MSO)1\d\d\dZ")

    def identify(self) -> Identity:
        return self._scpi.identify()

    def prepare(self) -> None:
        self._scpi.take_errors()
        # The memory depths on offer depend on how many channels are shown.
        for channel in range(1, 5):
            self._scpi.set(f":CHAN{channel}:DISP {int(channel in self.options.channels)}")
        for channel in self.options.channels:
            name, scale_v = f":CHAN{channel}", self.options.range_v / _DIVISIONS_UP
            self._scpi.set(f"{name}:PROB 1", f"{name}:VERN 1", f"{name}:SCAL {scale_v:g}")
            self._scpi.set(f"{name}:OFFS 0")
        self._scpi.set(":ACQ:TYPE NORM")

    def capture(self, duration_s: float, rate_hz: float) -> Capture:
        scale_s = next((s for s in _SCALES_S if s * _DIVISIONS_ACROSS >= duration_s), None)
        if scale_s is None:
            raise self.link.error(f"cannot take {duration_s:g} s in one sweep")
        wanted = rate_hz * scale_s * _DIVISIONS_ACROSS
        depth = next((d for d in _TWO_CHANNEL_DEPTHS if d >= wanted), _TWO_CHANNEL_DEPTHS[-1])
        # The depth can be set only while the scope runs, and read out only once it has stopped.
        self._scpi.set(":RUN", f":TIM:MAIN:SCAL {scale_s:g}", f":ACQ:MDEP {depth}")
        self._sweep_once()
        rows = []
        for channel in self.options.channels:
            self._scpi.set(f":WAV:SOUR CHAN{channel}", ":WAV:MODE RAW", ":WAV:FORM BYTE")
            preamble = read_preamble(self.link, self._scpi, _BYTE_FORMAT)
            points = min(preamble.points, depth, ceil(duration_s / preamble.step_s))
            rows.append(volts(self._fetch(points), preamble))
        return Capture(np.array(rows), 1 / preamble.step_s)

    def _sweep_once(self) -> None:
        self._scpi.set(":SING")
        for _ in range(_MOST_POLLS):
            self.link.clock.sleep_until(self.link.clock.now_s() + _POLL_S)
            status = self._scpi.ask(":TRIG:STAT?")
            if status == "STOP":
                return
            if status == "WAIT":
                self._scpi.set(":TFOR")
        raise self.link.error(f"did not finish its sweep; its trigger is {status[:20]!r}")

    def _fetch(self, points: int) -> NDArray[np.uint8]:
        data = b""
        for first in range(1, points + 1, _WINDOW_POINTS):
            last = min(first + _WINDOW_POINTS - 1, points)
            self._scpi.set(f":WAV:STAR {first}", f":WAV:STOP {last}")
            data += read_block(self.link, last - first + 1)
        return np.frombuffer(data, np.uint8)


def volts(codes: NDArray[np.uint8], preamble: Preamble) -> NDArray[np.float64]:
    return (codes.astype(np.float64) - preamble.y_origin - preamble.y_reference) * preamble.y_step_v
