"""What a session with a tag consists of: anchors, ranges, IMU samples and perhaps the truth."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]

GRAVITY_M_S2 = 9.80665


def anchor_key(name: str) -> str:
    """The same for the ways in which boards and spreadsheets write one name: 0x00a1, A1."""
    return name.strip().casefold().removeprefix("0x").removesuffix(".0").lstrip("0")


@dataclass(frozen=True)
class Anchors:
    names: tuple[str, ...]
    position_m: Floats
    """A row of x, y, z for each anchor, in a right-handed frame with z up."""


@dataclass(frozen=True)
class Ranges:
    """Single ranges in order of time. `anchor` indexes the anchors of the same session."""

    time_s: Floats
    anchor: Indices
    range_m: Floats

    def only(self, kept: Flags | Indices | slice) -> Self:
        return type(self)(self.time_s[kept], self.anchor[kept], self.range_m[kept])

    def period_s(self) -> float:
        """The usual time from one range of an anchor to its next."""
        order = np.argsort(self.anchor, kind="stable")
        waits_s = np.diff(self.time_s[order])[np.diff(self.anchor[order]) == 0]
        return float(np.median(waits_s)) if len(waits_s) else 0.0


@dataclass(frozen=True)
class Imu:
    """Samples in the IMU's own axes. At rest the acceleration is 9.8 m/s² upwards."""

    time_s: Floats
    acceleration_m_s2: Floats
    rotation_rad_s: Floats

    def only(self, kept: Flags | slice) -> Self:
        return type(self)(
            self.time_s[kept], self.acceleration_m_s2[kept], self.rotation_rad_s[kept]
        )


@dataclass(frozen=True)
class Positions:
    time_s: Floats
    position_m: Floats

    def at(self, time_s: Floats) -> Floats:
        """Positions by linear interpolation."""
        return np.column_stack([np.interp(time_s, self.time_s, axis) for axis in self.position_m.T])

    def covers(self, time_s: Floats) -> Flags:
        return (time_s >= float(self.time_s[0])) & (time_s <= float(self.time_s[-1]))


@dataclass(frozen=True)
class Session:
    anchors: Anchors
    ranges: Ranges
    imu: Imu | None = None
    truth: Positions | None = None

    def without_imu(self) -> Self:
        return replace(self, imu=None)

    def between(self, start_s: float, end_s: float) -> Self:
        """What was measured from `start_s` on, and before `end_s`."""

        def part(time_s: Floats) -> slice:
            return slice(*np.searchsorted(time_s, [start_s, end_s]))

        imu = self.imu and self.imu.only(part(self.imu.time_s))
        return replace(self, ranges=self.ranges.only(part(self.ranges.time_s)), imu=imu)
