"""A kernel with all that the commands need around it: formats, stimulus and a score."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fixed_point.design import Design, row_names
from fixed_point.executors.executor import Executor, Target
from fixed_point.executors.ports import Outputs
from fixed_point.formats.format import Format
from fixed_point.language.kernel import Kernel
from fixed_point.tolerance import Tolerance


@dataclass(frozen=True)
class Scenario:
    """A stimulus, and what is known to be true about it. Arrays have an entry per step."""

    inputs: Mapping[str, NDArray[Any]]
    parameters: Mapping[str, ArrayLike] = field(default_factory=dict)
    truth: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    time_s: NDArray[np.float64] | None = None

    @property
    def steps(self) -> int:
        return len(next(iter(self.inputs.values())))

    def head(self, steps: int) -> "Scenario":
        """The first steps."""
        return Scenario(
            {name: values[:steps] for name, values in self.inputs.items()},
            self.parameters,
            {name: values[:steps] for name, values in self.truth.items()},
            None if self.time_s is None else self.time_s[:steps],
        )

    def run_on(self, executor: Executor) -> Outputs:
        """The outputs from a fresh start."""
        executor.reset()
        executor.set_parameters(self.parameters)
        return executor.run(self.inputs)


@dataclass(frozen=True)
class Model:
    kernel: Kernel
    formats: Mapping[str, Format] = field(default_factory=dict)
    scenario: Callable[[int, int | None], Scenario] | None = None
    """Makes a stimulus from a seed and a number of steps (None for its natural length)."""
    metrics: Callable[[Scenario, Outputs], Mapping[str, float]] | None = None
    """Scores a run. The first entry is the main one, and lower is better; empty without truth."""
    read_input: Callable[[Path], Scenario] | None = None
    """Reads `--input`. Without it, a file needs a column for each input of the kernel."""
    tolerance: Tolerance | None = None
    """How close to float is close enough. `tune` aims for it unless it is given another."""

    @cached_property
    def design(self) -> Design:
        return Design(self.kernel, self.formats)

    def with_formats(self, rows: Mapping[str, Format]) -> "Model":
        """The rows win, even over the model's own rows for single elements of an array."""
        kept = {
            row: fmt
            for row, fmt in self.formats.items()
            if not any(name in rows for name in row_names(row))
        }
        return replace(self, formats={**kept, **rows})

    def run(self, scenario: Scenario, target: Target) -> Outputs:
        with target(self.design) as executor:
            return scenario.run_on(executor)

    def score(self, scenario: Scenario, outputs: Outputs) -> dict[str, float]:
        return dict(self.metrics(scenario, outputs)) if self.metrics else {}
