"""The CC-CV charge and the capacity test."""

from collections.abc import Mapping

from pydantic import Field

from hil.procedures.battery.cycling import (
    BatteryProcedure,
    ChargeOptions,
    Cycling,
    DischargeOptions,
)


class Charge(BatteryProcedure):
    """Charge at constant current, then at constant voltage until the current tapers."""

    class Options(ChargeOptions):
        pass

    options: ChargeOptions

    def check(self, cycling: Cycling) -> None:
        cycling.power.check(-self.options.charge_current_a, self.options.charge_voltage_v)

    def cycle(self, cycling: Cycling) -> Mapping[str, object]:
        start = cycling.last
        cycling.charge(self.options)
        end = cycling.last
        return {"charged_ah": start.ah - end.ah, "duration_s": end.time_s - start.time_s}


class CapacityTest(Charge):
    """Charge, rest, and measure what a constant current takes out before the cut-off."""

    class Options(DischargeOptions):
        current_a: float = Field(2.2, gt=0, description="The current of the discharge.")

    options: Options

    def check(self, cycling: Cycling) -> None:
        super().check(cycling)
        cycling.power.check(self.options.current_a)
        cycling.power.check_voltage(self.options.cutoff_v)

    def cycle(self, cycling: Cycling) -> Mapping[str, object]:
        cycling.charge(self.options)
        cycling.rest(self.options.rest_s)
        full = before = cycling.last
        energy_wh = 0.0
        for measured in cycling.hold("discharge", self.options.current_a):
            energy_wh += (measured.ah - before.ah) * measured.voltage_v
            before = measured
            if measured.voltage_v <= self.options.cutoff_v:
                break
        return {"capacity_ah": before.ah - full.ah, "energy_wh": energy_wh}
