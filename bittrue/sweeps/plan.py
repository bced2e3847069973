"""The plan file, and the grid of points that it describes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from bittrue_support.errors import suggestion
from bittrue_support.yaml_files import Section, YamlFile, load_yaml

MAX_RUNS = 100_000

Settings = Mapping[str, Any]
Statistic = Literal["mean", "median", "max", "min", "rms"]

_Names = Annotated[
    list[str], BeforeValidator(lambda names: [names] if isinstance(names, str) else names)
]


class Chart(Section):
    y: _Names = Field(min_length=1)
    x: str | None = None
    """An axis or a result. Without it, the chart is a histogram."""
    panels: str | None = None
    statistic: Statistic = "mean"
    title: str = ""
    x_label: str = ""
    y_label: str = ""
    log_x: bool = False
    log_y: bool = False
    levels: dict[str, float] = Field(default_factory=dict)


class Limit(Section):
    at_least: float | None = None
    at_most: float | None = None

    def holds(self, value: float) -> bool:
        """Never of NaN."""
        lowest = -math.inf if self.at_least is None else self.at_least
        return lowest <= value <= (math.inf if self.at_most is None else self.at_most)


class _Range(Section):
    first: float = Field(alias="from")
    last: float = Field(alias="to")
    step: float | None = Field(None, gt=0)
    count: int | None = Field(None, ge=2, le=MAX_RUNS)
    log: bool = False


class _File(Section):
    title: str = ""
    description: str = ""
    model: str | None = None
    function: str | None = None
    measure: str | None = None
    fixed: dict[str, Any] = Field(default_factory=dict, alias="set")
    grid: dict[str, Any] = Field(default_factory=dict)
    seeds: Any = 1
    plots: list[Chart] = Field(default_factory=list)
    limits: dict[str, Limit] = Field(default_factory=dict)


@dataclass(frozen=True)
class Subject:
    """What is run. Its paths count from `folder`."""

    folder: Path
    model: str | None
    function: str | None
    measure: str | None


@dataclass(frozen=True)
class Point:
    labels: Mapping[str, Any]
    """Its place on each axis."""
    settings: Settings


@dataclass(frozen=True)
class Plan:
    file: YamlFile
    title: str
    description: str
    subject: Subject
    fixed: Settings
    axes: Sequence[str]
    points: Sequence[Point]
    seeds: Sequence[int]
    charts: Sequence[Chart]
    limits: Mapping[str, Limit]

    def keys_of(self, setting: str) -> tuple[str | int, ...]:
        """Where a setting is first written, for a message."""
        places = (keys for keys in self.file.lines if keys[0] in ("set", "grid"))
        return next((keys for keys in places if keys[-1] == setting), ())


def read_plan(path: Path) -> Plan:
    file = load_yaml(path)
    content = file.validated(_File)
    if (content.model is None) == (content.function is None):
        raise file.error(["function"], 'a plan needs either "model" or "function"')
    if content.function and content.measure:
        raise file.error(["measure"], '"measure" goes with "model"; a function measures for itself')
    for place, chart in enumerate(content.plots):
        if chart.panels is not None and chart.panels not in content.grid:
            hint = suggestion(chart.panels, content.grid)
            raise file.error(["plots", place, "panels"], f'"{chart.panels}" is no axis; {hint}')
    axes = {name: _axis(file, name, given) for name, given in content.grid.items()}
    seeds = _seeds(file, content.seeds)
    if (runs := math.prod(map(len, axes.values())) * len(seeds)) > MAX_RUNS:
        raise file.error(["grid"], f"its {runs:,} runs are more than the limit of {MAX_RUNS:,}")
    owners: dict[str, str] = {}
    for name, cases in axes.items():
        for setting in (setting for _, settings in cases for setting in settings):
            if (owner := owners.setdefault(setting, name)) != name:
                raise file.error(
                    ["grid", name], f'"{setting}" is already set by the axis "{owner}"'
                )
    if "seed" in {*owners, *axes, *content.fixed}:
        where = ["set" if "seed" in content.fixed else "grid", "seed"]
        raise file.error(where, 'give seeds at the top of the plan, as in "seeds: 20"')
    points = [
        Point(
            {name: label for name, (label, _) in zip(axes, cases, strict=True)},
            content.fixed | {key: value for _, each in cases for key, value in each.items()},
        )
        for cases in product(*axes.values())
    ]
    subject = Subject(path.resolve().parent, content.model, content.function, content.measure)
    return Plan(
        file,
        content.title or f"Sweep of {content.model or content.function}",
        content.description,
        subject,
        content.fixed,
        list(axes),
        points,
        seeds,
        content.plots,
        content.limits,
    )


def _axis(file: YamlFile, name: str, given: object) -> list[tuple[Any, Settings]]:
    """Each place on an axis: its label, and what it sets."""
    keys = ["grid", name]
    if isinstance(given, dict) and given and all(isinstance(v, dict) for v in given.values()):
        return list(given.items())
    if isinstance(given, dict) and given:
        given = _spread(file, name)
    if not isinstance(given, list) or not given:
        cause = "must be a list, a range such as {from: 1, to: 9, step: 2}, or named cases"
        raise file.error(keys, f"{name} {cause}")
    labels = [
        value if isinstance(value, int | float | str) and value == value else str(value)
        for value in given
    ]
    if len(set(labels)) < len(labels):
        raise file.error(keys, f"{name} has the same value twice")
    return [(label, {name: value}) for label, value in zip(labels, given, strict=True)]


def _spread(file: YamlFile, name: str) -> list[float]:
    span, keys = file.validated(_Range, "grid", name), ["grid", name]
    if span.count and not span.step:
        if span.log and not (span.first > 0 and span.last > 0):
            raise file.error(keys, "a range with log: true needs ends above zero")
        values = (np.geomspace if span.log else np.linspace)(span.first, span.last, span.count)
    elif span.step and not span.count and not span.log:
        if (steps := abs(span.last - span.first) / span.step) >= MAX_RUNS:
            raise file.error(keys, f"{name} has more values than the limit of {MAX_RUNS:,} runs")
        step = math.copysign(span.step, span.last - span.first)
        values = span.first + step * np.arange(math.floor(steps + 1e-9) + 1, dtype=np.float64)
    else:
        raise file.error(keys, 'a range takes "step" or "count", and "log" goes with "count"')
    # So that 0.1 + 0.2 is labelled, and run, as 0.3.
    floor = 0 if span.log else 1e-13 * max(abs(span.first), abs(span.last))
    tidy = [float(f"{value:.12g}") if abs(value) > floor else 0.0 for value in values]
    return list(map(int, tidy)) if all(v.is_integer() and abs(v) < 2**53 for v in tidy) else tidy


def _seeds(file: YamlFile, given: object) -> Sequence[int]:
    if type(given) is int and 1 <= given <= MAX_RUNS:
        return range(given)
    whole = isinstance(given, list) and all(type(s) is int and 0 <= s < 2**32 for s in given)
    if isinstance(given, list) and whole and 0 < len(given) == len(set(given)):
        return given
    cause = f"seeds must be a count from 1 to {MAX_RUNS:,}, or a list of different whole numbers"
    raise file.error(["seeds"], cause)
