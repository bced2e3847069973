"""Keysight Infiniium oscilloscopes, after their programmer's guide."""

from functools import cached_property
from math import ceil

import numpy as np

from hil.drivers.driver import Identity
from hil.drivers.scpi import Scpi
from hil.drivers.waveform.capabilities import Capture, Oscilloscope
from hil.drivers.waveform.transfer import read_block, read_preamble

# InfiniiVision models (DSO-X 3034A) are left out on purpose: their preamble differs.
_MODELS = r"(?:Agilent|Keysight) Technologies,(?:(?:DSO|MSO|DSA)(?:[SVZ9]|X9)|[EMU]XR)"
_WORD_FORMAT = 2
_MOST_POINTS = 1 << 25


class KeysightInfiniium(Oscilloscope):
    twin = "hil.virtual.waveform.scopes:KeysightInfiniiumTwin"
    timeout_s = 10.0

    @cached_property
    def _scpi(self) -> Scpi:
        return Scpi(self.link, _MODELS, error_query=":SYST:ERR? STR")

    def identify(self) -> Identity:
        return self._scpi.identify()

    def prepare(self) -> None:
        self._scpi.write(":SYST:HEAD 0")  # Or every reply starts with its query.
        self._scpi.take_errors()
        self._scpi.set(":ACQ:MODE RTIM", ":ACQ:AVER 0", ":ACQ:INT 0", ":TRIG:SWE AUTO")
        self._scpi.set(":WAV:FORM WORD", ":WAV:BYT LSBF", ":WAV:STR 0")
        for channel in self.options.channels:
            name = f":CHAN{channel}"
            self._scpi.set(f"{name}:DISP 1", f"{name}:RANG {self.options.range_v:g}")
            self._scpi.set(f"{name}:OFFS 0")

    def capture(self, duration_s: float, rate_hz: float) -> Capture:
        self._scpi.set(f":ACQ:SRAT {rate_hz:.6g}")
        points = ceil(duration_s * self._scpi.number(":ACQ:SRAT?"))
        self._scpi.set(f":ACQ:POIN {points}")
        names = [f"CHAN{channel}" for channel in self.options.channels]
        self._scpi.write(f":DIG {','.join(names)}")
        self._scpi.ask("*OPC?", self.link.timeout_s + duration_s)
        rows = []
        for name in names:
            self._scpi.set(f":WAV:SOUR {name}")
            preamble = read_preamble(self.link, self._scpi, _WORD_FORMAT)
            if preamble.points > _MOST_POINTS:
                raise self.link.error(
                    f"holds {preamble.points:,} points; {points:,} were asked for"
                )
            codes = np.frombuffer(read_block(self.link, 2 * preamble.points), "<i2")
            rows.append(codes * preamble.y_step_v + preamble.y_origin)
        shared = min(map(len, rows))
        return Capture(np.array([row[:shared] for row in rows]), 1 / preamble.step_s)
