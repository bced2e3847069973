"""What the benchmarks share: a figure with its target, a timer, and the measured data."""

import os
import resource
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

SHARED = Path(os.environ.get("BITTRUE_SHARED") or Path(__file__).parents[2] / "shared")


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    unit: str = ""
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool:
        return (self.at_least is None or self.value >= self.at_least) and (
            self.at_most is None or self.value <= self.at_most
        )

    def __str__(self) -> str:
        limits = (("at least", self.at_least), ("at most", self.at_most))
        target = ", ".join(f"{words} {limit:g}" for words, limit in limits if limit is not None)
        verdict = f" ({target}: {'met' if self.met else 'MISSED'})" if target else ""
        number = f"{self.value:,.0f}" if abs(self.value) >= 1000 else f"{self.value:.4g}"
        return f"{self.name}: {number} {self.unit}".rstrip() + verdict


def processor_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The least processor time of several runs, finished child processes included.

    Unlike wall time, it holds steady on a busy machine.
    """

    def now_s() -> float:
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.process_time() + children.ru_utime + children.ru_stime

    def once_s() -> float:
        start_s = now_s()
        work()
        return now_s() - start_s

    return min(once_s() for _ in range(repeats))
