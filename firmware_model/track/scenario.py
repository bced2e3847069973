"""Hits as a stimulus for the kernels."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_model.track.helix import Floats, Helix, chord_cm, curvature_through
from firmware_model.track.hits import AXES, Hits
from firmware_model.track.settings import CURVATURE_VARIANCE, MOST_CURVATURE_PER_CM, Settings
from firmware_model.track.tally import parameter_values
from fixed_point import Scenario
from fixed_point.graph import Graph


def kernel_inputs(hits: Hits, settings: Settings) -> dict[str, NDArray[Any]]:
    first, seeds = np.zeros(len(hits.position_cm), bool), np.zeros(len(hits.position_cm))
    first[hits.firsts] = True
    seeds[hits.firsts] = seed_curvatures(hits, settings)
    inputs = {"first": first, "seed_curvature_per_cm": seeds}
    return inputs | dict(zip((f"hit_{axis}" for axis in AXES), hits.position_cm.T, strict=True))


def seed_curvatures(hits: Hits, settings: Settings) -> Floats:
    """The curvature of each track's first three hits, shrunk towards 0 as far as it is noise."""
    a, b, c = (hits.position_cm[np.minimum(hits.firsts + at, hits.lasts)] for at in range(3))
    with np.errstate(all="ignore"):
        variance = 6 * (settings.sigma_yz_cm / (chord_cm(a, b) * chord_cm(b, c))) ** 2
        shrunk = curvature_through(a, b, c) / (1 + variance / CURVATURE_VARIANCE)
    most = MOST_CURVATURE_PER_CM / 2
    return np.where(np.isfinite(shrunk), shrunk.clip(-most, most), 0)


def kernel_parameters(settings: Settings, graph: Graph) -> dict[str, float]:
    values = parameter_values(settings)
    return {port.name: values[port.name] for port in graph.parameter_ports}


def as_scenario(hits: Hits, settings: Settings, graph: Graph) -> Scenario:
    truth = {} if hits.truth is None else dict(zip(Helix.names(), hits.truth.rows.T, strict=True))
    return Scenario(kernel_inputs(hits, settings), kernel_parameters(settings, graph), truth)
