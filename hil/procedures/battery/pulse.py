"""The pulse test of the paper's section IV."""

from collections.abc import Mapping

from pydantic import Field

from hil.procedures.battery.basic import Charge
from hil.procedures.battery.cycling import Cycling, DischargeOptions


class PulseTest(Charge):
    """Charge, then go down and up again in pulses with rests, for `battery identify`."""

    class Options(DischargeOptions):
        capacity_ah: float = Field(4.4, gt=0, description="The nominal capacity, to size pulses.")
        current_a: float | None = Field(None, gt=0, description="Of a discharge pulse; else 1C.")
        charge_first: bool = Field(True, description="Without it, the cell must be full.")
        charge_pulses: bool = Field(True, description="Without them, the cell is left empty.")

    options: Options

    @property
    def _current_a(self) -> float:
        return self.options.current_a or self.options.capacity_ah

    def check(self, cycling: Cycling) -> None:
        if self.options.charge_first or self.options.charge_pulses:
            super().check(cycling)
        cycling.power.check(self._current_a)
        cycling.power.check_voltage(self.options.cutoff_v)

    def cycle(self, cycling: Cycling) -> Mapping[str, object]:
        self.fill(cycling)
        return self.pulse(cycling)

    def fill(self, cycling: Cycling) -> None:
        if self.options.charge_first:
            cycling.charge(self.options)

    def pulse(self, cycling: Cycling) -> dict[str, object]:
        options = self.options
        cycling.rest(options.rest_s)
        full_ah, pulses = cycling.last.ah, 0

        def length_s(current_a: float) -> float:
            soc = 1 - (cycling.last.ah - full_ah) / options.capacity_ah
            return _share(soc) * options.capacity_ah * 3600 / current_a

        is_empty = False
        while not is_empty:
            is_empty = cycling.discharge(
                self._current_a, options.cutoff_v, length_s(self._current_a)
            )
            cycling.rest(options.rest_s)
            pulses += 1
        capacity_ah = cycling.last.ah - full_ah
        is_full = not options.charge_pulses
        while not is_full:
            cycling.charge(options, length_s(options.charge_current_a))
            # Once the current tapers there are no more steps to see, so the charge runs on.
            if is_full := -cycling.last.current_a < 0.9 * options.charge_current_a:
                cycling.charge(options)
            cycling.rest(options.rest_s)
            pulses += 1
        return {"capacity_ah": capacity_ah, "pulses": pulses}


def _share(soc: float) -> float:
    """Of the capacity, for one pulse: less near the ends, where the voltage bends."""
    return 0.025 if soc < 0.11 else 0.05 if not 0.21 < soc < 0.91 else 0.1
