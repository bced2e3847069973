"""Ranges grouped into rounds, in the slots of the fix kernel."""

from dataclasses import dataclass

import numpy as np

from firmware_model.uwb.fix.constants import SLOTS
from firmware_model.uwb.records import Floats, Indices, Session

_LONGEST_ROUND_S = 0.5
_PAUSE_FACTOR = 4
FEWEST_RANGES = 3


@dataclass(frozen=True)
class Rounds:
    time_s: Floats
    """Of each round's last range."""
    members: Indices
    """For each round and slot the index of a range, or -1."""

    def inputs(self, session: Session, origin_m: Floats) -> dict[str, Floats]:
        ranges = session.ranges
        return {
            "anchors_m": session.anchors.position_m[ranges.anchor[self.members]] - origin_m,
            "ranges_m": ranges.range_m[self.members],
            "weights": (self.members >= 0).astype(float),
        }


def rounds_of(session: Session) -> Rounds:
    """A round ends at a pause, or when an anchor comes again. Those too small are dropped.

    Of more anchors than there are slots, the nearest are kept.
    """
    ranges = session.ranges
    times, groups = ranges.time_s.tolist(), []
    group: dict[int, int] = {}
    for index, anchor in enumerate(ranges.anchor.tolist()):
        if group:
            first_s, last_s = times[index - len(group)], times[index - 1]
            gap_s = times[index] - last_s
            paused = len(group) > 1 and gap_s > _PAUSE_FACTOR * (last_s - first_s)
            if anchor in group or paused or times[index] - first_s > _LONGEST_ROUND_S:
                groups.append(list(group.values()))
                group = {}
        group[anchor] = index
    groups = [each for each in (*groups, list(group.values())) if len(each) >= FEWEST_RANGES]
    members = np.full((len(groups), SLOTS), -1, np.intp)
    for row, each in zip(members, groups, strict=True):
        row[: len(each)] = sorted(sorted(each, key=ranges.range_m.__getitem__)[:SLOTS])
    return Rounds(ranges.time_s[[each[-1] for each in groups]], members)
