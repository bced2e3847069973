"""Keysight 33500 and 33600 generators with two channels, after the Trueform operating guide."""

from functools import cached_property

from hil.drivers.driver import Identity
from hil.drivers.scpi import Scpi
from hil.drivers.waveform.capabilities import WaveformGenerator, Waveforms

_MODELS = r"(?:Agilent|Keysight) Technologies,33[56][12][02][AB],"
_NAME = "BITTRUE"
_UPLOAD_S = 30.0


class Keysight33500(WaveformGenerator):
    twin = "hil.virtual.waveform.generators:Keysight33500Twin"
    channels, full_scale_code, point_limits = 2, 32767, (8, 65536)
    timeout_s = 5.0

    @cached_property
    def _scpi(self) -> Scpi:
        return Scpi(self.link, _MODELS)

    def identify(self) -> Identity:
        return self._scpi.identify()

    def prepare(self) -> None:
        self._scpi.take_errors()

    def play(self, waveforms: Waveforms, rate_hz: float) -> None:
        lists = self.code_lists(waveforms)
        self._scpi.set("OUTP1 0", "OUTP2 0")
        for channel, codes in enumerate(lists, 1):
            source = f"SOUR{channel}"
            self._scpi.set(f"{source}:DATA:VOL:CLE")
            self._scpi.write(f"{source}:DATA:ARB:DAC {_NAME}, {codes}")
            self._scpi.ask("*OPC?", _UPLOAD_S)
            self._scpi.set(f"{source}:FUNC:ARB {_NAME}")
            self._scpi.set(f"{source}:FUNC:ARB:FILT NORM", f"{source}:FUNC:ARB:SRAT {rate_hz:.12g}")
            self._scpi.set(
                f"{source}:FUNC ARB",
                f"OUTP{channel}:LOAD {self.options.load_ohm:g}",
                f"{source}:VOLT:UNIT VPP",
                f"{source}:VOLT:OFFS 0",
                f"{source}:VOLT {self.options.amplitude_vpp:g}",
            )
        # Each channel began when it was set up, so until now I and Q were out of step.
        self._scpi.set("FUNC:ARB:SYNC")
        self._scpi.set("OUTP1 1", "OUTP2 1")

    def switch_off(self) -> None:
        self._scpi.write("OUTP1 0")
        self._scpi.write("OUTP2 0")

    def is_on(self) -> bool:
        return self._scpi.flag("OUTP1?") or self._scpi.flag("OUTP2?")
