"""One simulated cell, with every supply, load and meter of the bench across its terminals."""

import math
import random
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from pydantic import Field

from firmware_model.battery import DEMO_CELL, SimulatedCell, read_cell
from hil.clock import Clock
from hil.virtual.world import BenchTwin, Wiring, World

_LONGEST_STEP_S = 2.0
_SHORTEST_STEP_S = 0.02
_HEAT_CAPACITY_J_PER_K = 90.0
_COOLING_K_PER_W = 8.0


@dataclass
class Stage:
    """A supply holds `voltage_v` up to `set_a`. A load draws `set_a` down to `voltage_v`."""

    is_source: bool
    on: bool = False
    voltage_v: float = 0.0
    set_a: float = 0.0
    flowing_a: float = 0.0
    trips: Callable[[float, float], bool] = lambda voltage_v, current_a: False
    """The instrument's own protection, asked while it is on."""


class Circuit(World):
    class Options(World.Options):
        cell: Path | None = None
        """A cell file. Without one, the demo cell."""
        soc: float = Field(0.7, ge=0, le=1)
        ambient_c: float = Field(23.0, ge=-60, le=150)

    section = "battery"

    def __init__(self, options: Options, clock: Clock, seed: int, folder: Path) -> None:
        super().__init__(options, clock, seed, folder)
        cell = read_cell(folder / options.cell) if options.cell else DEMO_CELL
        self.cell = SimulatedCell(cell, options.soc)
        self.ambient_c = self.temperature_c = options.ambient_c
        self.stages: list[Stage] = []
        self.fought = False
        """Whether a supply and a load have ever been on together."""
        self.current_a = 0.0
        self.voltage_v = self._source_v = self.cell.source_v
        self._series_ohm = self.cell.series_ohm
        self._time_s = clock.now_s()

    def connect(self, stage: Stage) -> Stage:
        self.stages.append(stage)
        return stage

    def change(self, stage: Stage, **settings: float) -> None:
        self.advance(0.0)
        for name, value in settings.items():
            setattr(stage, name, value)
        self._settle()

    def advance(self, least_s: float = _SHORTEST_STEP_S) -> None:
        """Brings the cell up to the clock. It is only worked out when someone looks."""
        now_s = self.clock.now_s()
        while (behind_s := now_s - self._time_s) > least_s:
            is_driven = any(stage.on for stage in self.stages)
            step_s = min(behind_s, _LONGEST_STEP_S) if is_driven else behind_s
            self._time_s = now_s if step_s == behind_s else self._time_s + step_s
            voltage_v = self.cell.step(self.current_a, step_s)
            self._series_ohm = self.cell.series_ohm
            self._source_v = voltage_v + self._series_ohm * self.current_a
            settled_c = self.ambient_c + self.current_a**2 * self._series_ohm * _COOLING_K_PER_W
            decay = math.exp(-step_s / (_HEAT_CAPACITY_J_PER_K * _COOLING_K_PER_W))
            self.temperature_c = settled_c + (self.temperature_c - settled_c) * decay
            self._settle()

    def truth(self) -> Mapping[str, float]:
        self.advance(_LONGEST_STEP_S / 4)
        return {"soc": self.cell.soc}

    def _settle(self) -> None:
        self.fought |= len({stage.is_source for stage in self.stages if stage.on}) > 1
        self.current_a = 0.0
        for stage in self.stages:
            stage.flowing_a = 0.0
            if stage.on:
                sign = -1 if stage.is_source else 1
                room_a = (self._source_v - stage.voltage_v) / self._series_ohm - self.current_a
                stage.flowing_a = min(max(sign * room_a, 0.0), stage.set_a)
                self.current_a += sign * stage.flowing_a
        self.voltage_v = self._source_v - self._series_ohm * self.current_a
        for stage in self.stages:
            if stage.on and stage.trips(self.voltage_v, stage.flowing_a):
                stage.on = False
                self._settle()


class CircuitTwin(BenchTwin):
    """A twin on the cell, whose sensors have noise and an offset."""

    class Options(BenchTwin.Options):
        voltage_noise_v: float = Field(0.0003, ge=0)
        voltage_offset_v: float = 0.0005
        current_noise_a: float = Field(0.001, ge=0)
        current_offset_a: float = 0.002

    options: Options
    world_type = Circuit

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        self.circuit: Circuit = wiring.world
        self.random = random.Random(wiring.seed)

    def sensed_v(self) -> float:
        self.circuit.advance()
        error_v = self.random.gauss(self.options.voltage_offset_v, self.options.voltage_noise_v)
        return self.circuit.voltage_v + error_v

    def sensed_a(self, stage: Stage | None = None) -> float:
        """The current of a stage, or else of the cell."""
        self.circuit.advance()
        error_a = self.random.gauss(self.options.current_offset_a, self.options.current_noise_a)
        return max(stage.flowing_a + error_a, 0.0) if stage else self.circuit.current_a + error_a

    def sensed_c(self) -> float:
        self.circuit.advance(_LONGEST_STEP_S)
        return self.random.gauss(self.circuit.temperature_c, 0.01)

    def is_on(self, stage: Stage) -> bool:
        if stage.on:
            self.circuit.advance()  # It may have tripped since.
        return stage.on
