"""HP, Agilent or Keysight 34401A multimeter, after its User's Guide."""

import math
from functools import cached_property
from typing import Literal

from pydantic import Field, field_validator

from hil.drivers.capabilities import Meter
from hil.drivers.driver import Identity, ReadingError
from hil.drivers.scpi import Scpi
from hil.transports import PortSettings

_LINE_CYCLES = (0.02, 0.2, 1, 10, 100)
_SECONDS_PER_LINE_CYCLE = 0.04  # At 50 Hz, doubled by autozero.
_ZERO_C_K = 273.15
_FUSE_A = 3.0
_OVER_RANGE = 1.2


class Keysight34401a(Meter):
    class Options(Meter.Options):
        nplc: float = 1
        range: float | Literal["auto"] = "auto"
        shunt_ohm: float | None = Field(None, gt=0)
        """An ammeter reads the voltage across this. Without one, it uses its own 3 A input."""
        thermistor_ohm: float = Field(10e3, gt=0)
        """A thermometer reads an NTC thermistor, which has this resistance at 25 C."""
        thermistor_beta_k: float = Field(3950, gt=0)

        @field_validator("range")
        @classmethod
        def _positive(cls, span: float | str) -> float | str:
            if not isinstance(span, str) and span <= 0:
                raise ValueError("a range is auto, or above 0")
            return span

        @field_validator("nplc")
        @classmethod
        def _offered(cls, nplc: float) -> float:
            if nplc not in _LINE_CYCLES:
                raise ValueError(f"the meter offers {', '.join(map(str, _LINE_CYCLES))}")
            return nplc

    options: Options
    port_settings = PortSettings(stop_bits=2)
    twin = "hil.virtual.instruments.keysight_34401a:Keysight34401aTwin"

    @cached_property
    def _scpi(self) -> Scpi:
        return Scpi(self.link, "HEWLETT-PACKARD,34401A,")

    @property
    def most_current_a(self) -> float:
        span = math.inf if self.options.range == "auto" else _OVER_RANGE * self.options.range
        shunt_ohm = self.options.shunt_ohm
        return span / shunt_ohm if shunt_ohm else min(span, _FUSE_A)

    def identify(self) -> Identity:
        return self._scpi.identify()

    def prepare(self) -> None:
        function = "VOLT:DC"
        if self.role == "thermometer":
            function = "RES"
        elif self.role == "ammeter" and self.options.shunt_ohm is None:
            function = "CURR:DC"
        span = "DEF" if self.options.range == "auto" else f"{self.options.range:g}"
        self._scpi.write("SYST:REM")
        self._scpi.set("*CLS")
        # One at a time, as its buffer is small. CONF comes first, as it restores presets.
        self._scpi.set(f"CONF:{function} {span}")
        self._scpi.set(f"{function}:NPLC {self.options.nplc:g}")
        if function == "VOLT:DC":
            self._scpi.set("INP:IMP:AUTO ON")

    def release(self) -> None:
        self._scpi.write("SYST:LOC")

    def read(self) -> float:
        timeout_s = self.link.timeout_s + self.options.nplc * _SECONDS_PER_LINE_CYCLE
        value = self._scpi.number("READ?", timeout_s=timeout_s)
        if self.role == "thermometer":
            return self._celsius(value)
        return value / (self.options.shunt_ohm or 1.0) if self.role == "ammeter" else value

    def _celsius(self, resistance_ohm: float) -> float:
        ratio = resistance_ohm / self.options.thermistor_ohm
        if not 1e-3 < ratio < 1e3:
            raise ReadingError(f"{self.name}: the thermistor is shorted or open")
        inverse_k = 1 / (_ZERO_C_K + 25) + math.log(ratio) / self.options.thermistor_beta_k
        return 1 / inverse_k - _ZERO_C_K
