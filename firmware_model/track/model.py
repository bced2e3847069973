"""The track fit as a model for the generic commands."""

from dataclasses import fields, replace
from functools import cache
from pathlib import Path
from typing import Any

from bittrue_support import InputError
from bittrue_support.errors import suggestion
from firmware_model.track.drift_kernel import drift_track
from firmware_model.track.hits import read_hits
from firmware_model.track.kernel import track
from firmware_model.track.metrics import score
from firmware_model.track.scenario import as_scenario
from firmware_model.track.settings import Method, Settings, Start
from firmware_model.track.simulation import Toy, simulate
from fixed_point import Design, Model, Scenario, read_formats

_SCENARIO_TRACKS = 100


def track_model(**options: Any) -> Model:
    """Takes any of the fields of `Settings`, for the fit, and of `Toy`, for the scenario."""
    of_fit, of_toy = ([field.name for field in fields(kind)] for kind in (Settings, Toy))
    for name in options:
        if name not in of_fit + of_toy:
            raise InputError(f'track has no option "{name}"; {suggestion(name, of_fit + of_toy)}')
    given = {"tracks": _SCENARIO_TRACKS} | options
    settings = Settings(**{name: given[name] for name in of_fit if name in given})
    toy = Toy(**{name: given[name] for name in of_toy if name in given})
    design = design_for(settings)

    def scenario(seed: int, steps: int | None) -> Scenario:
        sized = toy if steps is None else replace(toy, tracks=max(-(-steps // toy.hits), 1))
        whole = as_scenario(simulate(sized, seed), settings, design.graph)
        return whole if steps is None else whole.head(steps)

    def read_input(path: Path) -> Scenario:
        return as_scenario(read_hits(path), settings, design.graph)

    return Model(design.kernel, design.formats, scenario, score, read_input)


def design_for(settings: Settings) -> Design:
    """The rest of the settings are parameters, which need no rebuild."""
    return _design(settings.method, settings.start)


@cache
def _design(method: Method, start: Start) -> Design:
    if method is Method.PATH:
        return Design(track, read_formats(Path(__file__).with_name("formats.yaml")))
    chosen = drift_track.with_options(
        kinematic=method is Method.KINEMATIC, seeded=start is Start.HITS
    )
    return Design(chosen, read_formats(Path(__file__).with_name("drift_formats.yaml")))
