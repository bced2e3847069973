"""Agilent 33220A generator, after its user's guide. It has one channel."""

from functools import cached_property

from hil.drivers.driver import Identity
from hil.drivers.scpi import Scpi
from hil.drivers.waveform.capabilities import WaveformGenerator, Waveforms

_UPLOAD_S = 60.0
_DAC_RATE_HZ = 50e6


class Agilent33220a(WaveformGenerator):
    twin = "hil.virtual.waveform.generators:Agilent33220aTwin"
    channels, full_scale_code, point_limits = 1, 8191, (2, 65536)
    timeout_s = 5.0

    @cached_property
    def _scpi(self) -> Scpi:
        return Scpi(self.link, "Agilent Technologies,33220A,")

    def identify(self) -> Identity:
        return self._scpi.identify()

    def prepare(self) -> None:
        self._scpi.take_errors()

    def play(self, waveforms: Waveforms, rate_hz: float) -> None:
        (codes,) = self.code_lists(waveforms)
        if rate_hz > _DAC_RATE_HZ:
            # It would not refuse: it would skip points.
            raise self.link.error(f"plays {_DAC_RATE_HZ:g} points a second, not {rate_hz:g}")
        self._scpi.set("OUTP OFF")
        self._scpi.write(f"DATA:DAC VOLATILE, {codes}")
        self._scpi.ask("*OPC?", _UPLOAD_S)
        self._scpi.set("FUNC:USER VOLATILE", f"FREQ {rate_hz / waveforms.shape[1]:.12g}")
        self._scpi.set(
            "FUNC USER",
            f"OUTP:LOAD {self.options.load_ohm:g}",
            "VOLT:UNIT VPP",
            "VOLT:OFFS 0",
            f"VOLT {self.options.amplitude_vpp:g}",
        )
        self._scpi.set("OUTP ON")

    def switch_off(self) -> None:
        self._scpi.write("OUTP OFF")

    def is_on(self) -> bool:
        return self._scpi.flag("OUTP?")
