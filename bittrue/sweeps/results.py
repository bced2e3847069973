"""A sweep's results: a row for each run, their statistics over seeds, and the plan's limits."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bittrue.sweeps.plan import Plan, Statistic
from bittrue.sweeps.runs import Outcome
from bittrue_support.errors import suggestion

Floats = NDArray[np.float64]

_STATISTICS: dict[Statistic, Callable[[Floats], np.floating]] = {
    "mean": np.mean,
    "median": np.median,
    "max": np.max,
    "min": np.min,
    "rms": lambda values: np.sqrt(np.mean(values**2)),
}


@dataclass(frozen=True)
class Row:
    labels: Mapping[str, Any]
    seed: int
    outcome: Outcome

    def __str__(self) -> str:
        return ", ".join(f"{k} {v}" for k, v in {**self.labels, "seed": self.seed}.items())


@dataclass(frozen=True)
class Sweep:
    plan: Plan
    rows: Sequence[Row]
    """In the order of the plan's points, and within each in the order of its seeds."""
    reused: int

    @cached_property
    def names(self) -> list[str]:
        return list(dict.fromkeys(name for row in self.rows for name in row.outcome.results))

    def values(self, name: str) -> Floats:
        """A row for each point and a column for each seed. NaN where a run gave no such result."""
        flat = [row.outcome.results.get(name, math.nan) for row in self.rows]
        return np.array(flat, dtype=np.float64).reshape(len(self.plan.points), -1)

    def over_seeds(self, name: str, statistic: Statistic = "mean") -> Floats:
        """A value for each point, from the seeds that gave one."""
        given = [row[~np.isnan(row)] for row in self.values(name)]
        with np.errstate(all="ignore"):
            return np.array([_STATISTICS[statistic](row) if len(row) else np.nan for row in given])

    def table(self) -> dict[str, list[Any]]:
        """A row for each run."""
        columns = {axis: [row.labels[axis] for row in self.rows] for axis in self.plan.axes}
        columns["seed"] = [row.seed for row in self.rows]
        for name in self.names:
            columns[self._heading(name)] = [row.outcome.results.get(name) for row in self.rows]
        if any(row.outcome.error for row in self.rows):
            columns["failure"] = [str(row.outcome.error or "") for row in self.rows]
        return columns

    def means(self) -> dict[str, list[Any]]:
        """A row for each point."""
        points = self.plan.points
        columns = {axis: [point.labels[axis] for point in points] for axis in self.plan.axes}
        for name in self.names:
            means = self.over_seeds(name).tolist()
            columns[self._heading(name)] = [None if math.isnan(mean) else mean for mean in means]
        return columns

    @cached_property
    def faults(self) -> dict[int, str]:
        """What is wrong with each run that failed or broke a limit, by its place in `rows`."""
        found = {}
        for place, row in enumerate(self.rows):
            causes = [str(row.outcome.error)] if row.outcome.error else self._broken_limits(row)
            if causes:
                found[place] = "; ".join(causes)
        return found

    @property
    def verdict(self) -> str:
        runs = f"{len(self.rows):,} run{'s' * (len(self.rows) > 1)}"
        if not self.faults:
            return f"{runs}, all within the limits" if self.plan.limits else f"{runs} finished"
        failed = sum(row.outcome.error is not None for row in self.rows)
        counts = {"failed": failed, "broke a limit": len(self.faults) - failed}
        return f"Of {runs}, " + " and ".join(f"{n:,} {what}" for what, n in counts.items() if n)

    @cached_property
    def gaps(self) -> list[str]:
        """A warning for each result that some runs gave as NaN, which statistics leave out."""
        counts = {
            name: sum(math.isnan(row.outcome.results.get(name, 0)) for row in self.rows)
            for name in self.names
        }
        return [
            f"{name} is NaN in {count:,} of {len(self.rows):,} runs, which its statistics leave out"
            for name, count in counts.items()
            if count
        ]

    def _broken_limits(self, row: Row) -> list[str]:
        causes = []
        for name, limit in self.plan.limits.items():
            if not limit.holds(value := row.outcome.results.get(name, math.nan)):
                ends = limit.model_dump(exclude_none=True).items()
                allowed = " and ".join(f"{word.replace('_', ' ')} {end:g}" for word, end in ends)
                causes.append(f"{name} is {value:.6g}, and must be {allowed or 'a number'}")
        return causes

    def _heading(self, name: str) -> str:
        return f"result.{name}" if name in (*self.plan.axes, "seed", "failure") else name


def check_names(sweep: Sweep) -> None:
    """The names of results are known only once there are some."""
    plan = sweep.plan
    used: list[tuple[list[str | int], str, list[str]]] = [
        (["limits", name], name, sweep.names) for name in plan.limits
    ]
    for place, chart in enumerate(plan.charts):
        used += [(["plots", place, "y"], name, sweep.names) for name in chart.y]
        used += [(["plots", place, "x"], chart.x, [*plan.axes, *sweep.names])] if chart.x else []
    for keys, name, known in used:
        if name not in known:
            cause = f'no run gave "{name}"; {suggestion(name, known)}'
            raise plan.file.error(keys, f"{cause} (the runs are kept, so trying again is quick)")
