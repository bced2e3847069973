"""An estimator that follows the measurements, and its score where the truth is known."""

import math
from collections.abc import Callable

import numpy as np

from bittrue_support import InputError
from bittrue_support.errors import listing, suggestion
from firmware_model.battery import Cell, soc_ekf_model, soc_model
from fixed_point import Model
from fixed_point.executors.ports import output_columns
from hil.bench import Bench, Measurement
from hil.loading import load
from hil.recording.journal import Row

BUILT_IN_MODELS: dict[str, Callable[[Cell, float, float], Model]] = {
    "soc": soc_model,
    "soc-ekf": soc_ekf_model,
}

_INPUTS = ("current_a", "voltage_v", "temperature_c")
_SETTLING_S = 600.0


def model_named(name: str, cell: Cell, step_s: float, initial_soc: float) -> Model:
    """A built-in model for this cell, or the user's own as it is."""
    if name in BUILT_IN_MODELS:
        return BUILT_IN_MODELS[name](cell, step_s, initial_soc)
    if ":" not in name:
        hint = suggestion(name, [*BUILT_IN_MODELS, "none"])
        raise InputError(f'there is no battery model "{name}"; {hint}')
    found = load(name)
    model = found() if callable(found) else found
    if not isinstance(model, Model):
        raise InputError(f"{name} is neither a Model nor a function that makes one")
    return model


class Estimation:
    """The kernel has a fixed step, so it runs as many as have passed since the last measurement."""

    def __init__(self, bench: Bench, model: Model, step_s: float) -> None:
        self._inputs = [port.name for port in model.design.graph.input_ports]
        if unknown := [name for name in self._inputs if name not in _INPUTS]:
            raise InputError(f"the bench measures {listing(_INPUTS)}, and not {listing(unknown)}")
        self._executor = bench.estimator(model.design)
        self._step_s = step_s
        self._start_s = math.nan
        self._last: Measurement | None = None
        self._steps = self._scored = 0
        self._squares = self._worst = 0.0
        self._outputs: dict[str, float] = {}

    def follow(self, measured: Measurement) -> dict[str, float]:
        """The newest outputs, under names that no measurement has."""
        if self._last is None:
            self._start_s, self._last = measured.time_s, measured
        due = round((measured.time_s - self._start_s) / self._step_s) - self._steps
        if due > 0:
            drawn_as = (measured.ah - self._last.ah) * 3600
            values = vars(measured) | {
                "current_a": drawn_as / (measured.time_s - self._last.time_s)
            }
            outputs = self._executor.run(
                {name: np.full(due, values[name]) for name in self._inputs}
            )
            self._outputs = {
                f"estimated_{name}" if name in values else name: float(column[-1])
                for name, column in output_columns(self._executor.graph, outputs).items()
            }
            self._steps, self._last = self._steps + due, measured
        return self._outputs

    def score(self, row: Row) -> None:
        if "soc" in row and "true_soc" in row and row["time_s"] - self._start_s >= _SETTLING_S:
            error = abs(row["soc"] - row["true_soc"])
            self._scored += 1
            self._squares += error**2
            self._worst = max(self._worst, error)

    def results(self) -> dict[str, object]:
        results: dict[str, object] = {"estimator_steps": self._steps}
        if "soc" in self._outputs:
            results["final_soc"] = self._outputs["soc"]
        if self._scored:
            results["soc_rms_error"] = math.sqrt(self._squares / self._scored)
            results["soc_worst_error"] = self._worst
        if overflows := sum(self._executor.overflows.values()):
            results["overflows"] = overflows
        return results
