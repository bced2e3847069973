"""Experiments on the tracker. The benchmark, the tests and sweep plans all call these."""

from dataclasses import replace
from typing import Literal

import numpy as np

from firmware_model.uwb.fix.rounds import rounds_of
from firmware_model.uwb.locating import (
    AnchorChoice,
    locate,
    locate_by_fixes,
    score,
    smoothed_by_kf,
)
from firmware_model.uwb.records import Positions, Session
from firmware_model.uwb.settings import Settings
from firmware_model.uwb.simulation import TAG_HEIGHT_M, Radios, rail, simulate, slalom
from firmware_model.uwb.ukf.scenario import CourseName

Method = Literal["fix", "kf", "ukf", "fused"]

_ON_THE_RAIL = Settings(height_m=TAG_HEIGHT_M)
_SETTLING_S = 2.0


def screening(
    seed: int = 0, excess_m: float = 0.5, anchors: int = 5, range_sigma_m: float = 0.05
) -> dict[str, float]:
    """Shares of fixes that name the blocked anchor and no other, and that name a clear one.

    Each anchor is blocked in turn for a lap of the rail, and one more lap has none blocked.
    """
    course, named, wrong = rail(20.0, anchors), [], []
    for lap, blocked in enumerate([*((each,) for each in range(anchors)), ()]):
        radios = Radios(blocked=blocked, excess_m=(excess_m,) * 2, range_sigma_m=range_sigma_m)
        run = simulate(course, radios, seed=seed * 100 + lap)
        members = rounds_of(run.session).members[:, :anchors]
        flags = locate_by_fixes(run.session, _ON_THE_RAIL).blocked[members]
        wrong.append((flags & ~run.blocked[members]).any(axis=1).mean())
        named.append((flags == run.blocked[members]).all(axis=1).mean())
    return {
        "named": float(np.mean(named[:-1])),
        "wrongly_named": float(np.mean(wrong[:-1])),
        "false_alarms": float(wrong[-1]),
    }


def two_blocked(seed: int = 0, apart: int = 1, method: Method = "fix") -> dict[str, float]:
    """The RMSE with two of eight anchors blocked by 0.5 to 1.5 m, over that with none."""
    course = rail(20.0, anchors=8)
    first = seed % 8
    clear, blocked = (
        _scored(simulate(course, Radios(blocked=each), seed=seed).session, method)["rmse_m"]
        for each in ((), (first, (first + apart) % 8))
    )
    return {"rmse_ratio": blocked / clear, "rmse_m": blocked}


def choice_of_anchors(seed: int = 0, choice: AnchorChoice = "gdop") -> dict[str, float]:
    """The RMSE of fixes from the chosen ones of five anchors, and from three taken at random."""
    session = simulate(rail(20.0), seed=seed).session
    members = rounds_of(session).members[:, :5]
    three = np.sort(np.random.default_rng(seed).permuted(members, axis=1)[:, :3], axis=None)
    at_random = replace(session, ranges=session.ranges.only(three))
    chosen = locate_by_fixes(session, _ON_THE_RAIL, choice=choice)
    return {
        "rmse_m": score(chosen, _settled(session))["rmse_m"],
        "random_rmse_m": _scored(at_random, "fix")["rmse_m"],
    }


def tracking(
    seed: int = 0, course: CourseName = "rail", method: Method = "fused", **tuning: float
) -> dict[str, float]:
    """Errors on the rail with the paper's three anchors, or on the slalom with body blocking.

    `tuning` holds fields of `Settings`.
    """
    if course == "rail":
        run = simulate(rail(anchors=3), seed=seed)
    else:
        run = simulate(slalom(), Radios(body_blocking=True), seed=seed)
    return _scored(run.session, method, **tuning)


def dropouts(session: Session, settings: Settings, gap_s: float = 1.0) -> float:
    """The RMSE in the last third of gaps that are cut into the ranges.

    Four runs with a gap in every four lengths cover the session once, after its first 10 s.
    """
    assert session.truth
    time_s, errors_m = session.ranges.time_s, []
    for shift in range(4):
        phase = (time_s / gap_s + shift) % 4
        heard = (phase >= 1) | (time_s < time_s[0] + 10)
        track = locate(replace(session, ranges=session.ranges.only(heard)), settings)
        phase = (track.time_s / gap_s + shift) % 4
        late = (phase > 2 / 3) & (phase < 1) & (track.time_s > time_s[0] + 10 + gap_s)
        errors_m.append((track.position_m - session.truth.at(track.time_s))[late, :2])
    return float(np.sqrt(np.mean(np.sum(np.concatenate(errors_m) ** 2, axis=1))))


def _scored(session: Session, method: Method, **tuning: float) -> dict[str, float]:
    """Every method is scored when a round has ended, as the baselines have no other moments."""
    settings = replace(_ON_THE_RAIL, **tuning)
    if method in ("fix", "kf"):
        track = locate_by_fixes(session, settings)
        if method == "kf":
            track = smoothed_by_kf(track, settings.kf_noise_m2_s3)
    else:
        heard = session if method == "fused" else session.without_imu()
        track = locate(heard, settings)
        track = track.only(np.isin(track.time_s, rounds_of(session).time_s))
    return score(track, _settled(session))


def _settled(session: Session) -> Positions:
    assert session.truth
    kept = session.truth.time_s >= _SETTLING_S
    return Positions(session.truth.time_s[kept], session.truth.position_m[kept])
