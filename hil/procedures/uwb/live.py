"""Tracking a tag from the ranges that its board reports."""

import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from pydantic import Field

from bittrue_support import InputError
from firmware_model.uwb import Anchors, Ranges, Session, Settings
from firmware_model.uwb.fix.constants import LONGEST_RANGE_M
from firmware_model.uwb.logs.rounds import Round
from firmware_model.uwb.logs.tables import read_anchors
from firmware_model.uwb.records import anchor_key
from firmware_model.uwb.tracking import Tracker, tracker_design
from hil.bench import Bench, Procedure
from hil.drivers.uwb_tag import UwbTag


class LiveTrack(Procedure):
    """Track a DWM1001 or DWM3001CDK tag live, with the tag's filter in the loop."""

    class Options(Procedure.Options):
        duration_s: float = Field(30, gt=0, le=1e6, description="How long to track.")
        anchors: Path | None = Field(
            None, description="A table of anchor,x_m,y_m,z_m. A DWM1001 reports them itself."
        )
        height: float | None = Field(None, description="The tag's z in metres, if it is steady.")

    options: Options
    roles = ("tag",)
    report = "bittrue.reports.uwb:add_live_sections"

    def run(self, bench: Bench) -> Mapping[str, object]:
        tag, site = bench.device("tag", UwbTag), _Site(bench, self.options.anchors)
        tracker = Tracker(bench.estimator(tracker_design()), Settings(height_m=self.options.height))
        # Reports that piled up while the firmware was built would all get the same time.
        tag.link.discard()
        rounds, positions, squares_m2 = 0, 0, []
        now_s = bench.now_s()
        end_s = now_s + self.options.duration_s
        while now_s < end_s:
            report, now_s = tag.next_round(), bench.now_s()
            if report is None or (piece := site.session(report, now_s)) is None:
                continue
            rounds += 1
            track = tracker.feed(piece)
            values: dict[str, object] = {}
            if len(track.time_s) and track.time_s[-1] == now_s:
                positions += 1
                values |= zip(("x_m", "y_m", "z_m"), track.position_m[-1], strict=True)
                values["sigma_m"] = math.hypot(*track.sigma_m[-1, :2])
                values["speed_m_s"] = math.hypot(*track.velocity_m_s[-1])
                values["blocked"] = track.blocked_names(piece)[-1]
            values |= zip(("board_x_m", "board_y_m"), report.position_m or (), strict=False)
            values |= {f"range_{one.anchor}_m": range_m for one, range_m in report.answered}
            row = bench.sample(time_s=now_s, **values)
            if "x_m" in row and "true_x_m" in row:
                squares_m2.append(sum((row[axis] - row[f"true_{axis}"]) ** 2 for axis in _LEVEL))
        if not positions:
            bench.note("no position: the tag needs ranges to three anchors whose places are right")
        return {
            "passed": positions > 0,
            "rounds": rounds,
            "positions": positions,
            **({"rmse_m": math.sqrt(np.mean(squares_m2))} if squares_m2 else {}),
            "skipped": dict(tag.skipped),
            "anchors": site.heard,
        }


_LEVEL = ("x_m", "y_m")


class _Site:
    """The anchors heard so far. Their places come from the user's table, or else the board."""

    def __init__(self, bench: Bench, path: Path | None) -> None:
        def listed() -> dict[str, list[float]]:
            if path is None:
                return {}
            anchors = read_anchors(path)
            return dict(
                zip(map(anchor_key, anchors.names), anchors.position_m.tolist(), strict=True)
            )

        self._bench, self._listed = bench, bench.remember("anchors", listed)
        self._unplaced: set[str] = set()
        self.heard: dict[str, list[float]] = {}

    def session(self, report: Round, time_s: float) -> Session | None:
        ranges_m = {}
        for one, range_m in report.answered:
            place = self._listed.get(anchor_key(one.anchor)) if self._listed else one.position_m
            if place is None and not self._listed:
                raise InputError("this board does not know where its anchors are; give --anchors")
            if place is None and one.anchor not in self._unplaced:
                self._unplaced.add(one.anchor)
                self._bench.note(f"anchor {one.anchor} is not in --anchors, so it is left out")
            if place is not None and 0 < range_m < LONGEST_RANGE_M:
                self.heard[one.anchor], ranges_m[one.anchor] = list(place), range_m
        if not ranges_m:
            return None
        names = tuple(self.heard)
        indices = np.array([names.index(name) for name in ranges_m])
        ranges = Ranges(np.full(len(indices), time_s), indices, np.array(list(ranges_m.values())))
        return Session(Anchors(names, np.array(list(self.heard.values()))), ranges)
