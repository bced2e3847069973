"""A cell that obeys its circuit exactly."""

import math

import numpy as np
from numpy.typing import NDArray

from bittrue_support import InputError
from firmware_model.battery.cell.circuit import Cell, Floats


class SimulatedCell:
    """A cell that starts at rest and can be stepped by any time.

    Nothing stops it at empty or full: the OCV keeps its slope, so voltage limits trip as they
    would on a bench.
    """

    def __init__(self, cell: Cell, soc: float = 1.0) -> None:
        self.cell = cell
        self.soc = soc
        self.charging = False
        self.pair_v = np.zeros(2)

    @property
    def source_v(self) -> float:
        """The voltage behind `series_ohm`: what the terminals show once the current stops."""
        return float(self.cell.ocv_v(self.soc, self.charging) - self.pair_v.sum())

    @property
    def series_ohm(self) -> float:
        return self.cell.r0_ohm * float(self.cell.resistance_factor(self.soc))

    def voltage_v(self, current_a: float) -> float:
        """The terminal voltage now, while `current_a` flows."""
        return self.source_v - self.series_ohm * current_a

    def step(self, current_a: float, duration_s: float) -> float:
        """Draws a constant current, and returns the terminal voltage at the end."""
        if not (math.isfinite(current_a) and 0 <= duration_s < math.inf):
            raise InputError(f"a cell cannot be stepped by {current_a} A for {duration_s} s")
        cell = self.cell
        self.soc -= current_a * duration_s / cell.capacity_as
        settled_v = cell.pair_ohm * cell.resistance_factor(self.soc) * current_a
        self.pair_v -= np.expm1(-duration_s / cell.pair_time_s) * (settled_v - self.pair_v)
        if abs(current_a) > cell.switch_current_a:
            self.charging = current_a < 0
        return self.voltage_v(current_a)


def simulated_voltage_v(cell: Cell, interval_s: Floats, current_a: Floats, soc: Floats) -> Floats:
    """What `SimulatedCell.step` gives for a whole run, with the SoC after each step known."""
    load_a = current_a * cell.resistance_factor(soc)
    voltage_v = cell.ocv_v(soc, is_charging(current_a, cell.switch_current_a))
    for ohm, time_s in zip(cell.pair_ohm, cell.pair_time_s, strict=True):
        voltage_v -= ohm * lagged(load_a, interval_s, time_s)
    return voltage_v - cell.r0_ohm * load_a


def lagged(values: Floats, interval_s: Floats, time_constant_s: float) -> Floats:
    """The exact response of a first-order lag, from rest, to values held over uneven intervals."""
    from scipy.linalg.lapack import dtbtrs

    # The recurrence is a bidiagonal system, which LAPACK solves far faster than a Python loop.
    share = -np.expm1(-interval_s / time_constant_s)
    bands = np.ones((2, len(values)), order="F")
    bands[1, :-1] = share[1:] - 1
    return np.asarray(dtbtrs(bands, (share * values)[:, np.newaxis], uplo="L", diag="U")[0][:, 0])


def is_charging(current_a: Floats, switch_current_a: float) -> NDArray[np.bool_]:
    """The switch of equation 3: whether the last current beyond the threshold was a charge."""
    switching = np.abs(current_a) > switch_current_a
    last = np.maximum.accumulate(np.where(switching, np.arange(len(current_a)), 0))
    return np.asarray(current_a[last] < -switch_current_a)
