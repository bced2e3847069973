"""Finding states that stand still because each increment rounds to zero."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_Doubles = NDArray[np.float64]
_LEAST_STEPS = 16
_LEAST_DRIFT_LSB = 2


@dataclass(frozen=True)
class Stall:
    """The stretch over which float moved furthest while fixed did not move at all."""

    state: str
    first_step: int
    steps: int
    drift: float
    """How far float moved."""
    lsb: float

    def __str__(self) -> str:
        share = self.drift / self.steps / self.lsb
        bits = max(int(np.ceil(-np.log2(share))), 0) + 4
        return (
            f"{self.state} stalls: from step {self.first_step:,} it stands still for "
            f"{self.steps:,} steps while float moves by {self.drift:.3g}. Its increment of "
            f"{share:.2g} LSB a step rounds to zero; it needs about {bits} more fraction bits."
        )


class StallFinder:
    """Follows one state through a run, piece by piece."""

    def __init__(self, state: str, lsb: float, limits: tuple[float, float]) -> None:
        self.worst: Stall | None = None
        self._state, self._lsb, self._limits = state, lsb, limits
        self._steps_seen = 0
        # The stretch that is still open: its first step, and both values there.
        self._open = (0, np.nan, np.nan)

    def add(self, fixed: _Doubles, exact: _Doubles) -> None:
        first_step, held, exact_then = self._open
        fixed, exact = np.r_[held, fixed], np.r_[exact_then, exact]
        starts = np.r_[0, np.flatnonzero(np.diff(fixed) != 0) + 1]
        ends = np.r_[starts[1:], len(fixed)] - 1
        first_steps = np.r_[first_step, starts[1:] - 1 + self._steps_seen]
        lengths = ends - 1 + self._steps_seen - first_steps
        drifts = np.abs(exact[ends] - exact[starts])
        stalled = (lengths >= _LEAST_STEPS) & ~np.isin(fixed[starts], self._limits)
        stalled &= (drifts >= _LEAST_DRIFT_LSB * self._lsb) & (drifts < lengths * self._lsb)
        at = np.argmax(np.where(stalled, drifts, 0))
        if stalled[at] and (self.worst is None or drifts[at] > self.worst.drift):
            stretch = (int(first_steps[at]), int(lengths[at]), float(drifts[at]))
            self.worst = Stall(self._state, *stretch, self._lsb)
        self._open = (first_steps[-1], fixed[starts[-1]], exact[starts[-1]])
        self._steps_seen += len(fixed) - 1
