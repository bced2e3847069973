"""The surroundings of one stop, and what a ray meets in them."""

from dataclasses import dataclass

import numpy as np

from firmware_model.calibration.pose import Array, Pose

SENSOR_HEIGHT_M = 1.9
_FOLIAGE_DEPTH_M = 0.4


@dataclass(frozen=True)
class _Box:
    pose: Pose
    half_size_m: Array

    @property
    def bounds(self) -> tuple[Array, float]:
        return self.pose.translation_m, float(np.linalg.norm(self.half_size_m))

    def ranges_m(self, origin_m: Array, rays: Array, _: np.random.Generator) -> Array:
        start, along = self.pose.inverse().apply(origin_m), self.pose.rotation.T @ rays.T
        faces = np.array([-self.half_size_m - start, self.half_size_m - start])[..., np.newaxis]
        crossings = faces / along
        entry, leaving = crossings.min(axis=0).max(axis=0), crossings.max(axis=0).min(axis=0)
        return np.where((entry > 0) & (entry < leaving), entry, np.inf)


@dataclass(frozen=True)
class _Tree:
    """A round trunk, under a crown that a ray enters by a random depth."""

    crown_m: Array
    crown_radius_m: float
    trunk_radius_m: float

    @property
    def bounds(self) -> tuple[Array, float]:
        return self.crown_m, float(self.crown_m[2]) + SENSOR_HEIGHT_M + self.crown_radius_m

    def ranges_m(self, origin_m: Array, rays: Array, generator: np.random.Generator) -> Array:
        offset = self.crown_m - origin_m
        crown = _round_ranges_m(offset, rays, self.crown_radius_m)
        crown += generator.exponential(_FOLIAGE_DEPTH_M, len(rays))
        trunk = _round_ranges_m(offset[:2], rays[:, :2], self.trunk_radius_m)
        return np.minimum(crown, np.where(trunk * rays[:, 2] < offset[2], trunk, np.inf))


def _round_ranges_m(centre_m: Array, rays: Array, radius_m: float) -> Array:
    squares, nearest = np.einsum("ij,ij->i", rays, rays), rays @ centre_m
    ranges = (
        nearest - np.sqrt(nearest**2 - squares * (centre_m @ centre_m - radius_m**2))
    ) / squares
    return np.where(ranges > 0, ranges, np.inf)


class Street:
    """Houses, parked cars and trees on sloping ground, in the reference sensor's frame.

    The car faces along x towards a junction. `open_ground` leaves nothing but the ground.
    """

    def __init__(self, generator: np.random.Generator, *, open_ground: bool = False) -> None:
        slope = np.append(generator.normal(0, 0.015, 2), 1.0)
        self._up = slope / np.linalg.norm(slope)
        self._things: list[_Box | _Tree] = []
        if open_ground:
            return
        uniform = generator.uniform

        def add_box(x_m: float, y_m: float, size_m: tuple[float, ...], turn_deg: float) -> None:
            height_m = size_m[2] / 2 - SENSOR_HEIGHT_M - 0.5
            pose = Pose.from_parameters([0, 0, uniform(-turn_deg, turn_deg), x_m, y_m, height_m])
            self._things.append(_Box(pose, np.array(size_m) / 2))

        def add_house(x_m: float, y_m: float) -> None:
            add_box(x_m, y_m, (uniform(7, 11), uniform(7, 10), uniform(5, 12)), 25)

        for side in (-1, 1):
            for x_m in (-14, 0, 14):
                add_house(x_m + uniform(-2, 2), side * uniform(12, 16))
            for x_m in (-7, 7, 13):
                add_box(x_m + uniform(-1, 1), side * uniform(3, 5), (4.3, 1.8, uniform(2, 3)), 20)
            for _ in range(3):
                crown_m = np.array([uniform(-15, 20), side * uniform(5.5, 8), uniform(2, 4)])
                self._things.append(_Tree(crown_m, uniform(1.2, 2.2), uniform(0.12, 0.3)))
        for y_m in (-12, 0, 12):
            add_house(uniform(24, 32), y_m + uniform(-2, 2))

    def ranges_m(self, origin_m: Array, rays: Array, generator: np.random.Generator) -> Array:
        """The distance along each unit ray to the first surface, or infinity."""
        with np.errstate(divide="ignore", invalid="ignore"):
            ranges = -(SENSOR_HEIGHT_M + origin_m @ self._up) / (rays @ self._up)
            ranges[ranges <= 0] = np.inf
            for thing in self._things:
                centre_m, radius_m = thing.bounds
                offset = centre_m - origin_m
                clear = offset @ offset - radius_m**2
                near = np.flatnonzero(rays @ offset > (np.sqrt(clear) if clear > 0 else -np.inf))
                met = thing.ranges_m(origin_m, rays[near], generator)
                ranges[near] = np.minimum(ranges[near], met)
        return np.asarray(ranges)
