"""One report of a board: the ranges of a round, and its own position if it has one."""

from dataclasses import dataclass

Point = tuple[float, float, float]


class GarbledError(ValueError):
    """Text or bytes that set out to be a report, and are not a whole one."""


@dataclass(frozen=True)
class AnchorRange:
    anchor: str
    range_m: float | None
    """None if the anchor did not answer."""
    position_m: Point | None = None
    quality: int | None = None
    position_quality: int | None = None
    rssi_dbm: float | None = None
    status: str | None = None


@dataclass(frozen=True)
class Round:
    ranges: tuple[AnchorRange, ...] = ()
    position_m: Point | None = None
    quality: int | None = None
    sequence: int | None = None
    position_failed: bool = False
    """The board printed `nan` for its own position."""

    @property
    def answered(self) -> list[tuple[AnchorRange, float]]:
        return [(one, one.range_m) for one in self.ranges if one.range_m is not None]
