"""Stimuli: a simulated drive cycle and pulse test, and a log as the kernels' inputs."""

from dataclasses import dataclass

import numpy as np

from bittrue_support import InputError
from firmware_model.battery.cell import Cell, simulated_voltage_v
from firmware_model.battery.cell.circuit import SECONDS_PER_HOUR, Floats
from firmware_model.battery.log import MAX_STEPS, Log
from fixed_point import Scenario

_CYCLE_S = 6000.0
_LEVEL_S = (2.0, 40.0)
_TURNING_SOC = (0.08, 0.95)
_REST_SHARE = 0.15


@dataclass(frozen=True)
class Sensors:
    """Standard deviations of white noise on each sample, and an offset."""

    current_noise_a: float = 0.0
    current_offset_a: float = 0.0
    voltage_noise_v: float = 0.0

    @classmethod
    def typical_for(cls, cell: Cell) -> "Sensors":
        return cls(cell.max_current_a / 500, cell.max_current_a / 2000, 0.001)

    def measure(self, log: Log, seed: int) -> Log:
        """The log as these sensors would have recorded it. The counter stays true."""
        noise = np.random.default_rng([seed, 1]).standard_normal((len(log.time_s), 2))
        current_a = log.current_a + self.current_offset_a + self.current_noise_a * noise[:, 0]
        voltage_v = log.voltage_v + self.voltage_noise_v * noise[:, 1]
        return Log(log.time_s, current_a, voltage_v, log.ah, log.temperature_c, log.name)


PAPERS_SENSORS = Sensors(current_noise_a=1.0, current_offset_a=0.1, voltage_noise_v=0.01)


def drive_cycle(cell: Cell, seed: int = 0, steps: int | None = None, step_s: float = 1.0) -> Floats:
    """Random currents from -1C to 2C, as in the paper, for a cell that starts full.

    Near empty they are mirrored until the cell is nearly full again, so any length is safe.
    A cell that cannot take 2C gets the same cycle more slowly.
    """
    random = np.random.default_rng([seed, 0])
    rate_a = min(cell.capacity_ah, cell.max_current_a / 2)
    slowing = cell.capacity_ah / rate_a
    if steps is None:
        steps = min(round(_CYCLE_S * slowing / step_s), MAX_STEPS)
    current_a, done, soc, direction = np.empty(steps), 0, 1.0, 1
    while done < steps:
        length = max(round(random.uniform(*_LEVEL_S) * slowing / step_s), 1)
        level_a = direction * rate_a * random.uniform(-1, 2) * (random.random() > _REST_SHARE)
        if not 0 < soc - level_a * length * step_s / cell.capacity_as <= 1:
            level_a = -level_a
        current_a[done : done + length] = level_a
        done, soc = done + length, soc - level_a * length * step_s / cell.capacity_as
        if not _TURNING_SOC[0] < soc < _TURNING_SOC[1]:
            direction = 1 if soc > 0.5 else -1
    return current_a


def simulated_log(cell: Cell, interval_s: Floats, current_a: Floats, soc: float = 1.0) -> Log:
    """What a perfect tester logs of a cell that obeys its circuit, starting at rest."""
    ah = np.cumsum(current_a * interval_s) / SECONDS_PER_HOUR
    voltage_v = simulated_voltage_v(cell, interval_s, current_a, soc - ah / cell.capacity_ah)
    return Log(np.cumsum(interval_s), current_a, voltage_v, ah, name="the simulated cell")


def simulated_pulse_test(cell: Cell, seed: int = 0) -> Log:
    """The paper's test: down and up again in steps at 1C, resting 15 minutes after each.

    It is logged as testers do, quickly after each step of the current and then slowly.
    """
    rate_a = min(cell.capacity_ah, cell.max_current_a)
    shares = [0.05, 0.05, *[0.1] * 8, 0.05, 0.025, 0.025]
    stages = [(0.0, 60.0)]
    for share in (*shares, *(-share for share in reversed(shares))):
        stages += [(np.sign(share) * rate_a, abs(share) * cell.capacity_as / rate_a), (0.0, 900.0)]
    intervals_s = [
        np.diff([*np.arange(0, 3, 0.1), *np.linspace(3, length_s, 150)]) for _, length_s in stages
    ]
    current_a = np.repeat([level_a for level_a, _ in stages], len(intervals_s[0]))
    tester = Sensors(current_noise_a=rate_a / 2000, voltage_noise_v=0.0003)
    return tester.measure(simulated_log(cell, np.concatenate(intervals_s), current_a), seed)


def simulated_scenario(cell: Cell, step_s: float, seed: int, steps: int | None) -> Scenario:
    """A drive cycle from full, through sensors of ordinary quality."""
    if steps is not None and not 1 <= steps <= MAX_STEPS:
        raise InputError(f"a scenario has 1 to {MAX_STEPS:,} steps, not {steps:,}")
    current_a = drive_cycle(cell, seed, steps and max(steps, 2), step_s)
    log = simulated_log(cell, np.full(len(current_a), step_s), current_a)
    scenario = scenario_of(Sensors.typical_for(cell).measure(log, seed), cell, true_soc=1.0)
    return scenario.head(steps or scenario.steps)


def scenario_of(steps: Log, cell: Cell, true_soc: float | None) -> Scenario:
    """Evenly spaced rows as a stimulus. `true_soc` is the SoC at which the counter reads zero."""
    truth = {}
    if steps.ah is not None and true_soc is not None:
        truth["soc"] = true_soc - steps.ah / cell.capacity_ah
    inputs = {"current_a": steps.current_a, "voltage_v": steps.voltage_v}
    return Scenario(inputs, truth=truth, time_s=steps.time_s)
