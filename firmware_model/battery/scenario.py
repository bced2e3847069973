"""Stimuli: a simulated drive cycle and pulse test, and a log as the kernels' inputs."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bittrue_support import InputError
from bittrue_support.arrays import is_array_file, read_arrays
from bittrue_support.tables import read_header
from firmware_model.battery.cell import Cell, simulated_voltage_v
from firmware_model.battery.cell.circuit import SECONDS_PER_HOUR, Floats
from firmware_model.battery.log import MAX_STEPS, Log
from firmware_model.battery.logs import read_log
from fixed_point import Kernel, Scenario
from fixed_point.stimulus import read_stimulus

_INPUTS = {"current_a", "voltage_v"}
_CYCLE_S = 6000.0
_LEVEL_S = (2.0, 40.0)
_TURNING_SOC = (0.08, 0.95)
_REST_SHARE = 0.15
_HARD_PEAK_C = 3.5
_SPREAD = {"capacity_ah": 0.01, "r0_ohm": 0.04, "r1_ohm": 0.1, "r2_ohm": 0.1}


@dataclass(frozen=True)
class Sensors:
    """Standard deviations of white noise on each sample, and an offset."""

    current_noise_a: float = 0.0
    current_offset_a: float = 0.0
    voltage_noise_v: float = 0.0

    def __post_init__(self) -> None:
        noises = (self.current_noise_a, self.voltage_noise_v)
        if not (
            all(0 <= each < math.inf for each in noises) and math.isfinite(self.current_offset_a)
        ):
            raise InputError("noise must be 0 or more, and noise and offset must be finite")

    @classmethod
    def typical_for(cls, cell: Cell) -> "Sensors":
        return cls(cell.max_current_a / 2000, cell.max_current_a / 2000, 0.001)

    def measure(self, log: Log, seed: int) -> Log:
        """The log as these sensors would have recorded it. The counter stays true."""
        noise = np.random.default_rng([seed, 1]).standard_normal((len(log.time_s), 2))
        current_a = log.current_a + self.current_offset_a + self.current_noise_a * noise[:, 0]
        voltage_v = log.voltage_v + self.voltage_noise_v * noise[:, 1]
        return Log(log.time_s, current_a, voltage_v, log.ah, log.temperature_c, log.name)


PERFECT_SENSORS = Sensors()
PAPERS_SENSORS = Sensors(current_noise_a=1.0, current_offset_a=0.1, voltage_noise_v=0.01)


def drive_cycle(
    cell: Cell, seed: int = 0, steps: int | None = None, step_s: float = 1.0, peak_c: float = 2.0
) -> Floats:
    """Random currents for a cell that starts full: as in the paper, from -1C to 2C by default.

    Near empty they are mirrored until the cell is nearly full again, so any length is safe.
    None is above the cell's greatest current, and a cell that cannot take 2C takes longer.
    """
    random = np.random.default_rng([seed, 0])
    rate_a = min(peak_c * cell.capacity_ah, cell.max_current_a) / 2
    slowing = max(cell.capacity_ah / rate_a, 1.0)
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
    """A hard drive cycle from full, through sensors of ordinary quality.

    The cell is another of the same type, so the estimator's values are a little wrong for it.
    """
    if steps is not None and not 1 <= steps <= MAX_STEPS:
        raise InputError(f"a scenario has 1 to {MAX_STEPS:,} steps, not {steps:,}")
    random = np.random.default_rng([seed, 2])
    values = {
        name: getattr(cell, name) * (1 + random.uniform(-x, x)) for name, x in _SPREAD.items()
    }
    sibling = cell.model_copy(update=values)
    current_a = drive_cycle(cell, seed, steps and max(steps, 2), step_s, _HARD_PEAK_C)
    log = simulated_log(sibling, np.full(len(current_a), step_s), current_a)
    measured = Sensors.typical_for(cell).measure(log, seed)
    scenario = scenario_of(measured, log.counted_soc(sibling.capacity_ah))
    return scenario.head(steps or scenario.steps)


def read_scenario(cell: Cell, step_s: float, kernel: Kernel, path: Path) -> Scenario:
    """A tester's log, resampled; or a stimulus that has no times, a row for each step."""
    names = read_arrays(path) if is_array_file(path) else read_header(path).names
    if {name.casefold() for name in names} == _INPUTS:
        return read_stimulus(path, kernel)
    try:
        log = read_log(path)
    except InputError as error:
        if " --" not in str(error):  # The generic commands lack the options that it names.
            raise
        raise InputError(
            f'{error}. That is an option of "battery convert", whose result will do here, as will '
            "a table of only current_a and voltage_v with a row for each step"
        ) from error
    steps = log.in_steps(step_s)
    return scenario_of(steps, steps.counted_soc(cell.capacity_ah))


def scenario_of(steps: Log, true_soc: Floats | None) -> Scenario:
    """Evenly spaced rows as a stimulus."""
    inputs = {"current_a": steps.current_a, "voltage_v": steps.voltage_v}
    return Scenario(
        inputs, truth={} if true_soc is None else {"soc": true_soc}, time_s=steps.time_s
    )
