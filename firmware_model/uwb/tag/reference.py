"""The tag's whole chain in floating point: remembered ranges, screening, fix and filter."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_model.uwb.fix.constants import (
    FEWEST_TO_NAME,
    FOLLOWED_HEIGHT_WEIGHT,
    KNOWN_HEIGHT_WEIGHT,
    SLOTS,
)
from firmware_model.uwb.fix.reference import solve
from firmware_model.uwb.records import Floats
from firmware_model.uwb.settings import Settings
from firmware_model.uwb.tag import constants as c
from firmware_model.uwb.ukf.constants import BIAS, HEIGHT, POSITION, VELOCITY
from firmware_model.uwb.ukf.reference import Filter


class Tag:
    def __init__(self, settings: Settings) -> None:
        self.settings, self.filter = settings, Filter(settings)
        self.anchors, self.next_slot = [-1] * SLOTS, 0
        self.anchors_m = np.zeros((SLOTS, 3))
        self.ranges_m, self.biases_m, self.freshness = np.zeros((3, SLOTS))
        self.doubt, self.suspects = 0.0, [False] * SLOTS

    def advance(self, step_s: float, imu: tuple[Floats, Floats] | None) -> None:
        velocity = self.filter.mean[VELOCITY] * self.filter.tracking
        # An old range still holds if its anchor is carried along with the tag.
        self.anchors_m[self.freshness > 0, :2] += velocity * step_s
        fading = step_s / c.MEMORY_S * (1 + np.abs(velocity).sum() / c.MEMORY_HALVING_M_S)
        self.freshness = np.maximum(self.freshness - fading, 0)
        self.filter.predict(step_s, imu)

    def measure(self, anchor: int, anchor_m: Floats, range_m: float, round_ends: bool) -> bool:
        """Returns whether the range is taken to be blocked."""
        settings, tracking = self.settings, self.filter.tracking
        known = anchor in self.anchors
        slot = self.anchors.index(anchor) if known else self.next_slot
        round_ends |= self.freshness[slot] > 0
        if not known:
            self.anchors[slot], self.biases_m[slot] = anchor, 0.0
            self.next_slot = (slot + 1) % SLOTS
        range_m -= self.biases_m[slot]
        self.anchors_m[slot], self.freshness[slot] = anchor_m, 1.0
        self.ranges_m[slot] = range_m - self.filter.mean[BIAS] * tracking

        weights = self.freshness**2
        height_m, firmness = settings.height_m, float(KNOWN_HEIGHT_WEIGHT)
        if height_m is None and tracking:
            height_m, firmness = self.filter.mean[HEIGHT], FOLLOWED_HEIGHT_WEIGHT
        fix = solve(
            self.anchors_m, self.ranges_m, height_m, settings.threshold_m, weights, firmness
        )
        screened = bool(fix.blocked[slot])
        suspect = known and self.suspects[slot] and np.sum(weights > 0) >= FEWEST_TO_NAME[0]
        longest_m = settings.threshold_m if suspect else np.inf
        innovation, accepted = self.filter.update(anchor_m, range_m, not screened, longest_m)
        if accepted:
            step = np.clip(innovation, -c.MOST_BIAS_STEP_M, c.MOST_BIAS_STEP_M)
            leak = c.ANCHOR_BIAS_LEAK * self.biases_m[slot]
            self.biases_m[slot] += settings.anchor_bias_gain * (step - leak)

        usable = np.sum(weights > 0) >= 3 and fix.dop < c.START_DOP
        agreed = usable and fix.misfit_m < settings.threshold_m and not screened
        if agreed:
            self.doubt += c.DOUBT_GAIN * ((tracking and not accepted) - self.doubt)
        first = not tracking and round_ends and usable and fix.misfit_m < c.START_MISFIT_M
        if first or (agreed and self.doubt > c.RESTART_DOUBT):
            sigma_m = 2 * fix.dop * max(fix.misfit_m, settings.range_sigma_m)
            sigma_m = min(max(sigma_m, c.LEAST_START_SIGMA_M), c.MOST_START_SIGMA_M)
            self.filter.start(fix.position_m, sigma_m)
            self.doubt, self.suspects = 0.0, [False] * SLOTS
        self.suspects[slot] = screened or (tracking and not accepted and innovation > 0)
        return self.suspects[slot]


def track(inputs: Mapping[str, NDArray[Any]], settings: Settings) -> dict[str, NDArray[Any]]:
    """Takes the kernel's inputs, and gives some of its outputs."""
    tag, rows = Tag(settings), []
    for values in zip(*inputs.values(), strict=True):
        step = dict(zip(inputs, values, strict=True))
        imu = (step["force_m_s2"], step["rotation_rad_s"]) if step["has_imu"] else None
        tag.advance(step["step_s"], imu)
        blocked = step["has_range"] and tag.measure(
            step["anchor"], step["anchor_m"], step["range_m"], bool(step["round_ends"])
        )
        rows.append((tag.filter.mean[POSITION].copy(), tag.filter.tracking, bool(blocked)))
    columns = map(np.array, zip(*rows, strict=True))
    return dict(zip(("position_m", "tracking", "blocked"), columns, strict=True))
