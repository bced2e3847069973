"""From the MODEL argument and the options around it to a design and a stimulus."""

import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from types import ModuleType
from typing import Any

from bittrue.overwriting import check_kept
from bittrue.settings import checked_options, parse_assignments
from bittrue.user_code import attribute_of, import_file, running_users_code, split_reference
from bittrue_support import InputError
from bittrue_support.errors import listing, suggestion
from bittrue_support.progress import announce
from firmware_model.catalogue import model_factory, model_names
from fixed_point import Design, Kernel, KernelError, Model, Scenario, propose_formats, read_formats
from fixed_point.design import find_format, unused_rows
from fixed_point.stimulus import random_scenario, read_stimulus

_RANDOM_STEPS = 1000
_MOST_STIMULUS_VALUES = 10**8


@dataclass(frozen=True)
class Job:
    """A model that has a format for every signal, and a stimulus for it."""

    name: str
    model: Model
    scenario: Scenario
    source: str
    """Where the stimulus is from, in words."""
    proposed: tuple[str, ...] = ()
    """Signals that had no format, and got one from the stimulus."""

    @property
    def design(self) -> Design:
        return self.model.design


def load_model(
    name: str,
    options: Mapping[str, object] | None = None,
    formats: Path | None = None,
    *,
    written: Sequence[Path | None] = (),
    formats_out: Path | None = None,
) -> Model:
    """A built-in model or a user's. A user's may still lack formats.

    No file that is to be `written` may be one of the model's. `formats_out` may be its formats.
    """
    for option, value in (options or {}).items():
        if isinstance(value, str) and os.path.isfile(value):  # noqa: PTH113 - Any text is safe.
            check_kept(Path(value), f"the model's {option}", [*written, formats_out])
    if reference := split_reference(name):
        check_kept(reference[0], "the kernel", [*written, formats_out])
        model = _users_model(*reference, options or {})
        if formats is None and not model.formats:
            formats = _formats_beside(reference[0], model.kernel)
    elif name in model_names():
        model = _from_factory(name, model_factory(name), options or {})
    else:
        hint = suggestion(name, model_names())
        raise InputError(f'"{name}" is neither a built-in model nor file.py:name; {hint}')
    check_kept(formats, "the table of formats", written)
    return model if formats is None else _with_formats(model, formats)


def load_job(
    name: str,
    *,
    input_file: Path | None = None,
    formats: Path | None = None,
    settings: list[str] | None = None,
    parameters: list[str] | None = None,
    steps: int | None = None,
    seed: int = 0,
    written: Sequence[Path | None] = (),
    formats_out: Path | None = None,
) -> Job:
    """`steps` is the length of a generated stimulus, and the most that is taken from a file."""
    check_kept(input_file, "the stimulus", [*written, formats_out])
    options = parse_assignments("--set", settings)
    model = load_model(name, options, formats, written=written, formats_out=formats_out)
    return job_for(name, model, input_file, parse_assignments("--param", parameters), steps, seed)


def job_for(
    name: str,
    model: Model,
    input_file: Path | None,
    parameters: Mapping[str, Any],
    steps: int | None,
    seed: int,
) -> Job:
    graph = model.kernel.graph
    if input_file is None and (steps or 0) > (most := _MOST_STIMULUS_VALUES // len(graph.inputs)):
        raise InputError(f"--steps is at most {most:,} for {name}, to bound memory")
    missing = [key for key, each in graph.signals.items() if not find_format(each, model.formats)]
    if input_file is not None:
        scenario, source = read_scenario(model, input_file), str(input_file)
    elif model.scenario is not None:
        scenario, source = model.scenario(seed, steps), f"the model's scenario, seed {seed}"
    elif missing:
        raise InputError(
            f"{name} has no format for {listing(missing)}; give --formats FILE, or give "
            "--input FILE to have formats proposed from a stimulus"
        )
    else:
        scenario = random_scenario(model.design, seed, steps or _RANDOM_STEPS)
        source = f"random inputs over their whole ranges, seed {seed}"
    scenario = replace(scenario, parameters={**scenario.parameters, **parameters})
    if missing:
        model = replace(model, formats=propose_formats(model.kernel, scenario, given=model.formats))
        announce(f"Proposed formats from the stimulus for {listing(missing, 6)}")
    return Job(name, model, scenario.head(steps) if steps else scenario, source, tuple(missing))


def read_scenario(model: Model, path: Path) -> Scenario:
    if model.read_input is not None:
        return model.read_input(path)
    return read_stimulus(path, model.kernel, model.formats)


def _from_factory(
    name: str, factory: Callable[..., object], options: Mapping[str, object]
) -> Model:
    made = factory(**checked_options(name, factory, options))
    if not isinstance(made, Model | Kernel):
        raise InputError(f"{name} must return a Model or a kernel, not {type(made).__name__}")
    return made if isinstance(made, Model) else Model(made)


def _users_model(file: Path, name: str, options: Mapping[str, object]) -> Model:
    module = import_file(file)
    choices = _models_in(module)
    if not name and len(choices) != 1:
        hint = f"name one, as in {file}:{choices[-1]}" if choices else "mark one with @kernel"
        raise InputError.at(file, None, f"has {len(choices) or 'no'} kernels; {hint}")
    name = name or choices[0]
    found = attribute_of(module, file, name, choices)
    with running_users_code(file):
        if isinstance(found, Model | Kernel):
            model = found if isinstance(found, Model) else Model(found)
            if options:
                _check_not_parameters(model.kernel, options)
                checked = checked_options(name, model.kernel.function, options, skipped=1)
                model = replace(model, kernel=model.kernel.with_options(**checked))
        elif callable(found) and not _takes_a_step(found):
            model = _from_factory(name, found, options)
        else:
            raise InputError.at(file, None, f'"{name}" is not a kernel; mark it with @kernel')
        model.kernel.graph  # noqa: B018 - Traced here, where what it prints is kept apart.
    guard = running_users_code(file)
    return replace(
        model,
        scenario=model.scenario and guard(model.scenario),
        metrics=model.metrics and guard(model.metrics),
        read_input=model.read_input and guard(model.read_input),
    )


def _check_not_parameters(kernel: Kernel, options: Mapping[str, object]) -> None:
    for name in options.keys() - inspect.signature(kernel.function).parameters.keys():
        with suppress(KernelError):  # It may not trace without its options.
            if any(port.name == name for port in kernel.graph.parameter_ports):
                raise InputError(
                    f'"{name}" is a run-time parameter of {kernel.name}, not an option; '
                    f"give --param {name}=X, or parameters.{name} in a plan"
                )


def _takes_a_step(function: object) -> bool:
    code = getattr(function, "__code__", None)
    return code is not None and code.co_argcount > 0 and code.co_varnames[0] == "k"


def _models_in(module: ModuleType) -> list[str]:
    """Its models, or if it has none, its kernels."""
    items = vars(module).items()
    models = [name for name, value in items if isinstance(value, Model)]
    return models or [name for name, value in items if isinstance(value, Kernel)]


def _formats_beside(file: Path, kernel: Kernel) -> Path | None:
    for name in (f"{kernel.name}.formats.yaml", f"{file.stem}.formats.yaml", "formats.yaml"):
        if (path := file.with_name(name)).is_file():
            announce(f"Formats from {path}")
            return path
    return None


def _with_formats(model: Model, path: Path) -> Model:
    rows, signals = read_formats(path), model.kernel.graph.signals
    if unused := unused_rows(model.kernel.graph, rows):
        hint = suggestion(unused[0], signals)
        announce(f"{path}: no signal of {model.kernel.name} is called {listing(unused, 6)}; {hint}")
    return model.with_formats(rows)
