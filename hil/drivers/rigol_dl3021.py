"""Rigol DL3021 load, after the DL3000 Series Programming Guide."""

from functools import cached_property

from hil.drivers.capabilities import Load, Ratings, Reading
from hil.drivers.driver import Identity
from hil.drivers.scpi import LineEnding, Scpi
from hil.limits import Limits

_LOW_RANGE_A = 4.0


class RigolDl3021(Load):
    class Options(Load.Options):
        line_ending: LineEnding = "lf"

    options: Options
    twin = "hil.virtual.instruments.rigol_dl3021:RigolDl3021Twin"
    load_ratings = Ratings(150.0, 40.0)

    @cached_property
    def _scpi(self) -> Scpi:
        return Scpi(self.link, "RIGOL TECHNOLOGIES,DL3021A?,", self.options.line_ending)

    def identify(self) -> Identity:
        return self._scpi.identify()

    def prepare(self) -> None:
        self._scpi.take_errors()
        self._scpi.set(":SOUR:FUNC CURR", ":SOUR:CURR:LEV 0")
        if (mode := self._scpi.ask(":SOUR:FUNC?")).upper() not in ("CC", "CURR", "CURRENT"):
            raise self.link.error(f"is in mode {mode[:20]!r} after being set to constant current")

    def protect(self, limits: Limits) -> list[str]:
        most_a = limits.max_discharge_current_a or self.load_ratings.current_a
        range_a = _LOW_RANGE_A if most_a <= _LOW_RANGE_A else self.load_ratings.current_a
        floor_v = limits.min_voltage_v or 0.0
        self._scpi.set(f":SOUR:CURR:RANG {range_a:g}", f":SOUR:CURR:VON {floor_v:.3f}")
        return [f"sinks only above {floor_v:.3f} V"]

    def set_current(self, current_a: float) -> None:
        self._scpi.set(f":SOUR:CURR:LEV {current_a:.4f}")

    def switch_on(self) -> None:
        self._scpi.set(":SOUR:INP:STAT ON")

    def switch_off(self) -> None:
        self._scpi.write(":SOUR:INP:STAT OFF")

    def is_on(self) -> bool:
        return self._scpi.flag(":SOUR:INP:STAT?")

    def measure(self) -> Reading:
        return Reading(self._scpi.number(":MEAS:VOLT?"), self.measure_current_a())

    def measure_current_a(self) -> float:
        return self._scpi.number(":MEAS:CURR?")
