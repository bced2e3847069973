"""A loop that keeps to its period, and the record of how well it did."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from bittrue_support import InputError


@dataclass(frozen=True)
class Tick:
    index: int
    elapsed_s: float
    """When it was due, from the first tick."""
    periods: int
    """Since the tick before. More than 1 if deadlines were missed."""


class Pacer:
    """Ticks are due at whole periods from the first, so lateness never adds up to drift."""

    def __init__(self, now_s: Callable[[], float], wait_until: Callable[[float], None]) -> None:
        self._now_s, self._wait_until = now_s, wait_until
        self.ticks_made = self.missed = 0
        self._total_s = self._squares_s2 = self._worst_s = 0.0

    def ticks(self, period_s: float, duration_s: float = math.inf) -> Iterator[Tick]:
        if not 0 < period_s < math.inf:
            raise InputError(f"a loop cannot have a period of {period_s} s")
        start_s, index = self._now_s(), 0
        yield Tick(0, 0.0, 1)
        while index * period_s < duration_s - 1e-9:
            self._wait_until(start_s + (index + 1) * period_s)
            elapsed_s = self._now_s() - start_s
            periods = max(1, math.floor(elapsed_s / period_s) - index)
            index += periods
            self._count(periods, max(elapsed_s - index * period_s, 0.0))
            yield Tick(index, index * period_s, periods)

    def figures(self) -> dict[str, float]:
        """Jitter is the RMS of how late the ticks began."""
        made = max(self.ticks_made, 1)
        return {
            "ticks": self.ticks_made,
            "missed_deadlines": self.missed,
            "mean_lateness_s": self._total_s / made,
            "jitter_s": math.sqrt(self._squares_s2 / made),
            "worst_lateness_s": self._worst_s,
        }

    def _count(self, periods: int, late_s: float) -> None:
        self.ticks_made += 1
        self.missed += periods - 1
        self._total_s += late_s
        self._squares_s2 += late_s**2
        self._worst_s = max(self._worst_s, late_s)
