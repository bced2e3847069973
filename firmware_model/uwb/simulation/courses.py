"""Paths for a simulated tag, each with the anchors that would be set up around it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid

from firmware_model.uwb.records import Anchors, Floats, Positions

TAG_HEIGHT_M = 1.0
_GRID_S = 0.002
_TURN = 2 * np.pi


@dataclass(frozen=True)
class Course:
    """Level motion on a fine grid of time. The tag faces the way it goes."""

    anchors: Anchors
    path: Positions
    speed_m_s: Floats
    heading_rad: Floats

    @property
    def duration_s(self) -> float:
        return float(self.path.time_s[-1])


def driven(
    duration_s: float,
    speed_m_s: Callable[[Floats], Floats],
    heading_rad: Callable[[Floats], Floats],
    anchors: Anchors,
    start_m: tuple[float, float] = (0.0, 0.0),
) -> Course:
    """The course that a speed and a heading, both functions of time, trace out."""
    time_s = np.arange(0.0, duration_s + _GRID_S / 2, _GRID_S)
    speed, heading = speed_m_s(time_s), heading_rad(time_s)
    place = complex(*start_m) + cumulative_trapezoid(
        speed * np.exp(1j * heading), time_s, initial=0
    )
    position_m = np.column_stack([place.real, place.imag, np.full(len(place), TAG_HEIGHT_M)])
    return Course(anchors, Positions(time_s, position_m), speed, heading)


def ring_of_anchors(count: int, radius_m: float) -> Anchors:
    """Anchors evenly round the origin, high and low in turn."""
    angle = _TURN * np.arange(count) / count + 0.3
    height_m = np.where(np.arange(count) % 2, 0.4, 2.6)
    return _named(np.column_stack([radius_m * np.cos(angle), radius_m * np.sin(angle), height_m]))


def rail(duration_s: float = 60.0, anchors: int = 5) -> Course:
    """A slow loop with three bulges, some 5 m across, like the bent wire of the paper."""
    speed_m_s, lap_s = 0.8, 20.0

    def phase(time_s: Floats) -> Floats:
        return _TURN * time_s / lap_s

    return driven(
        duration_s,
        lambda time_s: speed_m_s * (1 + 0.3 * np.sin(6 * phase(time_s))),
        lambda time_s: phase(time_s) + 0.9 * np.sin(3 * phase(time_s)),
        ring_of_anchors(anchors, 6.0),
        start_m=(0.6, -2.2),
    )


def slalom(length_m: float = 500.0, top_speed_m_s: float = 30.0) -> Course:
    """From rest to top speed through a gate every 2 s, between two rows of anchors."""
    rest_s, run_up_s, swing_rad = 2.0, 8.0, 0.35
    stations_m = np.arange(-20.0, length_m + 60.0, 40.0)
    rows = [(x + side * 5, side * 25.0, 2.5 + side / 2) for x in stations_m for side in (-1.0, 1.0)]

    def speed(time_s: Floats) -> Floats:
        return top_speed_m_s * np.sin(np.clip((time_s - rest_s) / run_up_s, 0, 1) * _TURN / 4) ** 2

    return driven(
        rest_s + run_up_s / 2 + length_m / top_speed_m_s,
        speed,
        lambda time_s: swing_rad * np.cos(_TURN * np.maximum(time_s - rest_s, 0) / 4.0),
        _named(np.array(rows)),
    )


def _named(position_m: Floats) -> Anchors:
    return Anchors(tuple(f"A{index}" for index in range(len(position_m))), position_m)
