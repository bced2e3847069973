"""A session as the steps of a kernel: one for each range and each IMU sample, in order of time."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_model.uwb.records import Flags, Floats, Indices, Session
from firmware_model.uwb.ukf.constants import LONGEST_STEP_S, LOST_AFTER_S

_MOST_IDLE_STEPS = round(LOST_AFTER_S / LONGEST_STEP_S) + 1
_DROPOUT_S = 0.3
_TICK_S = 2.0**-24
"""Steps are whole ticks, so that their rounding does not add up."""


@dataclass(frozen=True)
class Steps:
    time_s: Floats
    inputs: dict[str, NDArray[Any]]
    range_steps: Indices
    """The step of each of the session's ranges."""
    reported: Flags
    """The last step of each moment with a measurement, and the idle steps of a drop-out."""


def steps_of(
    session: Session, origin_m: Floats, since_s: float | None = None, period_s: float = 0.0
) -> Steps:
    """Positions count from `origin_m`. `since_s` is the time of the step before, if any.

    Idle steps bridge gaps, for as long as the filter can coast. The wait between two
    rounds that are `period_s` apart is no drop-out.
    """
    ranges, imu = session.ranges, session.imu
    imu_count = len(imu.time_s) if imu else 0
    event_s = np.r_[imu.time_s if imu else [], ranges.time_s]
    order = np.argsort(event_s, kind="stable")
    before_s = np.r_[event_s[order[:1]] if since_s is None else since_s, event_s[order[:-1]]]
    gaps_s = event_s[order] - before_s
    needed = np.maximum(np.ceil(gaps_s / (LONGEST_STEP_S - 2 * _TICK_S)), 1)
    counts = np.minimum(needed, _MOST_IDLE_STEPS + 2).astype(np.intp)
    ends = np.cumsum(counts) - 1
    number = np.arange(ends[-1] + 1) - np.repeat(ends - counts, counts)
    time_s = np.repeat(before_s, counts) + number * np.repeat(gaps_s / needed, counts)
    time_s[ends] = event_s[order]
    ticks = np.rint((np.r_[before_s[0], time_s] - before_s[0]) / _TICK_S)
    event_steps = np.empty_like(ends)
    event_steps[order] = ends
    imu_steps, range_steps = event_steps[:imu_count], event_steps[imu_count:]

    def placed(steps: Indices, values: NDArray[Any]) -> NDArray[Any]:
        column = np.zeros((len(time_s), *values.shape[1:]), values.dtype)
        column[steps] = values
        return column

    shared = np.diff(ranges.time_s, prepend=-np.inf) == 0
    ends_round = shared & (np.diff(ranges.time_s, append=np.inf) > 0)
    inputs = {
        "step_s": np.minimum(np.diff(ticks) * _TICK_S, LONGEST_STEP_S),
        "has_range": placed(range_steps, np.ones(len(range_steps), np.int8)),
        "round_ends": placed(range_steps, ends_round.astype(np.int8)),
        "anchor": placed(range_steps, ranges.anchor),
        "anchor_m": placed(range_steps, session.anchors.position_m[ranges.anchor] - origin_m),
        "range_m": placed(range_steps, ranges.range_m),
        "has_imu": placed(imu_steps, np.ones(imu_count, np.int8)),
        "force_m_s2": placed(imu_steps, imu.acceleration_m_s2 if imu else np.zeros((0, 3))),
        "rotation_rad_s": placed(imu_steps, imu.rotation_rad_s if imu else np.zeros((0, 3))),
    }
    reported = np.repeat(gaps_s > max(_DROPOUT_S, 1.5 * period_s), counts)
    reported[ends] = True
    return Steps(time_s, inputs, range_steps, reported & (np.diff(time_s, append=np.inf) > 0))
