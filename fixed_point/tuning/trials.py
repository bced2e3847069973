"""Tries formats on a set of stimuli. One build of the kernel in doubles serves every candidate."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from bittrue_support.errors import listing
from fixed_point.analysis.cancellation import cancelled_ranges
from fixed_point.design import Design
from fixed_point.executors.executor import Executor
from fixed_point.executors.fixed import FixedExecutor
from fixed_point.executors.floating import ObservingExecutor, input_values
from fixed_point.formats.format import Format
from fixed_point.model import Model, Scenario
from fixed_point.tolerance import Tolerance
from fixed_point.tuning.judging import Doubles, Judge, Reading
from fixed_point.tuning.words import Interval, hull

Rows = Mapping[str, Format]
"""By signal."""


class Check(NamedTuple):
    """A run on the bit-true executor."""

    stimulus: str
    steps: int
    worst: Reading
    faults: Mapping[str, int]
    """Overflows and undefined results that the chosen formats caused, by signal."""

    @property
    def passed(self) -> bool:
        return self.worst.share <= 1 and not self.faults

    @property
    def outcome(self) -> str:
        faults = f", and {listing(self.faults, 4)} overflowed or divided by zero"
        return f"the {self.worst}{faults if self.faults else ''}"


class _Case(NamedTuple):
    name: str
    scenario: Scenario
    inputs: Doubles
    judge: Judge


class Trials:
    def __init__(self, model: Model, tolerance: Tolerance, stimuli: Mapping[str, Scenario]) -> None:
        self._model = model
        self._observer = observer = ObservingExecutor(model.design)
        self._cases = []
        for name, scenario in stimuli.items():
            inputs = input_values(observer.graph, scenario.inputs)
            observer.reset()
            observer.set_parameters(scenario.parameters)
            judge = Judge(model, tolerance, name, scenario, observer.run_values(inputs))
            self._cases.append(_Case(name, scenario, inputs, judge))
        self.float_ranges = ranges = observer.ranges
        self.ranges = {**ranges, **cancelled_ranges(observer.graph, ranges, model.design.formats)}
        """What the formats are scaled to."""
        self.excused_overflows: set[str] = set()
        """Signals whose range the search may not change."""
        self._undefined_in_float = set(observer.undefined)
        self.count = 0
        self.on_trial: Callable[[float], None] | None = None

    def share(self, rows: Rows, enough: float = math.inf) -> float:
        """The worst share of the tolerance, or the first one found that is above `enough`."""
        self.count += 1
        if self.on_trial:
            self.on_trial(1)
        worst = 0.0
        for at, case in enumerate(self._cases):
            outputs = self._run(self._observer, rows, case)
            faults = self._faults(self._observer)
            worst = max(worst, math.inf if faults else case.judge.worst(outputs).share)
            if worst > enough:
                # What failed one candidate is likely to fail the next, so it goes first.
                self._cases.insert(0, self._cases.pop(at))
                break
        return worst

    def ranges_with(self, rows: Rows) -> dict[str, Interval]:
        """The ranges of float, widened by those that the rounding leads to."""
        observer = ObservingExecutor(self._model.design)
        for case in self._cases:
            self._run(observer, rows, case)
        return hull(self.ranges, observer.ranges)

    def confirm(self, design: Design) -> dict[str, Check]:
        checks = {}
        for name, scenario, _, judge in self._cases:
            executor = FixedExecutor(design)
            ports = scenario.run_on(executor).values()
            outputs = np.hstack([values.reshape(len(values), -1) for values in ports])
            checks[name] = Check(name, scenario.steps, judge.worst(outputs), self._faults(executor))
        return checks

    def _faults(self, executor: Executor) -> dict[str, int]:
        keys = executor.overflows.keys() - self.excused_overflows
        keys |= executor.undefined.keys() - self._undefined_in_float
        return {key: executor.overflows[key] + executor.undefined[key] for key in sorted(keys)}

    @staticmethod
    def _run(observer: ObservingExecutor, rows: Rows, case: _Case) -> Doubles:
        observer.round_to(rows)
        observer.set_parameters(case.scenario.parameters)
        observer.overflows.clear()
        observer.undefined.clear()
        return observer.run_values(case.inputs)
