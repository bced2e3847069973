"""A record of a cell's current and voltage, and its resampling to even steps."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bittrue_support import InputError
from firmware_model.battery.cell.circuit import MAX_VOLTAGE_V, SECONDS_PER_HOUR, Floats

MAX_STEPS = 10_000_000

_SHORTEST_GAP_S = 30.0
_GAP_TO_NEIGHBOURS = 10.0


@dataclass(frozen=True, eq=False)
class Log:
    """Rows in order of time, evenly spaced or not. Discharge is positive.

    A row's current is what flowed since the row before, which is how testers log a step.
    """

    time_s: Floats
    current_a: Floats
    voltage_v: Floats
    ah: Floats | None = None
    """The tester's own count of the net charge drawn, if it keeps one."""
    temperature_c: Floats | None = None
    name: str = "log"
    """What messages call it."""

    def __post_init__(self) -> None:
        for column in ("time_s", "current_a", "voltage_v", "ah", "temperature_c"):
            if (given := getattr(self, column)) is not None:
                object.__setattr__(self, column, self._checked(column, given))
        if len(self.time_s) < 2 or self.duration_s == 0:
            raise self.error("needs rows at two different times at least")
        if (backward := np.flatnonzero(np.diff(self.time_s) < 0)).size:
            before_s, after_s = self.time_s[backward[0] : backward[0] + 2]
            raise self.error(f"time runs backward, from {before_s:g} s to {after_s:g} s")

    @property
    def duration_s(self) -> float:
        return float(self.time_s[-1] - self.time_s[0])

    @cached_property
    def interval_s(self) -> Floats:
        """The time since the row before; 0 for the first."""
        return np.diff(self.time_s, prepend=self.time_s[0])

    @cached_property
    def after_gap(self) -> NDArray[np.bool_]:
        """The rows before which logging had stopped: their interval dwarfs those around it."""
        rows = np.flatnonzero(self.interval_s)
        lengths_s = self.interval_s[rows]
        padded_s = np.pad(lengths_s, 1, mode="reflect")
        around_s = np.maximum(padded_s[:-2], padded_s[2:])
        found = np.zeros(len(self.time_s), bool)
        found[rows] = lengths_s > np.maximum(_GAP_TO_NEIGHBOURS * around_s, _SHORTEST_GAP_S)
        return found

    @cached_property
    def drawn_as(self) -> Floats:
        """The net charge drawn since the first row.

        In a gap only the counter knows what flowed. Without one, it is taken to be the current
        that the rows on both sides have in common.
        """
        steps_as = self.current_a * self.interval_s
        rows = np.flatnonzero(self.after_gap)
        if self.ah is not None:
            steps_as[rows] = (self.ah[rows] - self.ah[rows - 1]) * SECONDS_PER_HOUR
        else:
            sides_a = [self.current_a[rows - 1], self.current_a[rows], np.zeros(len(rows))]
            steps_as[rows] = np.median(sides_a, axis=0) * self.interval_s[rows]
        return np.cumsum(steps_as)

    def counted_soc(self, capacity_ah: float) -> Floats | None:
        """The SoC by the counter: full where it reads zero, or at its lowest if it goes below."""
        return None if self.ah is None else 1 - (self.ah - min(self.ah.min(), 0)) / capacity_ah

    def in_steps(self, step_s: float) -> "Log":
        """The log itself if it already has a row for each step, and otherwise `resampled`."""
        check_step(step_s)
        is_even = np.allclose(self.interval_s[1:], step_s, rtol=1e-6, atol=0)
        return self if is_even else self.resampled(step_s)

    def resampled(self, step_s: float) -> "Log":
        """A row at the end of each step, with that step's means, so that charge is conserved."""
        check_step(step_s)
        steps = math.ceil(self.duration_s / step_s - 1e-6)
        if not 2 <= steps <= MAX_STEPS:
            raise self.error(
                f"its {self.duration_s:g} s make {steps:,} steps of {step_s:g} s, "
                f"and 2 to {MAX_STEPS:,} are allowed"
            )
        elapsed_s = self.time_s - self.time_s[0]
        edges_s = step_s * np.arange(steps + 1)
        logged_s = np.diff(np.minimum(edges_s, self.duration_s))

        def at_ends(values: Floats | None) -> Floats | None:
            return None if values is None else np.interp(edges_s[1:], elapsed_s, values)

        def increases(running_total: Floats) -> Floats:
            return np.diff(np.interp(edges_s, elapsed_s, running_total))

        return Log(
            time_s=self.time_s[0] + edges_s[1:],
            current_a=increases(self.drawn_as) / step_s,
            voltage_v=increases(np.cumsum(self.voltage_v * self.interval_s)) / logged_s,
            ah=at_ends(self.ah),
            temperature_c=at_ends(self.temperature_c),
            name=self.name,
        )

    def gap_notes(self) -> list[str]:
        """What `drawn_as` assumed."""
        if not (count := int(self.after_gap.sum())):
            return []
        source = "the currents on both sides" if self.ah is None else "the tester's counter"
        return [
            f"logging stops {count} time{'s' * (count > 1)}, for "
            f"{self.interval_s[self.after_gap].sum():,.0f} s in all; "
            f"took the charge that flowed then from {source}"
        ]

    def check_is_one_cell(self) -> None:
        if not 0 < (typical_v := float(np.median(self.voltage_v))) < MAX_VOLTAGE_V:
            raise self.error(
                f"the voltage is about {typical_v:.4g} V, and one cell has 0 to {MAX_VOLTAGE_V} V; "
                "divide a pack's by its cells in series, or give --unit voltage=mV"
            )

    def error(self, cause: str) -> InputError:
        return InputError.at(self.name, None, cause)

    def _checked(self, column: str, given: object) -> Floats:
        values = np.asarray(given, dtype=np.float64)
        if values.ndim != 1 or values.shape != np.shape(self.time_s):
            raise self.error(f"{column} has shape {values.shape}; it needs one value for each time")
        # No estimate rests on the temperature, so a reading that is missing does no harm.
        if column != "temperature_c" and not np.isfinite(values).all():
            row = int(np.argmin(np.isfinite(values)))
            raise self.error(f"{column} is {values[row]} in row {row + 1}")
        return values


def check_step(step_s: float) -> None:
    if not 0.01 <= step_s <= 60:
        raise InputError(f"the step must be from 0.01 to 60 s, not {step_s:g}")
