"""The whole of the paper's experiment in one run."""

from array import array
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from pydantic import Field

from firmware_model.battery import DEMO_CELL, Cell, Log, identify, write_cell
from hil.bench import Measurement
from hil.procedures.battery.cycling import Cycling, CyclingOptions
from hil.procedures.battery.estimation import model_named
from hil.procedures.battery.profile import follow, random_cycle
from hil.procedures.battery.pulse import PulseTest

_CYCLE_MARGIN_V = 0.25


class Characterise(PulseTest):
    """Charge, pulse test, identify the cell, then a drive cycle with the firmware in the loop."""

    class Options(PulseTest.Options):
        model: str = Field("soc", description=CyclingOptions.model_fields["model"].description)
        cell: Path | None = Field(None, description="Where to write the identified cell.")
        duration_s: float = Field(3600, gt=0, description="Of the drive cycle.")
        cycle_seed: int = Field(0, ge=0, description="Chooses the drive cycle.")

    options: Options

    def set_up(self, cycling: Cycling) -> None:
        """The estimator has to wait for the cell, but a wrong name need not."""
        if self.options.model != "none":
            model_named(self.options.model, DEMO_CELL, self.options.period_s, 0.5)

    def cycle(self, cycling: Cycling) -> Mapping[str, object]:
        options, values = self.options, array("d")

        def keep(it: Measurement) -> None:
            values.extend((it.time_s, it.current_a, it.voltage_v))

        def identified() -> object:
            time_s, current_a, voltage_v = np.reshape(values, (-1, 3)).T
            return identify(
                Log(time_s, current_a, voltage_v, name="the pulse test")
            ).cell.model_dump()

        self.fill(cycling)
        cycling.listener = keep
        self.pulse(cycling)
        cycling.listener = lambda measured: None
        cell = Cell.model_validate(cycling.bench.remember("identified cell", identified))
        if options.cell and not cycling.bench.is_replay:
            write_cell(options.cell, cell)
        if not options.charge_pulses:
            cycling.charge(options)
            cycling.rest(options.rest_s)
        levels_a = random_cycle(cycling, cell, options.cycle_seed, options.duration_s)
        cycling.start_estimating(cell)
        driven = follow(cycling, levels_a, options.cutoff_v + _CYCLE_MARGIN_V)
        circuit = ("capacity_ah", "r0_ohm", "r1_ohm", "c1_f", "r2_ohm", "c2_f")
        return {name: getattr(cell, name) for name in circuit} | driven
