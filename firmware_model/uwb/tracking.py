"""The tag's kernel on a session, whole or piece by piece as it arrives."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import cache
from typing import Self

import numpy as np

from bittrue_support import InputError
from firmware_model.uwb.records import Flags, Floats, Session
from firmware_model.uwb.settings import Settings
from firmware_model.uwb.steps import steps_of
from firmware_model.uwb.tag.model import tag_model
from firmware_model.uwb.ukf.constants import REACH_M
from fixed_point import Design, Executor

_LASTING_SHARE = 0.7
"""Of a range's sigma, the part that lasts, and that no filter can average away."""


@dataclass(frozen=True)
class Track:
    """A row for each moment at which there is a position."""

    time_s: Floats
    position_m: Floats
    sigma_m: Floats
    velocity_m_s: Floats
    blocked: Flags
    """This one has an entry for each range of the session instead."""
    counts: Counter[str] = field(default_factory=Counter)

    def blocked_names(self, session: Session) -> list[str]:
        """For each row, the anchors that were blocked since the row before."""
        names: list[dict[str, None]] = [{} for _ in range(len(self.time_s) + 1)]
        blocked = session.ranges.only(self.blocked)
        rows = np.searchsorted(self.time_s, blocked.time_s)
        for row, anchor in zip(rows, blocked.anchor, strict=True):
            names[row][session.anchors.names[anchor]] = None
        return [" ".join(each) for each in names[:-1]]

    def only(self, rows: Flags) -> Self:
        columns = (self.time_s, self.position_m, self.sigma_m, self.velocity_m_s)
        time_s, position_m, sigma_m, velocity_m_s = (column[rows] for column in columns)
        return type(self)(time_s, position_m, sigma_m, velocity_m_s, self.blocked, self.counts)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        arrays = (
            np.concatenate([getattr(part, each.name) for part in parts])
            for each in fields(cls)[:-1]
        )
        time_s, position_m, sigma_m, velocity_m_s, blocked = arrays
        counts = sum((part.counts for part in parts), Counter[str]())
        return cls(time_s, position_m, sigma_m, velocity_m_s, blocked, counts)


@cache
def tracker_design() -> Design:
    return tag_model(stamps=False).design


def origin_of(session: Session) -> Floats:
    """The first anchor that is heard. Counting from there allows surveyed coordinates."""
    origin_m: Floats = session.anchors.position_m[session.ranges.anchor[0]]
    return origin_m


def check_reach(session: Session, origin_m: Floats, height_m: float | None) -> None:
    heard = np.unique(session.ranges.anchor)
    distances_m = np.abs(session.anchors.position_m[heard] - origin_m).max(axis=1)
    if len(heard) and distances_m.max() > REACH_M:
        name = session.anchors.names[heard[distances_m.argmax()]]
        raise InputError(
            f"anchor {name} is {distances_m.max():,.0f} m from the first one heard, and a site "
            f"may reach {REACH_M} m from it; are the positions in metres?"
        )
    if height_m is not None and abs(height_m - origin_m[2]) > 100:
        raise InputError(
            f"the height is {height_m:g} m and an anchor is at z = {origin_m[2]:g} m; give the "
            "tag's z in the anchors' own frame"
        )


class Tracker:
    """Feeds an executor of `tracker_design()`. The first piece must hold a range."""

    def __init__(self, executor: Executor, settings: Settings, period_s: float = 0.0) -> None:
        self._executor, self._settings, self._period_s = executor, settings, period_s
        self._origin_m: Floats | None = None
        self._last_s: float | None = None

    def feed(self, piece: Session) -> Track:
        settings = self._settings
        origin_m = origin_of(piece) if self._origin_m is None else self._origin_m
        check_reach(piece, origin_m, settings.height_m)
        if self._origin_m is None:
            self._origin_m = origin_m
            self._executor.set_parameters(settings.parameters(origin_m[2]))
        steps = steps_of(piece, origin_m, self._last_s, self._period_s)
        self._last_s = float(steps.time_s[-1])
        outputs = self._executor.run(steps.inputs)

        rows = steps.reported & (outputs["tracking"] > 0)
        lasting_m = _LASTING_SHARE * settings.range_sigma_m * np.minimum(outputs["dop"][rows], 16)
        lasting_m2 = np.outer(lasting_m**2, [0.5, 0.5, settings.height_m is None])
        return Track(
            steps.time_s[rows],
            outputs["position_m"][rows] + origin_m,
            np.sqrt(outputs["variance_m2"][rows] + lasting_m2),
            outputs["velocity_m_s"][rows],
            outputs["blocked"][steps.range_steps] > 0,
            Counter(starts=int(outputs["started"].sum()), used=int(outputs["accepted"].sum())),
        )
