"""A device of your own in one file: its driver, its virtual twin, and a procedure that uses it.

bittrue bench run examples/bench/oven.py:Soak --devices examples/bench/oven.yaml --target-c 40
"""

import math
import random

from pydantic import Field

from hil.bench import Procedure
from hil.drivers import Output, Scpi
from hil.virtual import BenchTwin, ScpiTwin, World, number, on_off, switch


class Chamber(World):
    """The physics. Every twin that names this class shares one instance."""

    class Options(World.Options):
        room_c: float = 22.0

    section = "chamber"

    def __init__(self, options, clock, seed, folder):
        super().__init__(options, clock, seed, folder)
        self._start_c = self._aim_c = options.room_c
        self._start_s = 0.0

    def aim_for(self, temperature_c):
        self._start_c, self._start_s = self.temperature_c(), self.clock.now_s()
        self._aim_c = temperature_c

    def temperature_c(self):
        decay = math.exp(-(self.clock.now_s() - self._start_s) / 60)
        return self._aim_c + (self._start_c - self._aim_c) * decay

    def truth(self):
        return {"temperature_c": self.temperature_c()}


class OvenTwin(ScpiTwin):
    class Options(BenchTwin.Options):
        noise_c: float = 0.05

    identity = "EXAMPLE,OVEN,1,1.0"
    world_type = Chamber

    def __init__(self, wiring):
        super().__init__(wiring)
        self.chamber, self.random = wiring.world, random.Random(wiring.seed)
        self.heating, self.set_c = False, 25.0

    def commands(self):
        return {
            "TEMPerature": lambda text: self._change(self.heating, number(text, 20, 200)),
            "HEATer": lambda text: self._change(switch(text), self.set_c),
            "HEATer?": lambda: on_off(self.heating),
            "MEASure:TEMPerature?": self._measure,
        }

    def _change(self, heating, set_c):
        self.heating, self.set_c = heating, set_c
        self.chamber.aim_for(set_c if heating else self.chamber.options.room_c)

    def _measure(self):
        return f"{self.random.gauss(self.chamber.temperature_c(), self.options.noise_c):.2f}"


class Oven(Output):
    """As an `Output`, it is turned off and read back however a run ends."""

    roles = ("oven",)
    twin = OvenTwin

    def __init__(self, link, options=None, role=None):
        super().__init__(link, options, role)
        self.scpi = Scpi(link, "EXAMPLE,OVEN,")

    def identify(self):
        return self.scpi.identify()

    def heat(self, temperature_c):
        self.scpi.set(f"TEMP {temperature_c:.1f}", "HEAT ON")

    def switch_off(self):
        self.scpi.write("HEAT OFF")

    def is_on(self):
        return self.scpi.flag("HEAT?")

    def temperature_c(self):
        return self.scpi.number("MEAS:TEMP?")


class Soak(Procedure):
    """Heat the oven, and check that it gets there in time."""

    class Options(Procedure.Options):
        target_c: float = Field(40, description="The temperature to reach.")
        duration_s: float = Field(300, gt=0, description="The time allowed.")

    roles = ("oven",)

    def run(self, bench):
        oven = bench.device("oven", Oven)
        oven.heat(self.options.target_c)
        for _ in bench.ticks(2.0, self.options.duration_s):
            row = bench.sample(temperature_c=oven.temperature_c())
        error_c = row["temperature_c"] - self.options.target_c
        return {"error_c": error_c, "passed": abs(error_c) < 0.5}
