"""Between the options of `bittrue tune` and the search."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from bittrue.models import job_for, read_scenario
from bittrue_support import InputError
from fixed_point import Format, Model, Scenario, Stimuli, Tolerance, Tuning, propose_formats
from fixed_point.tuning.trials import Check
from fixed_point.tuning.tuner import default_tolerance


def with_pins(model: Model, pins: Sequence[str], pin_ports: bool) -> tuple[Model, list[str]]:
    """The model with the formats that the pins give, and the names of all that is pinned."""
    parts = [pin.partition("=") for pin in pins]
    rows = {name.strip(): Format.parse(text) for name, equals, text in parts if equals}
    graph = model.kernel.graph
    ports = [port.name for port in (*graph.input_ports, *graph.output_ports)] if pin_ports else []
    return model.with_formats(rows), [*(name.strip() for name, _, _ in parts), *ports]


def gather(
    name: str,
    model: Model,
    files: Sequence[Path],
    held_back: Sequence[Path],
    parameters: Mapping[str, Any],
    steps: int | None,
    seed: int,
    seeds: int | None,
) -> tuple[Model, Stimuli]:
    """The stimuli, and the model with a proposal for each format that it lacked."""

    def read(paths: Sequence[Path]) -> dict[str, Scenario]:
        found = {str(path): read_scenario(model, path) for path in paths}
        return {
            label: replace(each, parameters={**each.parameters, **parameters}).head(
                steps or each.steps
            )
            for label, each in found.items()
        }

    def generate(seed: int) -> Scenario:
        return job_for(name, model, None, parameters, steps, seed).scenario

    given, unseen = read(files), read(held_back)
    if seeds or not given:
        if model.scenario is not None:
            model = job_for(name, model, None, parameters, steps, seed).model
        made = Stimuli.from_seeds(model, seed, seeds, generate)
        stimuli = Stimuli({**given, **made.searched}, {**unseen, **made.unseen})
    elif unseen:
        stimuli = Stimuli(given, unseen)
    elif len(given) == 1:
        stimuli = Stimuli.from_one(*given.popitem())
    else:
        last = dict([given.popitem()])
        stimuli = Stimuli(given, last)
    formats = propose_formats(model.kernel, stimuli.searched.values(), given=model.formats)
    return replace(model, formats=formats), stimuli


def tolerance_from(
    options: Mapping[str, Sequence[str] | None],
    settling_steps: int | None,
    model: Model,
    stimuli: Stimuli,
) -> Tolerance:
    """Without any limit, the tolerance is the model's usual one."""
    tolerance = parse_tolerance(options) or default_tolerance(model, stimuli)
    return (
        tolerance if settling_steps is None else replace(tolerance, settling_steps=settling_steps)
    )


def parse_tolerance(options: Mapping[str, Sequence[str] | None]) -> Tolerance | None:
    """Each option is X or NAME=X."""
    limits: dict[str, Any] = {}
    for field, texts in options.items():
        for text in texts or ():
            name, _, number = (part.strip() for part in text.rpartition("="))
            is_relative = field == "metric_error" and number.endswith("%")
            try:
                value = float(number.removesuffix("%")) / 100 if is_relative else float(number)
            except ValueError:
                flag = "--" + field.replace("_", "-")
                raise InputError(f'{flag} takes a number or NAME=NUMBER, not "{text}"') from None
            limits.setdefault("relative_" * is_relative + field, {})[name or None] = value
    return Tolerance(**limits) if limits else None


def as_json(found: Tuning) -> dict[str, object]:
    return {
        "passed": found.passed,
        "reachable": found.reachable,
        "tolerance": str(found.tolerance),
        "tolerance_used": found.tuned.share,
        "total_bits": found.total_bits,
        "uniform_total_bits": found.uniform_total_bits,
        "uniform_width": found.uniform_width,
        "previous_total_bits": found.before.total_bits,
        "cost": found.tuned.cost,
        "uniform_cost": found.uniform and found.uniform.cost,
        "cost_unit": found.cost.unit,
        "candidates": found.trials,
        "searches": found.searches,
        "ranges_from_unseen": found.ranges_from_unseen,
        "searched": list(map(_check_json, found.searched)),
        "unseen": list(map(_check_json, found.unseen)),
        "signals": [
            each._asdict() | {"before": str(each.before), "format": str(each.format)}
            for each in found.signals
        ],
    }


def _check_json(check: Check) -> dict[str, object]:
    return {
        "stimulus": check.stimulus,
        "steps": check.steps,
        "passed": check.passed,
        "tolerance_used": check.worst.share,
        "worst": str(check.worst),
        "faults": check.faults,
    }
