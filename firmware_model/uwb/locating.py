"""From a session to a track, by the tag's filter or by one of the paper's baselines."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Literal

import numpy as np

from bittrue_support.progress import progress
from firmware_model.uwb import geometry
from firmware_model.uwb.fix.model import fix_model
from firmware_model.uwb.fix.rounds import rounds_of
from firmware_model.uwb.kf.model import fix_inputs, kf_model
from firmware_model.uwb.metrics import position_errors
from firmware_model.uwb.records import Floats, Positions, Session
from firmware_model.uwb.settings import Settings
from firmware_model.uwb.tag.constants import START_DOP, START_MISFIT_M
from firmware_model.uwb.tracking import Track, Tracker, check_reach, origin_of, tracker_design
from firmware_model.uwb.ukf.constants import LOST_AFTER_S
from fixed_point import FixedExecutor, Scenario, Target

AnchorChoice = Literal["all", "gdop", "dop"]
"""Every anchor that passes the screening, or the best three by the paper's or the usual measure."""

_RANGES_A_PIECE = 20_000
_ENOUGH_RANGES = 50
_LEAST_USED_SHARE = 0.6


def locate(
    session: Session, settings: Settings | None = None, target: Target = FixedExecutor
) -> Track:
    """The tag's own chain, with the IMU if the session has one. Each row uses only the past."""
    parts = []
    with (
        target(tracker_design()) as executor,
        progress("Tracking", len(session.ranges.time_s)) as advance,
    ):
        tracker = Tracker(executor, settings or Settings(), session.ranges.period_s())
        for piece in _pieces(session):
            parts.append(tracker.feed(piece))
            advance(len(piece.ranges.time_s))
        track = Track.joined(parts)
        track.counts["overflows"] = executor.overflows.total()
    return track


def locate_by_fixes(
    session: Session,
    settings: Settings | None = None,
    target: Target = FixedExecutor,
    choice: AnchorChoice = "all",
) -> Track:
    """A screened position for each round on its own. Rounds that fit no position give none."""
    settings, origin_m, rounds = settings or Settings(), origin_of(session), rounds_of(session)
    check_reach(session, origin_m, settings.height_m)
    blocked = np.zeros(len(session.ranges.time_s), bool)
    if not len(rounds.time_s):
        return Track(np.zeros(0), np.zeros((0, 3)), np.zeros((0, 3)), np.zeros((0, 2)), blocked)
    inputs, known = rounds.inputs(session, origin_m), settings.parameters(origin_m[2])
    with target(fix_model().design) as executor:
        names = ("height_known", "height_m", "threshold_m")
        executor.set_parameters({name: known[name] for name in names})
        outputs = executor.run(inputs)
        named = outputs["blocked"] > 0
        inputs["weights"][named] = 0
        if choice != "all":
            dimensions = 3 if settings.height_m is None else 2
            _keep_best_three(inputs, outputs["position_m"], dimensions, choice)
            outputs = executor.run(inputs)
        overflows = executor.overflows.total()
    blocked[rounds.members[named]] = True
    good = (outputs["misfit_m"] < START_MISFIT_M) & (outputs["dop"] < START_DOP)
    sigma_m = settings.range_sigma_m * outputs["dop"][good] / np.sqrt(2)
    return Track(
        rounds.time_s[good],
        outputs["position_m"][good] + origin_m,
        np.outer(sigma_m, [1, 1, np.nan if settings.height_m is None else 0]),
        np.full((good.sum(), 2), np.nan),
        blocked,
        Counter(used=int(inputs["weights"][good].sum()), overflows=overflows),
    )


def smoothed_by_kf(fixes: Track, noise_m2_s3: float, target: Target = FixedExecutor) -> Track:
    """The paper's first baseline, on the result of `locate_by_fixes`."""
    if not len(fixes.time_s):
        return fixes
    origin_m = fixes.position_m[0]
    inputs = fix_inputs(fixes.time_s, fixes.position_m - origin_m, fixes.sigma_m[:, 0])
    outputs = kf_model().run(Scenario(inputs, {"noise_m2_s3": noise_m2_s3}), target)
    return replace(
        fixes,
        position_m=np.c_[outputs["position_m"] + origin_m[:2], fixes.position_m[:, 2]],
        sigma_m=np.c_[np.sqrt(outputs["variance_m2"]), fixes.sigma_m[:, 2]],
        velocity_m_s=outputs["velocity_m_s"],
    )


def doubts(session: Session, track: Track, settings: Settings) -> Iterator[str]:
    """Reasons not to trust the result of `locate`."""
    count, period_s = len(session.ranges.time_s), session.ranges.period_s()
    if period_s >= LOST_AFTER_S:
        yield (
            f"an anchor is heard only every {period_s:,.4g} s, so each round was solved alone; "
            'if the times are milliseconds, head the column "time_ms"'
        )
    elif count >= _ENOUGH_RANGES and period_s == 0:
        yield "most rounds share their time with another; the track needs finer time stamps"
    elif count >= _ENOUGH_RANGES and track.counts["used"] < _LEAST_USED_SHARE * count:
        yield (
            f"only {track.counts['used'] / count:.0%} of the ranges fit the track; check the "
            "anchors' names and positions, the unit of range, and the height"
        )
    heights_m = session.anchors.position_m[np.unique(session.ranges.anchor), 2]
    if settings.height_m is None and np.ptp(heights_m) < settings.range_sigma_m:
        yield "the anchors are level and no height was given, so z may be mirrored about them"


def score(track: Track, truth: Positions) -> dict[str, float]:
    """Errors of the rows that the truth covers, and the share that lie within two sigma."""
    rows = truth.covers(track.time_s)
    errors_m = (track.position_m[rows] - truth.at(track.time_s[rows]))[:, :2]
    inside = np.abs(errors_m) <= 2 * track.sigma_m[rows, :2]
    return position_errors(errors_m) | {"within_two_sigma": inside.sum() / max(inside.size, 1)}


def _keep_best_three(
    inputs: dict[str, Floats], positions_m: Floats, dimensions: int, choice: AnchorChoice
) -> None:
    def measure(sights: Floats) -> float:
        if choice == "gdop":
            return geometry.largest_cosine(sights)
        return geometry.dop(sights[:, :dimensions])

    rounds = zip(inputs["anchors_m"], inputs["weights"], positions_m, strict=True)
    with progress("Choosing anchors", len(positions_m)) as advance:
        for anchors_m, weights, position_m in rounds:
            slots = np.flatnonzero(weights)
            sights = geometry.lines_of_sight(anchors_m[slots], position_m)
            weights[np.delete(slots, geometry.best_anchors(sights, 3, measure))] = 0
            advance(1)


def _pieces(session: Session) -> Iterator[Session]:
    """Bounds the memory that a long session's steps take."""
    cuts_s = np.unique(session.ranges.time_s[::_RANGES_A_PIECE])
    for start_s, end_s in pairwise([-np.inf, *cuts_s[1:], np.inf]):
        yield session.between(start_s, end_s)
