"""A room with anchors, in which a tag rides round the rail."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from pydantic import Field

from firmware_model.uwb.records import Floats
from firmware_model.uwb.simulation import rail
from hil.clock import Clock
from hil.virtual.world import BenchTwin, Wiring, World

_LAP_S = 20.0
_EXCESS_M = (0.5, 1.5)
_CORNERS_M = [(-5.0, -5.0, 2.5), (5.0, -5.0, 0.4), (5.0, 5.0, 2.5), (-5.0, 5.0, 0.4)]


class Room(World):
    class Options(World.Options):
        anchors_m: list[tuple[float, float, float]] = Field(_CORNERS_M, min_length=1, max_length=8)
        """Their addresses count from 0001."""
        range_sigma_m: float = Field(0.05, ge=0, le=5)
        blocked: list[int] = Field(default_factory=list)
        """The addresses of anchors whose ranges are 0.5 to 1.5 m too long."""

    options: Options
    section = "uwb"

    def __init__(self, options: Options, clock: Clock, seed: int, folder: Path) -> None:
        super().__init__(options, clock, seed, folder)
        self.anchors_m = np.array(options.anchors_m)
        self.in_reach = True
        """A test can take the tag out of the anchors' reach."""
        self._path, self._random = rail(_LAP_S).path, np.random.default_rng(seed)

    def position_m(self) -> Floats:
        position_m: Floats = self._path.at(np.array([self.clock.now_s() % _LAP_S]))[0]
        return position_m

    def ranges_m(self) -> dict[int, float]:
        """By the address of each anchor that answers."""
        true_m = np.linalg.norm(self.anchors_m - self.position_m(), axis=1)
        ranges_m = dict(enumerate(self._random.normal(true_m, self.options.range_sigma_m), 1))
        return {
            address: abs(range_m)
            + (address in self.options.blocked) * self._random.uniform(*_EXCESS_M)
            for address, range_m in ranges_m.items()
            if self.in_reach
        }

    def truth(self) -> Mapping[str, float]:
        return dict(zip(("x_m", "y_m", "z_m"), self.position_m().tolist(), strict=True))


class UwbTwin(BenchTwin):
    """A board in the room."""

    class Options(BenchTwin.Options):
        garble: float = Field(0.0, ge=0, le=1)
        """The share of reports that lose some bytes on the wire."""

    world_type = Room

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        self.room: Room = wiring.world
        self.random = np.random.default_rng(wiring.seed)

    def report(self, text: str) -> None:
        if self.random.random() < self.wiring.options.garble:
            cut = self.random.integers(1, max(len(text) - 16, 2))
            text = text[:cut] + text[cut + 11 :]
        self.send(text.encode())
