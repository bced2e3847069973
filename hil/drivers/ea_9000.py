"""Elektro-Automatik PS 9000 supply and EL 9000 load, after EA's ModBus & SCPI Programming Guide."""

from functools import cached_property
from typing import ClassVar

from pydantic import Field, field_validator

from hil.drivers.capabilities import Load, PowerStage, Ratings, Reading, Source
from hil.drivers.driver import Identity
from hil.drivers.scpi import Scpi
from hil.limits import Limits
from hil.transports import PortSettings

_PROTECTION_RANGE = 1.1


class _Ea9000(PowerStage):
    class Options(PowerStage.Options):
        watchdog_s: int = Field(15, ge=0, le=36000)
        """It cuts out after this long without a message. 0 is for a series with no watchdog."""

        @field_validator("watchdog_s")
        @classmethod
        def _outlasts_a_pause(cls, seconds: int) -> int:
            if 0 < seconds < 15:
                raise ValueError("under 15 s, it could fire between two messages of a sound run")
            return seconds

    options: Options
    port_settings = PortSettings(baud=115200, reconnect=True)
    gap_s = 0.01
    _series: ClassVar[str]
    _switch: ClassVar[str]

    @cached_property
    def _scpi(self) -> Scpi:
        return Scpi(self.link, f"EA Elektro-Automatik[^,]*, ?{self._series} ?9")

    def identify(self) -> Identity:
        return self._scpi.identify()

    def _take_control(self) -> Ratings:
        self._scpi.take_errors()
        self._scpi.write("SYST:LOCK ON")
        if (owner := self._scpi.ask("SYST:LOCK:OWN?")) != "REMOTE":
            raise self.link.error(f"refuses remote control (owner {owner[:20]!r}); see its panel")
        # A power level left low by someone else would cap the current without a word.
        self._scpi.set(f"POW {self._scpi.number('SYST:NOM:POW?', 'W'):g}", "CURR 0")
        return Ratings(
            self._scpi.number("SYST:NOM:VOLT?", "V"), self._scpi.number("SYST:NOM:CURR?", "A")
        )

    def release(self) -> None:
        if self.options.watchdog_s:
            self._scpi.write("SYST:COMM:MON:ACT OFF")
        self._scpi.write("SYST:LOCK OFF")

    def _guard(self, ratings: Ratings, most_v: float | None, most_a: float | None) -> list[str]:
        guards = []
        for quantity, limit, rating, unit in (
            ("VOLT", most_v, ratings.voltage_v, "V"),
            ("CURR", most_a, ratings.current_a, "A"),
        ):
            if limit is not None:
                level = min(limit, rating * _PROTECTION_RANGE)
                self._scpi.set(f"{quantity}:PROT {level:.3f}")
                guards.append(f"cuts out above {level:.3f} {unit}")
        if seconds := self.options.watchdog_s:
            self._scpi.set(
                "POW:STAG:AFT:REM OFF", f"SYST:COMM:MON:TIM {seconds}", "SYST:COMM:MON:ACT ON"
            )
            guards.append(f"cuts out after {seconds} s without a message")
        return guards

    def switch_on(self) -> None:
        self._scpi.set(f"{self._switch} ON")

    def switch_off(self) -> None:
        self._scpi.write("SYST:LOCK ON")  # Without the lock, it refuses even this.
        self._scpi.write(f"{self._switch} OFF")

    def is_on(self) -> bool:
        return self._scpi.flag(f"{self._switch}?")

    def measure(self) -> Reading:
        voltage_v, current_a, _ = self._scpi.numbers("MEAS:ARR?", "V", "A", "W")
        return Reading(voltage_v, current_a)


class EaPs9000(_Ea9000, Source):
    options: _Ea9000.Options
    twin = "hil.virtual.instruments.ea_9000:EaPs9000Twin"
    _series = "PSI?"
    _switch = "OUTP"

    def prepare(self) -> None:
        self.source_ratings = self._take_control()

    def protect(self, limits: Limits) -> list[str]:
        return self._guard(self.source_ratings, limits.max_voltage_v, limits.max_charge_current_a)

    def set_levels(self, voltage_v: float, current_a: float) -> None:
        self._scpi.set(f"VOLT {voltage_v:.3f}", f"CURR {current_a:.3f}")


class EaEl9000(_Ea9000, Load):
    options: _Ea9000.Options
    twin = "hil.virtual.instruments.ea_9000:EaEl9000Twin"
    _series = "EL"
    _switch = "INP"

    def prepare(self) -> None:
        self.load_ratings = self._take_control()

    def protect(self, limits: Limits) -> list[str]:
        floor_v = limits.min_voltage_v or 0.0
        self._scpi.set(f"VOLT {floor_v:.3f}")
        guards = self._guard(
            self.load_ratings, limits.max_voltage_v, limits.max_discharge_current_a
        )
        return [f"sinks only above {floor_v:.3f} V", *guards]

    def set_current(self, current_a: float) -> None:
        self._scpi.set(f"CURR {current_a:.3f}")
