"""Finds the current steps and the rests in a log, whatever procedure made it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_model.battery.cell.circuit import Floats
from firmware_model.battery.cell.simulation import is_charging, lagged
from firmware_model.battery.log import Log

Rows = NDArray[np.intp]

_QUIET_SHARE = 0.02
"""Of the peak current, and of 1C."""
_NOISE_MARGIN = 6.0
_LEAST_RESTS_FOR_OFFSET = 3
_SHORTEST_REST_S, _AMPLE_REST_S = 20.0, 300.0


class Rest(NamedTuple):
    rows: slice
    settled: slice
    """The rows of its last fifth."""
    duration_s: float
    soc: float
    after_charge: bool


class PulseTest:
    """A log with each row's SoC, and what the current did before that row."""

    def __init__(self, log: Log, soc: Floats, capacity_ah: float) -> None:
        self.log, self.soc = log, soc
        self.peak_a = float(np.abs(log.current_a).max())
        jitter_a = float(np.quantile(np.abs(np.diff(log.current_a)), 0.5))
        self.quiet_a = max(_QUIET_SHARE * min(self.peak_a, capacity_ah), _NOISE_MARGIN * jitter_a)
        """A current below this is no load."""
        self.resting = np.abs(log.current_a) <= self.quiet_a
        self.charging = is_charging(log.current_a, self.quiet_a)

    @cached_property
    def steps(self) -> Rows:
        """The first row after each step of the current."""
        jump_a = np.abs(np.diff(self.log.current_a, prepend=self.log.current_a[0]))
        switched = np.diff(self.resting, prepend=self.resting[0]) & (jump_a > self.quiet_a / 2)
        jumped = jump_a > max(_QUIET_SHARE * self.peak_a, 2 * self.quiet_a)
        return np.flatnonzero(switched | jumped)

    @cached_property
    def since_step_s(self) -> Floats:
        """A step comes just after the row before the one that shows it."""
        start = np.zeros(len(self.soc), np.intp)
        start[self.steps] = self.steps - 1
        return np.asarray(self.log.time_s - self.log.time_s[np.maximum.accumulate(start)])

    @cached_property
    def step_ohm(self) -> Floats:
        """Equation 7 for each step: R0, plus what the RC pairs add before the next row."""
        after, before, log = self.steps, self.steps - 1, self.log
        rise_v = log.voltage_v[after] - log.voltage_v[before]
        return np.asarray(-rise_v / (log.current_a[after] - log.current_a[before]))

    @cached_property
    def rests(self) -> list[Rest]:
        """Those long enough to show the OCV. The log may start in the middle of one."""
        log = self.log
        # Charge may have moved in a gap, so a rest ends there and a new one starts.
        breaks = np.flatnonzero(np.diff(self.resting) | log.after_gap[1:]) + 1
        starts, stops = np.append(0, breaks), np.append(breaks, len(self.soc))
        starts, stops = starts[self.resting[starts]], stops[self.resting[starts]]
        lengths_s = log.time_s[stops - 1] - log.time_s[np.maximum(starts - 1, 0)]
        needed_s = np.clip(lengths_s.max(initial=0) / 4, _SHORTEST_REST_S, _AMPLE_REST_S)
        lengths_s[starts == 0] = np.maximum(lengths_s[starts == 0], needed_s)
        kept = lengths_s >= needed_s
        return list(map(self._rest, starts[kept], stops[kept], lengths_s[kept]))

    @cached_property
    def offset_a(self) -> float:
        """What the current reads in a typical rest, if the rests agree that it is not zero."""
        means_a = [self.log.current_a[rest.rows].mean() for rest in self.rests]
        if len(means_a) < _LEAST_RESTS_FOR_OFFSET:
            return 0.0
        low_a, typical_a, high_a = np.quantile(means_a, [0.25, 0.5, 0.75])
        return float(typical_a) if abs(typical_a) > high_a - low_a else 0.0

    def response(self, current_a: Floats, time_constant_s: float) -> Floats:
        """The voltage across an RC pair of 1 ohm."""
        return lagged(current_a, self.log.interval_s, time_constant_s)

    def _rest(self, start: int, stop: int, duration_s: float) -> Rest:
        time_s = self.log.time_s[start:stop]
        first = start + int(np.searchsorted(time_s, time_s[-1] - (time_s[-1] - time_s[0]) / 5))
        soc, after_charge = self.soc[stop - 1], bool(self.charging[stop - 1])
        return Rest(slice(start, stop), slice(first, stop), duration_s, soc, after_charge)
