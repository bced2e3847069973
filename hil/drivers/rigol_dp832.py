"""Rigol DP832 supply, after the DP800 Series Programming Guide."""

from collections.abc import Mapping
from functools import cached_property
from typing import Literal

from hil.drivers.capabilities import Ratings, Reading, Source
from hil.drivers.driver import Identity, ReadingError
from hil.drivers.scpi import LineEnding, Scpi, parse_number
from hil.limits import Limits

_PROTECTION_RANGE = 1.03


class RigolDp832(Source):
    class Options(Source.Options):
        channel: Literal[1, 2, 3] = 1
        line_ending: LineEnding = "lf"

    options: Options
    twin = "hil.virtual.instruments.rigol_dp832:RigolDp832Twin"
    measures_when_off = False

    @cached_property
    def _scpi(self) -> Scpi:
        return Scpi(self.link, "RIGOL TECHNOLOGIES,DP832A?,", self.options.line_ending)

    @property
    def _channel(self) -> str:
        """Named in every command: the selected channel is sticky, and the panel can change it."""
        return f"CH{self.options.channel}"

    def identify(self) -> Identity:
        self.source_ratings = Ratings(5.3 if self.options.channel == 3 else 32.0, 3.2)
        return self._scpi.identify()

    def prepare(self) -> None:
        self._scpi.take_errors()
        self._scpi.set("SYST:REMOTE")

    def release(self) -> None:
        self._scpi.write("SYST:LOCAL")

    def protect(self, limits: Limits) -> list[str]:
        guards = []
        for kind, limit, rating, unit in (
            ("OVP", limits.max_voltage_v, self.source_ratings.voltage_v, "V"),
            ("OCP", limits.max_charge_current_a, self.source_ratings.current_a, "A"),
        ):
            if limit is not None:
                level = min(limit, rating * _PROTECTION_RANGE)
                self._scpi.set(
                    f":OUTP:{kind}:VAL {self._channel},{level:.3f}",
                    f":OUTP:{kind} {self._channel},ON",
                )
                guards.append(f"cuts out above {level:.3f} {unit}")
        return guards

    def set_levels(self, voltage_v: float, current_a: float) -> None:
        self._scpi.set(f":APPL {self._channel},{voltage_v:.3f},{current_a:.3f}")

    def levels(self) -> Reading:
        reply = self._scpi.ask(f":APPL? {self._channel}")
        try:
            *_, voltage, current = reply.split(",")  # Some firmware adds the rating to the label.
            return Reading(parse_number(voltage), parse_number(current))
        except ValueError:
            raise ReadingError(f"{self.name}: {reply[:40]!r} holds no levels") from None

    def switch_on(self) -> None:
        self._scpi.set(f":OUTP {self._channel},ON")

    def switch_off(self) -> None:
        self._scpi.write(f":OUTP {self._channel},OFF")

    def is_on(self) -> bool:
        return self._scpi.flag(f":OUTP? {self._channel}")

    def measure(self) -> Reading:
        return Reading(self._scpi.number(f":MEAS:VOLT? {self._channel}"), self.measure_current_a())

    def measure_current_a(self) -> float:
        return self._scpi.number(f":MEAS:CURR? {self._channel}")

    def status(self) -> Mapping[str, object]:
        levels = {f"set_{name}": value for name, value in vars(self.levels()).items()}
        return {**super().status(), **levels}
