"""Any current profile, with the firmware in the loop."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from pydantic import Field

from bittrue_support import InputError
from bittrue_support.tables import Column, read_table
from firmware_model.battery import Cell, drive_cycle
from hil.procedures.battery.cycling import BatteryProcedure, Cycling, CyclingOptions

MAX_LEVELS = 2_000_000

_RANDOM_CYCLE_S = 1800.0


def read_profile(path: Path, period_s: float) -> list[float]:
    """The mean current of each period. A row's current holds until the next row."""
    table = read_table(
        path,
        [
            Column("time_s", ("t", "test time", "total time"), unit="s"),
            Column("current_a", ("i",), unit="A"),
        ],
        headerless=True,
    )
    time_s, current_a = table["time_s"], table["current_a"]
    table.require(np.diff(time_s, prepend=time_s[0]) >= 0, "time runs backward")
    edges_s = np.append(time_s, time_s[-1] + period_s) - time_s[0]
    if not edges_s[-1] / period_s <= MAX_LEVELS:
        cause = f"its {edges_s[-1]:g} s are over {MAX_LEVELS:,} periods of {period_s:g} s"
        raise InputError.at(path, None, cause)
    drawn_as = np.append(0.0, np.cumsum(current_a * np.diff(edges_s)))
    grid_s = period_s * np.arange(math.ceil(edges_s[-1] / period_s - 1e-6) + 1)
    means_a = np.diff(np.interp(grid_s, edges_s, drawn_as)) / period_s
    return [round(level_a, 4) + 0.0 for level_a in means_a.tolist()]


def random_cycle(
    cycling: Cycling, cell: Cell, seed: int, duration_s: float, scale: float = 1.0
) -> list[float]:
    """The paper's cycle of -1C to 2C, as far as the bench can follow it."""
    period_s = cycling.options.period_s
    if not (steps := math.ceil(duration_s / period_s)) <= MAX_LEVELS:
        raise InputError(f"{duration_s:g} s are over {MAX_LEVELS:,} periods of {period_s:g} s")
    levels_a = cycling.bench.remember(
        "cycle", lambda: np.round(drive_cycle(cell, seed, steps, period_s), 3).tolist()
    )
    return [cycling.power.clipped(level_a * scale) for level_a in levels_a]


def follow(cycling: Cycling, levels_a: Sequence[float], cutoff_v: float) -> dict[str, object]:
    """Each tick measures what the last level did, and then sets the next."""
    options, start = cycling.options, cycling.last
    ending = "the end of the profile"
    for tick in cycling.bench.ticks(options.period_s, len(levels_a) * options.period_s):
        if cycling.sample("profile").voltage_v <= cutoff_v and cycling.last.current_a > 0:
            ending = "the cut-off voltage"
            break
        if tick.index < len(levels_a):
            cycling.power.set_current(levels_a[tick.index], options.charge_voltage_v)
    return {"ended_at": ending, "drawn_ah": cycling.last.ah - start.ah}


class Profile(BatteryProcedure):
    """Follow a current profile, or the paper's random cycle, with the firmware in the loop."""

    class Options(CyclingOptions):
        model: str = Field("soc", description=CyclingOptions.model_fields["model"].description)
        file: Path | None = Field(None, description="Has time_s and current_a, discharge positive.")
        scale: float = Field(1.0, description="Multiplies the current; -1 turns its sign.")
        clip: bool = Field(False, description="Cut the file's peaks down to what is allowed.")
        duration_s: float | None = Field(None, gt=0, description="Else the whole file, or 1800.")
        cutoff_v: float = Field(3.0, gt=0, description="The profile ends early at this voltage.")
        cycle_seed: int = Field(0, ge=0, description="Chooses the random cycle.")

    options: Options

    def check(self, cycling: Cycling) -> None:
        options, power = self.options, cycling.power
        if path := options.file:
            levels_a = cycling.bench.remember(
                "profile", lambda: read_profile(path, options.period_s)
            )
            if options.duration_s:
                levels_a = levels_a[
                    : math.ceil(min(options.duration_s / options.period_s, MAX_LEVELS))
                ]
            levels_a = [level_a * options.scale for level_a in levels_a]
            self._levels_a = list(map(power.clipped, levels_a)) if options.clip else levels_a
        else:
            duration_s = options.duration_s or _RANDOM_CYCLE_S
            self._levels_a = random_cycle(
                cycling, cycling.cell(), options.cycle_seed, duration_s, options.scale
            )
        power.check_voltage(options.cutoff_v)
        for extreme_a in (min(self._levels_a), max(self._levels_a)):
            try:
                power.check(extreme_a, options.charge_voltage_v)
            except InputError as error:
                if power.clipped(extreme_a) == extreme_a:
                    raise
                raise InputError(f"{error}; --clip or --scale makes the profile fit") from None

    def cycle(self, cycling: Cycling) -> Mapping[str, object]:
        return follow(cycling, self._levels_a, self.options.cutoff_v)
