"""Simulated runs as the steps of `uwb-ukf` and `uwb-tag`."""

from collections.abc import Callable, Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from firmware_model.uwb.fix.reference import solve
from firmware_model.uwb.fix.rounds import rounds_of
from firmware_model.uwb.settings import Settings
from firmware_model.uwb.simulation import TAG_HEIGHT_M, Radios, Simulated, rail, simulate, slalom
from firmware_model.uwb.steps import Steps, steps_of
from firmware_model.uwb.ukf.constants import LONGEST_STEP_S, LOST_AFTER_S
from fixed_point import Scenario

CourseName = Literal["slalom", "rail"]
Inputs = Mapping[str, NDArray[Any]]

_SETTLING_S = 1.0


def simulated_run(
    seed: int,
    steps: int | None,
    course: CourseName,
    imu: bool,
    inputs_of: Callable[[Simulated, Steps], Inputs],
) -> Scenario:
    """One run with body blocking. For more steps the tag falls silent, and the run comes again."""
    path = {"slalom": slalom, "rail": rail}[course]()
    simulated = simulate(path, Radios(body_blocking=True), seed=seed)
    run = steps_of(simulated.session if imu else simulated.session.without_imu(), np.zeros(3))
    count = steps or len(run.time_s)
    pause = round(LOST_AFTER_S / LONGEST_STEP_S) + 1

    def repeated(values: NDArray[Any], idle: float = 0) -> NDArray[Any]:
        silence = np.full((pause, *values.shape[1:]), idle, values.dtype)
        return np.resize(np.concatenate([values, silence]), (count, *values.shape[1:]))

    inputs = {name: repeated(values) for name, values in inputs_of(simulated, run).items()}
    inputs["step_s"] = repeated(run.inputs["step_s"], LONGEST_STEP_S)
    truth = {
        "position_m": repeated(path.path.at(run.time_s)),
        "scored": repeated(run.time_s >= _SETTLING_S).astype(float),
    }
    parameters = {"height_known": 1, "height_m": TAG_HEIGHT_M}
    return Scenario(inputs, parameters, truth, np.cumsum(inputs["step_s"]))


def with_start(simulated: Simulated, run: Steps) -> Inputs:
    """The filter's inputs, with a start at the first round's fix."""
    session = simulated.session
    first = rounds_of(session.between(0, _SETTLING_S)).members[0]
    ranges = session.ranges.only(first[first >= 0])
    anchors_m = session.anchors.position_m[ranges.anchor]
    fix = solve(anchors_m, ranges.range_m, TAG_HEIGHT_M, Settings.threshold_m)
    start = (np.arange(len(run.time_s)) == run.range_steps[first.max()]).astype(np.int8)
    kept = {key: value for key, value in run.inputs.items() if key not in ("anchor", "round_ends")}
    sigma_m = 0.25 * start
    return kept | {
        "start": start,
        "start_m": np.outer(start, fix.position_m),
        "start_sigma_m": sigma_m,
    }
