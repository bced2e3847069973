"""The simulated rig: what each sensor sees, how it errs, and where it truly is."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter

from firmware_model.calibration.clouds.cloud import Cloud
from firmware_model.calibration.pose import Array, Pose
from firmware_model.calibration.simulation.street import Street

Generator = np.random.Generator
_Look = Callable[[Array], Array]
"""Gives the true range along each ray of the sensor's own frame."""

_STEREO_FOCAL_BASELINE_PX_M = 1100 * 0.6
_STEREO_DISPARITY_SIGMA_PX = 0.2


def _rays(azimuth_deg: Array, elevation_deg: Array) -> Array:
    azimuth, elevation = np.radians(azimuth_deg).ravel(), np.radians(elevation_deg).ravel()
    level = np.cos(elevation)
    return np.column_stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)])


def _within(ranges_m: Array, most_m: float) -> Array:
    return np.where(ranges_m < most_m, ranges_m, np.nan)[:, np.newaxis]


def _lidar(wide_deg: float, high_deg: float, shape: tuple[int, int], sigma_m: float) -> "_Scan":
    def scan(look: _Look, generator: Generator) -> Array:
        azimuth = ((np.arange(shape[0]) + generator.random()) / shape[0] - 0.5) * wide_deg
        rays = _rays(*np.meshgrid(azimuth, np.linspace(-0.5, 0.5, shape[1]) * high_deg))
        return rays * _within(look(rays) + generator.normal(0, sigma_m, len(rays)), 70.0)

    return scan


def _stereo(look: _Look, generator: Generator) -> Array:
    """Depth errs with its square, and alike in neighbouring pixels."""
    left, up = np.meshgrid(np.linspace(-0.58, 0.58, 160), np.linspace(-0.36, 0.36, 100))
    pixels = np.column_stack([np.ones(left.size), left.ravel(), up.ravel()])
    lengths = np.linalg.norm(pixels, axis=1, keepdims=True)
    depth_m = _within(look(pixels / lengths) / lengths[:, 0], 30.0)
    error = gaussian_filter(generator.normal(size=left.shape), 1.5).reshape(-1, 1)
    error_px = error * _STEREO_DISPARITY_SIGMA_PX / error.std()
    return np.asarray(pixels / (1 / depth_m + error_px / _STEREO_FOCAL_BASELINE_PX_M))


def _radar(look: _Look, generator: Generator) -> Array:
    """A few hundred targets with poor angles, a tenth of them ghosts from a longer path."""
    count = 700
    azimuth, elevation = generator.uniform(-60, 60, count), generator.uniform(-12, 12, count)
    ranges_m = look(_rays(azimuth, elevation)) + generator.normal(0, 0.05, count)
    ranges_m *= np.where(generator.random(count) < 0.1, generator.uniform(1.1, 2, count), 1.0)
    rays = _rays(generator.normal(azimuth, 0.3), generator.normal(elevation, 0.6))
    return rays * _within(ranges_m, 50.0)


_Scan = Callable[[_Look, Generator], Array]


@dataclass(frozen=True)
class SimulatedSensor:
    name: str
    truth: Pose
    drawing: Pose
    """The mounting as a drawing would give it, a degree or two and some centimetres off."""
    _scan: _Scan

    def scan(self, street: Street, generator: Generator, ahead_m: float = 0.0) -> Cloud:
        origin_m = self.truth.translation_m + np.array([ahead_m, 0, 0])

        def look(rays: Array) -> Array:
            turned = rays @ self.truth.rotation.T
            return street.ranges_m(origin_m, turned, generator)

        return Cloud(self._scan(look, generator), name=self.name)


def _sensor(name: str, truth: list[float], drawing: list[float], scan: _Scan) -> SimulatedSensor:
    return SimulatedSensor(name, Pose.from_parameters(truth), Pose.from_parameters(drawing), scan)


REFERENCE = _sensor("lidar1", [0] * 6, [0] * 6, _lidar(360, 45, (1024, 64), 0.015))
SENSORS = {
    sensor.name: sensor
    for sensor in (
        _sensor(
            "lidar2",
            [0.83, 6.21, -1.74, 0.532, -0.281, -0.224],
            [0, 5, 0, 0.5, -0.25, -0.2],
            _lidar(70, 30, (200, 80), 0.02),
        ),
        _sensor(
            "stereo",
            [-0.62, 3.95, 1.31, 0.571, 0.327, -0.318],
            [0, 3, 0, 0.6, 0.3, -0.3],
            _stereo,
        ),
        _sensor("radar", [0.4, -0.9, 2.2, 0.86, 0.04, -0.47], [0, 0, 0, 0.8, 0, -0.5], _radar),
    )
}
