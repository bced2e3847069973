"""Measuring a plan's model or function at one point with one seed."""

import inspect
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from numbers import Real
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import numpy as np

from bittrue.models import Job, job_for, load_model
from bittrue.options import On
from bittrue.settings import checked_options
from bittrue.sweeps.plan import Settings, Subject
from bittrue.targets import target_for
from bittrue.user_code import attribute_of, import_file, running_users_code, split_reference
from bittrue_support import InputError
from bittrue_support.errors import suggestion
from fixed_point import FloatExecutor, Format, Model, Target, propose_formats
from fixed_point.analysis.comparison import short_way
from fixed_point.design import unused_rows

Results = dict[str, float]
Measurer = Callable[[int], Results]

_OWN_SETTINGS = ("on", "steps", "input", "formats", "word_length")
_PARAMETER, _FORMAT = "parameters.", "formats."


def measurer(subject: Subject, settings: Settings, version: str) -> Measurer:
    """A function of the seed. What was loaded for one point serves the next of the same version."""
    if subject.function:
        return _function_measurer(subject.function, settings, version)
    assert subject.model is not None
    return _ModelAtPoint.made(subject, json.dumps(settings, sort_keys=True), version).measure


def check_settings(subject: Subject, settings: Settings, version: str) -> None:
    """Raises for a misspelt name or a bad value, at the cost of loading but not of running."""
    if subject.function:
        _function_measurer(subject.function, settings, version)
        return
    model = _model_at(subject, settings, version)
    _target(settings)
    _count(settings, "steps")
    _count(settings, "word_length")
    graph = model.kernel.graph
    known = [port.name for port in graph.parameter_ports]
    known += [element.name for element in graph.parameters]
    for name in _under(_PARAMETER, settings):
        if name not in known:
            raise InputError(f'{graph.name} has no parameter "{name}"; {suggestion(name, known)}')
    if subject.measure:
        _function(subject.measure, version)


@lru_cache(maxsize=8)
def _function(reference: str, version: str) -> tuple[Callable[..., object], Path]:
    if users := split_reference(reference):
        module = import_file(users[0])
        names = [name for name, value in vars(module).items() if inspect.isfunction(value)]
        found, file = attribute_of(module, *users, names), users[0]
    else:
        try:
            found = resolve_name(reference)
        except (ImportError, AttributeError, ValueError) as error:
            cause = f'"{reference}" is neither file.py:name nor module:name ({error})'
            raise InputError(cause) from None
        file = Path(getattr(getattr(found, "__code__", None), "co_filename", reference))
    if not callable(found):
        raise InputError(f'"{reference}" is not a function')
    return found, file


def _function_measurer(reference: str, settings: Settings, version: str) -> Measurer:
    function, file = _function(reference, version)
    parameters = inspect.signature(function).parameters
    takes_target = "target" in parameters and "on" not in parameters
    given = {key: value for key, value in settings.items() if key != "on" or not takes_target}
    options = checked_options(reference, function, given)
    if takes_target:
        options["target"] = _target(settings)
    takes_seed = "seed" in parameters or any(p.kind is p.VAR_KEYWORD for p in parameters.values())
    try:
        inspect.signature(function).bind(**options, **({"seed": 0} if takes_seed else {}))
    except TypeError as error:
        raise InputError(f"{reference} cannot be called with this plan: {error}") from None

    def measure(seed: int) -> Results:
        with running_users_code(file):
            call = partial(function, seed=seed) if takes_seed else function
            return _as_results(reference, call(**options))

    return measure


@dataclass(frozen=True)
class _ModelAtPoint:
    subject: Subject
    settings: Settings
    version: str
    model: Model

    @staticmethod
    @lru_cache(maxsize=2)
    def made(subject: Subject, settings_json: str, version: str) -> "_ModelAtPoint":
        settings = json.loads(settings_json)
        point = _ModelAtPoint(subject, settings, version, _model_at(subject, settings, version))
        # Formats come from seed 0 alone, so that every seed tests the same design.
        if width := _count(settings, "word_length"):
            kernel, given = point.model.kernel, _rows(settings)
            formats = propose_formats(kernel, point._job(0).scenario, width=width, given=given)
            return replace(point, model=replace(point.model, formats=formats))
        lacking = point.model.formats.keys() != point.model.kernel.graph.signals.keys()
        return replace(point, model=point._job(0).model) if lacking else point

    def measure(self, seed: int) -> Results:
        scenario, target = self._job(seed).scenario, _target(self.settings)
        with target(self.model.design) as executor:
            outputs = scenario.run_on(executor)
        results = _as_results("the model's metrics", self.model.score(scenario, outputs))
        if self.subject.measure:
            function, file = _function(self.subject.measure, self.version)
            with running_users_code(file):
                results |= _as_results(self.subject.measure, function(scenario, outputs))
        if target is FloatExecutor:
            return results
        exact = self.model.run(scenario, FloatExecutor)
        graph = self.model.kernel.graph
        for port in graph.output_ports:
            name = port.name
            periods = np.array(
                [graph.angle_periods.get(each.key, 0) for each in port.elements], float
            )
            errors = np.abs(short_way(outputs[name] - exact[name], periods.reshape(port.shape)))
            results[f"{name}.max_error"] = float(errors.max())
            results[f"{name}.rms_error"] = float(np.sqrt(np.mean(errors**2)))
        return results | {
            "overflows": executor.overflows.total(),
            "total_bits": sum(fmt.width for fmt in self.model.design.formats.values()),
        }

    def _job(self, seed: int) -> Job:
        file, steps = self.settings.get("input"), _count(self.settings, "steps")
        parameters = _under(_PARAMETER, self.settings)
        name = str(self.subject.model)
        return job_for(name, self.model, Path(str(file)) if file else None, parameters, steps, seed)


def _model_at(subject: Subject, settings: Settings, version: str) -> Model:
    options = {
        key: value
        for key, value in settings.items()
        if key not in _OWN_SETTINGS and not key.startswith((_PARAMETER, _FORMAT))
    }
    formats = Path(str(settings["formats"])) if settings.get("formats") else None
    model = _loaded(str(subject.model), json.dumps(options, sort_keys=True), formats, version)
    rows, graph = _rows(settings), model.kernel.graph
    for row in unused_rows(graph, rows):
        raise InputError(f'{graph.name} has no signal "{row}"; {suggestion(row, graph.signals)}')
    return model.with_formats(rows) if rows else model


@lru_cache(maxsize=4)
def _loaded(name: str, options_json: str, formats: Path | None, version: str) -> Model:
    return load_model(name, json.loads(options_json), formats)


def _under(prefix: str, settings: Settings) -> dict[str, Any]:
    return {key[len(prefix) :]: value for key, value in settings.items() if key.startswith(prefix)}


def _rows(settings: Settings) -> dict[str, Format]:
    return {row: Format.parse(str(text)) for row, text in _under(_FORMAT, settings).items()}


def _target(settings: Settings) -> Target:
    if (on := str(settings.get("on", On.FIXED)).casefold()) not in list(On):
        raise InputError(f'"on" cannot be "{on}"; {suggestion(on, On)}')
    return target_for(on)


def _count(settings: Settings, name: str) -> int | None:
    if (value := settings.get(name)) is None:
        return None
    if type(value) not in (int, float) or not 1 <= value < 2**53 or value != int(value):
        raise InputError(f'"{name}" must be a whole number from 1, not {value!r}')
    return int(value)


def _as_results(source: str, returned: object) -> Results:
    if not isinstance(returned, Mapping):
        returned = {"value": returned}
    results = {}
    for name, value in returned.items():
        value = value.item() if isinstance(value, np.generic) else value
        if not isinstance(value, Real):
            cause = f'{source} must return numbers by name, but "{name}" is {type(value).__name__}'
            raise InputError(cause)
        results[str(name)] = int(value) if isinstance(value, int) else float(value)
    return results
