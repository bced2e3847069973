"""Clouds with known poses, and the files that hold them."""

from functools import cache

import numpy as np

from firmware_model.calibration import Calibration, Cloud, Pose, Prior, Settings
from firmware_model.calibration.simulation.sensors import REFERENCE, SENSORS
from firmware_model.calibration.simulation.street import Street

LIDAR = SENSORS["lidar2"]
TRUTH = Pose.from_parameters([2, -1.5, 3, 0.1, -0.08, 0.05])
VEHICLE_START = (0, 45, 90, -0.068, 0.626, -0.351)
VEHICLE_MEAN = Pose.from_parameters([-4.244, 45.167, 92.027, 0.0017, 0.570, -0.393])


@cache
def street_site(seed, sensor="lidar2", open_ground=False):
    generator = np.random.default_rng(seed)
    street = Street(generator, open_ground=open_ground)
    return REFERENCE.scan(street, generator), SENSORS[sensor].scan(street, generator)


def walls(axes, seed=0, noise_m=0.005, count=1500, truth=TRUTH):
    """Planes of a room that face along the given axes, sampled apart by each sensor."""
    generator = np.random.default_rng(seed)

    def sample():
        points_m = generator.uniform(-3, 3, (len(axes), count, 3))
        for plane, axis in zip(points_m, axes, strict=True):
            plane[:, axis] = generator.normal(-3, noise_m, count)
        return points_m.reshape(-1, 3)

    return Cloud(sample()), Cloud(truth.inverse().apply(sample()))


def dusty(site, share, seed):
    """The clouds with stray points all through their volume."""
    generator = np.random.default_rng(seed)

    def with_strays(points_m):
        low_m, high_m = np.percentile(points_m, [2, 98], axis=0)
        strays_m = generator.uniform(low_m, high_m + np.eye(3)[2], (int(share * len(points_m)), 3))
        return Cloud(np.vstack([points_m, strays_m]))

    return tuple(with_strays(cloud.points_m) for cloud in site)


def lump(generator, count):
    """The upper half of a smooth, lopsided object of unit size."""
    directions = generator.normal(size=(count, 3))
    directions[:, 2] = np.abs(directions[:, 2])
    x, y, z = (directions / np.linalg.norm(directions, axis=1, keepdims=True)).T
    radii = 1 + 0.2 * np.sin(4 * x + 1) * np.cos(3 * y) + 0.15 * np.sin(5 * y + 2 * z)
    return np.column_stack([1.3 * x, y, 0.8 * z]) * generator.normal(radii, 0.002)[:, np.newaxis]


def calibrated(*sites, prior=None, executor=None, **settings):
    calibration = Calibration(prior or Prior(), Settings(**settings))
    for site in sites:
        calibration.add_site(*site, executor)
    return calibration


def assert_near(pose, truth, degrees, metres):
    errors = np.abs(truth.parameters_to(pose))
    assert errors[:3].max() < degrees, errors
    assert errors[3:].max() < metres, errors


def saved_site(folder, name, site):
    paths = [folder / f"{name}_{role}.xyz" for role in ("reference", "moving")]
    for path, cloud in zip(paths, site, strict=True):
        np.savetxt(path, cloud.points_m, "%.5f")
    return ["--site", *paths]


def vehicle_sites(shared):
    folders = sorted((shared / "data/lidar/vehicle").glob("site*"))
    return [(folder / "top.pcd", folder / "left.pcd") for folder in folders]
