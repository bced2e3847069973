"""A virtual 34401A on RS-232. Its role says what its leads are on: cell, shunt or thermistor."""

import math
from collections.abc import Mapping
from typing import ClassVar

from pydantic import Field

from hil.virtual.circuit import CircuitTwin
from hil.virtual.scpi import Handler, ScpiError, ScpiTwin, choice, number, short_form, switch
from hil.virtual.world import Wiring

_OHM_RANGES = (1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8)
_RANGES = {
    "VOLTage[:DC]": (0.1, 1.0, 10.0, 100.0, 1000.0),
    "VOLTage:AC": (0.1, 1.0, 10.0, 100.0, 750.0),
    "CURRent[:DC]": (0.01, 0.1, 1.0, 3.0),
    "CURRent:AC": (1.0, 3.0),
    "RESistance": _OHM_RANGES,
    "FRESistance": _OHM_RANGES,
}
_TOP_RANGES = {short_form(header): ranges[-1] for header, ranges in _RANGES.items()}
_LINE_CYCLES = (0.02, 0.2, 1.0, 10.0, 100.0)
_OVERRANGE = 1.2
_OVERLOAD = 9.9e37


class Keysight34401aTwin(ScpiTwin, CircuitTwin):
    class Options(CircuitTwin.Options):
        voltage_noise_v: float = Field(0.00003, ge=0)
        voltage_offset_v: float = 0.00005

    identity = "HEWLETT-PACKARD,34401A,0,11-5-3"
    reply_ending = b"\r\n"
    error_format = '{:+d},"{}"'
    _PRESETS: ClassVar = {"ZERO:AUTO": True, "INPut:IMPedance:AUTO": False, "DISPlay": True}

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        self.remote = False
        self.range: float | None = None
        self.overloaded = False
        """Set it to make every reading an overload."""
        self.reset()

    def reset(self) -> None:
        self._configure("VOLT")

    def commands(self) -> Mapping[str, Handler]:
        table: dict[str, Handler] = {
            "SYSTem:REMote": lambda: setattr(self, "remote", True),
            "SYSTem:RWLock": lambda: setattr(self, "remote", True),
            "SYSTem:LOCal": lambda: setattr(self, "remote", False),
            "SYSTem:VERSion?": lambda: "1991.0",
            "SYSTem:BEEPer": lambda: None,
            "ROUTe:TERMinals?": lambda: "FRON",
            "[SENSe:]FUNCtion": lambda text: self._configure(choice(text.strip("\"'"), *_RANGES)),
            "[SENSe:]FUNCtion?": lambda: f'"{self.function}"',
            "READ?": self._read,
            "INITiate": lambda: setattr(self, "_stored", self._read()),
            "FETCh?": self._fetch,
        }
        for header in self._PRESETS:
            table |= self._switch_commands(header)
        for header, ranges in _RANGES.items():
            table |= self._function_commands(header, ranges)
        return table

    def _switch_commands(self, header: str) -> dict[str, Handler]:
        return {
            f"[SENSe:]{header}": lambda text: self.switches.update({header: switch(text)}),
            f"[SENSe:]{header}?": lambda: str(int(self.switches[header])),
        }

    def _function_commands(self, header: str, ranges: tuple[float, ...]) -> dict[str, Handler]:
        function = short_form(header)

        def set_range(text: str) -> None:
            automatic = text.upper().startswith("DEF")
            self.range = None if automatic else _at_least(number(text, 0, ranges[-1]), ranges)

        def configure(span: str = "DEF", resolution: str = "DEF") -> None:
            self._configure(function)
            set_range(span)

        def measure(span: str = "DEF", resolution: str = "DEF") -> str:
            configure(span)
            return self._read()

        def set_line_cycles(text: str) -> None:
            self.line_cycles = _at_least(number(text, 0.02, 100), _LINE_CYCLES)

        return {
            f"CONFigure:{header}": configure,
            f"MEASure:{header}?": measure,
            f"[SENSe:]{header}:RANGe": set_range,
            f"[SENSe:]{header}:RANGe?": lambda: f"{self.range or ranges[-1]:+.8E}",
            f"[SENSe:]{header}:RANGe:AUTO": lambda text: set_range(
                "DEF" if switch(text) else "MAX"
            ),
            f"[SENSe:]{header}:RANGe:AUTO?": lambda: str(int(self.range is None)),
            f"[SENSe:]{header}:NPLCycles": set_line_cycles,
            f"[SENSe:]{header}:NPLCycles?": lambda: f"{self.line_cycles:+.8E}",
        }

    def _configure(self, function: str) -> None:
        self.function, self.line_cycles, self._stored = function, 10.0, ""
        self.range = None
        self.switches = dict(self._PRESETS)

    def _fetch(self) -> str:
        if not self._stored:
            raise ScpiError(-230, "Data stale")
        return self._stored

    def _read(self) -> str:
        if not self.remote:
            raise ScpiError(550, "Command not allowed in local")
        self.busy_s += self.line_cycles * 0.02 * (1 + self.switches["ZERO:AUTO"]) + 0.016
        value = self._at_the_leads()
        if self.overloaded or abs(value) > _OVERRANGE * (self.range or _TOP_RANGES[self.function]):
            value = math.copysign(_OVERLOAD, value)
        return f"{value:+.8E}"

    def _at_the_leads(self) -> float:
        hookup = self.wiring.driver_options
        match self.wiring.role, self.function:
            case "voltmeter", "VOLT":
                return self.sensed_v()
            case "ammeter", "VOLT":
                return float(self.sensed_a() * (hookup.shunt_ohm or 0.0))
            case "ammeter", "CURR" if not hookup.shunt_ohm:
                return self.sensed_a()
            case "thermometer", "RES" | "FRES":
                kelvin = self.sensed_c() + 273.15
                exponent = hookup.thermistor_beta_k * (1 / kelvin - 1 / 298.15)
                return float(hookup.thermistor_ohm * math.exp(exponent))
            case _, "RES" | "FRES":
                return _OVERLOAD
        return abs(self.random.gauss(0, 1e-6))


def _at_least(value: float, steps: tuple[float, ...]) -> float:
    return next(step for step in steps if step >= value)
