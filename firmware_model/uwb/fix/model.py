"""`uwb-fix` as a model."""

from pathlib import Path

import numpy as np

from firmware_model.uwb.fix.kernel import uwb_fix
from firmware_model.uwb.fix.rounds import rounds_of
from firmware_model.uwb.metrics import scenario_errors
from firmware_model.uwb.simulation import TAG_HEIGHT_M, Radios, rail, simulate
from fixed_point import Model, Scenario, read_formats

FORMATS = Path(__file__).with_name("formats.yaml")


def fix_model() -> Model:
    """A position from one round of ranges, with NLOS screening."""
    return Model(uwb_fix, read_formats(FORMATS), blocked_rounds, scenario_errors)


def blocked_rounds(seed: int, steps: int | None) -> Scenario:
    """Eight anchors round the rail, of which the wearer's body blocks those behind."""
    radios, steps = Radios(body_blocking=True), steps or 1000
    course = rail((steps + 2) / radios.rate_hz, anchors=8)
    session = simulate(course, radios, seed=seed).session
    rounds = rounds_of(session)
    return Scenario(
        rounds.inputs(session, np.zeros(3)),
        {"height_known": 1, "height_m": TAG_HEIGHT_M},
        {"position_m": course.path.at(rounds.time_s), "scored": np.ones(len(rounds.time_s))},
        rounds.time_s,
    ).head(steps)
