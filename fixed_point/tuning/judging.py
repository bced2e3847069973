"""A run's distance from float, as a share of the tolerance."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bittrue_support import InputError
from bittrue_support.errors import suggestion
from fixed_point.analysis.comparison import short_way
from fixed_point.executors.ports import outputs_by_port
from fixed_point.model import Model, Scenario
from fixed_point.tolerance import Tolerance, describe_measure, describe_value, limited_outputs

Doubles = NDArray[np.float64]

_LEAST_LIMIT = 1e-300  # A limit of 0 asks for equality.


class Reading(NamedTuple):
    """One limit of a tolerance, on one run."""

    share: float
    """The error over the limit: up to 1 is within it."""
    kind: str
    name: str
    value: float

    def __str__(self) -> str:
        return (
            f"{describe_measure(self.kind, self.name)} is {describe_value(self.kind, self.value)}"
        )


class Judge:
    """Holds what float gave for one stimulus. Outputs are a row per step."""

    def __init__(
        self, model: Model, tolerance: Tolerance, name: str, scenario: Scenario, exact: Doubles
    ) -> None:
        graph = model.kernel.graph
        if not np.isfinite(exact).all():
            raise InputError(f"{graph.name} does not stay finite in float on {name}")
        if tolerance.settling_steps >= len(exact):
            raise InputError(f"{name} has {len(exact):,} steps, so none is left after settling")
        self._model, self._scenario = model, scenario
        self._settled = slice(tolerance.settling_steps, None)
        self._exact = np.ascontiguousarray(exact[self._settled].T)
        self._rms = np.sqrt(np.mean(self._exact**2, axis=1))
        self._keys = [signal.key for signal in graph.outputs]
        self._periods = np.array([[graph.angle_periods.get(key, 0)] for key in self._keys], float)
        limits = tolerance.limits
        self._output_limits = [
            (kind, limited_outputs(graph, output), limit)
            for kind, output, limit in limits
            if "metric" not in kind
        ]
        self._scores = self._score(exact) if len(self._output_limits) < len(limits) else {}
        self._metric_limits = [
            (kind, self._metric(metric, name), limit)
            for kind, metric, limit in limits
            if "metric" in kind
        ]

    def worst(self, outputs: Doubles) -> Reading:
        with np.errstate(all="ignore"):
            readings = [*self._of_outputs(outputs), *self._of_metrics(outputs)]
        return max(r._replace(share=math.inf) if math.isnan(r.share) else r for r in readings)

    def _of_outputs(self, outputs: Doubles) -> Iterator[Reading]:
        if not self._output_limits:
            return
        error = short_way(outputs[self._settled].T - self._exact, self._periods)
        peak, rms = np.abs(error).max(axis=1), np.sqrt(np.mean(error**2, axis=1))
        for kind, columns, limit in self._output_limits:
            errors = (peak if kind == "max_error" else rms)[columns]
            allowed = (
                self._rms[columns] * np.power(10.0, -limit / 20) if kind == "sqnr_db" else limit
            )
            shares = errors / np.maximum(allowed, _LEAST_LIMIT)
            share, at = float(shares.max()), int(shares.argmax())
            value = limit - 20 * np.log10(share) if kind == "sqnr_db" else errors[at]
            yield Reading(share, kind, self._keys[columns[at]], float(value))

    def _of_metrics(self, outputs: Doubles) -> Iterator[Reading]:
        """A change for the better counts too: it is luck, and would not last."""
        scores = self._score(outputs) if self._metric_limits else {}
        for kind, name, limit in self._metric_limits:
            change = abs(scores.get(name, math.inf) - self._scores[name])
            if kind == "relative_metric_error":
                change /= max(abs(self._scores[name]), _LEAST_LIMIT)
            yield Reading(change / max(limit, _LEAST_LIMIT), kind, name, change)

    def _score(self, outputs: Doubles) -> dict[str, float]:
        return self._model.score(self._scenario, outputs_by_port(self._model.kernel.graph, outputs))

    def _metric(self, name: str | None, stimulus: str) -> str:
        owner = self._model.kernel.name
        if not self._scores:
            raise InputError(f"{owner} has no metric for {stimulus}; limit its outputs instead")
        chosen = name or next(iter(self._scores))
        if chosen not in self._scores:
            raise InputError(f'{owner} has no metric "{name}"; {suggestion(chosen, self._scores)}')
        if not math.isfinite(self._scores[chosen]):
            raise InputError(f"{chosen} is {self._scores[chosen]} in float on {stimulus}")
        return chosen
