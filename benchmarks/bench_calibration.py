"""Extrinsic calibration: accuracy, the honesty of its sigmas, and speed beside two peers."""

import io
from collections.abc import Iterator, Sequence
from contextlib import redirect_stdout
from functools import partial
from itertools import product

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.measuring import SHARED, Figure, processor_seconds
from firmware_model.calibration import (
    Calibration,
    Cloud,
    Mounting,
    Pose,
    Prior,
    Rig,
    icp_model,
    read_cloud,
    still_sites,
)
from firmware_model.calibration.pose import PARAMETERS, Array
from firmware_model.calibration.simulation.drive import SimulatedDrive
from firmware_model.calibration.simulation.sensors import REFERENCE, SENSORS
from firmware_model.calibration.simulation.street import Street
from fixed_point import Executor, FixedExecutor, FloatExecutor

Clouds = tuple[Cloud, Cloud]

DRIVES = 30
VEHICLE_START = Pose.from_parameters([0, 45, 90, -0.068, 0.626, -0.351])
VEHICLE_MEAN = Pose.from_parameters([-4.244, 45.167, 92.027, 0.0017, 0.570, -0.393])
"""Of small_gicp's results at the three sites. There is no ground truth."""


def measure() -> Iterator[Figure]:
    from threadpoolctl import threadpool_limits

    folders = sorted((SHARED / "data/lidar/vehicle").glob("site*"))
    vehicle = [(read_cloud(each / "top.pcd"), read_cloud(each / "left.pcd")) for each in folders]
    fixed = FixedExecutor(icp_model().design)
    with threadpool_limits(1):
        yield from _speed(vehicle, fixed)
        yield from _vehicle(vehicle, fixed)
        yield from _pairs_of_simpleicp(fixed)
        yield from _simulated_drives()


def simulated_rig(seed: int, names: tuple[str, ...]) -> Rig:
    rig = Rig(REFERENCE.name, {name: Calibration(Prior(SENSORS[name].drawing)) for name in names})
    executor = FixedExecutor(icp_model().design)
    for site in still_sites(SimulatedDrive(seed, names).events()):
        rig.add_site(site, executor)
    return rig


def drive_errors_and_sigmas(drives: int, names: tuple[str, ...]) -> dict[str, Array]:
    """For each sensor, the true errors and the reported sigmas: (2, drives, 6)."""
    found = {name: np.empty((2, drives, 6)) for name in names}
    for seed in range(drives):
        for name, calibration in simulated_rig(seed, names).calibrations.items():
            mounting = calibration.mounting
            assert mounting
            found[name][:, seed] = SENSORS[name].truth.parameters_to(mounting.pose), mounting.sigma
    return found


def _mounting(sites: Sequence[Clouds], prior: Prior, executor: Executor) -> Mounting:
    calibration = Calibration(prior)
    for site in sites:
        calibration.add_site(*site, executor)
    assert calibration.mounting, calibration.failure()
    return calibration.mounting


def _largest(
    name: str, errors: object, degrees: float | None, mm: float | None
) -> Iterator[Figure]:
    sizes = np.abs(np.reshape(errors, (-1, 6)))
    yield Figure(f"{name}, angle", sizes[:, :3].max(), "deg", at_most=degrees)
    yield Figure(f"{name}, translation", sizes[:, 3:].max() * 1000, "mm", at_most=mm)


def _simulated_drives() -> Iterator[Figure]:
    for name, (errors, sigmas) in drive_errors_and_sigmas(DRIVES, tuple(SENSORS)).items():
        limits = (0.02, 3) if name == "lidar2" else (None, None)
        yield from _largest(f"{name}, largest error in {DRIVES} drives", errors, *limits)
        ratios = np.sqrt(np.mean(errors**2, axis=0) / np.mean(sigmas**2, axis=0))
        yield Figure(f"{name}, scatter over sigma, least", ratios.min(), at_least=1 / 1.5)
        yield Figure(f"{name}, scatter over sigma, most", ratios.max(), at_most=1.5)


def _vehicle(sites: Sequence[Clouds], fixed: Executor) -> Iterator[Figure]:
    def error(some: Sequence[Clouds], start: Pose, executor: Executor = fixed) -> Array:
        return VEHICLE_MEAN.parameters_to(_mounting(some, Prior(start), executor).pose)

    in_sequence = error(sites, VEHICLE_START)
    yield from _largest("vehicle, three sites, from small_gicp's mean", in_sequence, 0.4, 40)
    alone = [_mounting([site], Prior(VEHICLE_START), fixed) for site in sites]
    errors = np.array([VEHICLE_MEAN.parameters_to(each.pose) for each in alone])
    yield from _largest("vehicle, each site alone", errors, 0.5, 100)
    ratios = errors.var(axis=0, ddof=1) / np.mean([each.sigma**2 for each in alone], axis=0)
    yield Figure("vehicle, scatter of the sites over their sigmas", np.sqrt(ratios.mean()))
    corners = np.array(list(product((-1, 1), repeat=6))) * np.repeat([5, 0.1], 3)
    far = [error(sites, Pose.from_parameters(VEHICLE_MEAN.parameters + each)) for each in corners]
    yield from _largest("vehicle, 64 starts 5 deg and 10 cm off on every axis", far, 0.4, 40)
    floating = error(sites, VEHICLE_START, FloatExecutor(icp_model().kernel))
    yield from _largest("vehicle, fixed from float", in_sequence - floating, 0.001, 0.1)


def _simpleicp(clouds: Clouds, prior: Prior, **settings: float) -> tuple[Pose, Array]:
    """Its pose and its sigmas. Its own angles are those of Rx · Ry · Rz."""
    from simpleicp import PointCloud, SimpleICP

    icp = SimpleICP()
    icp.add_point_clouds(*(PointCloud(each.points_m.copy(), columns=[*"xyz"]) for each in clouds))
    angles = Rotation.from_matrix(prior.pose.rotation).as_euler("XYZ", degrees=True)
    with redirect_stdout(io.StringIO()):
        matrix, _, found, _ = icp.run(
            rbp_observed_values=(*angles, *prior.pose.translation_m),
            rbp_observation_weights=tuple(np.where(prior.held, np.inf, 0)),
            **settings,
        )
    sigma = found.get_parameter_attributes_as_list("estimated_uncertainty_scaled")
    return Pose(matrix[:3, :3], matrix[:3, 3]), np.array(sigma)


def _pairs_of_simpleicp(fixed: Executor) -> Iterator[Figure]:
    level = Prior(Pose.from_parameters([-0.5, 0, 0, 0, 0, 0]), (0, 0, *[np.inf] * 4))
    turned = Prior(Pose.from_parameters([0, 0, -60, -0.05, -0.09, 0]))
    for names, prior, overlap_m, neighbours in (
        (("multisensor_lidar", "multisensor_radar"), level, 1.0, 10),
        (("webots1", "webots2"), turned, 0.5, 40),
    ):
        reference, moving = (
            read_cloud(SHARED / f"data/lidar/simpleicp/{name}.xyz") for name in names
        )
        ours = _mounting([(reference, moving)], prior, fixed)
        usual = {"max_overlap_distance": overlap_m, "neighbors": neighbours}
        changes = ({}, {"neighbors": 20}, {"min_planarity": 0.6}, {"max_overlap_distance": 0.3})
        (theirs, sigma), *others = (
            _simpleicp((reference, moving), prior, **usual | change) for change in changes
        )
        spread = np.abs([theirs.parameters_to(pose) for pose, _ in others]).max(axis=0)
        gaps = np.abs(theirs.parameters_to(ours.pose))
        for index in np.flatnonzero(~prior.held):
            name, unit = f"{names[1]} {PARAMETERS[index]}", "deg" if index < 3 else "m"
            yield Figure(f"{name}, from simpleicp", gaps[index], unit)
            yield Figure(f"{name}, both sigmas", np.hypot(sigma, ours.sigma)[index], unit)
            yield Figure(f"{name}, simpleicp's spread over its settings", spread[index], unit)


def _speed(sites: Sequence[Clouds], fixed: Executor) -> Iterator[Figure]:
    """All start from arrays in memory and the same pose, on one thread."""
    import small_gicp

    prior = Prior(VEHICLE_START)
    runs = {
        "ours": lambda site: _mounting([site], prior, fixed),
        "small_gicp": lambda site: small_gicp.align(
            site[0].points_m, site[1].points_m, VEHICLE_START.matrix, num_threads=1
        ),
        "simpleicp": lambda site: _simpleicp(site, prior, max_overlap_distance=1.0),
    }
    ours_s, gicp_s, simple_s = (
        np.mean([processor_seconds(partial(run, site), repeats) for site in sites])
        for run, repeats in zip(runs.values(), (5, 5, 1), strict=True)
    )
    yield Figure("a vehicle site on fixed", ours_s * 1000, "ms")
    yield Figure("speed over simpleicp's", simple_s / ours_s, "times", at_least=20)
    yield Figure("time over small_gicp's", ours_s / gicp_s, "times", at_most=2)

    generator, lidar = np.random.default_rng(0), SENSORS["lidar2"]
    street = Street(generator)
    scans = [[each.scan(street, generator) for _ in range(100)] for each in (REFERENCE, lidar)]
    times_s = []
    for count in (1, 10, 100):
        site = Cloud.joined(scans[0][:count], "a"), Cloud.joined(scans[1][:count], "b")
        times_s.append(processor_seconds(partial(_mounting, [site], Prior(lidar.drawing), fixed)))
        if count > 1:
            name = f"time for {sum(map(len, site)):,} points over that for a tenth"
            yield Figure(name, times_s[-1] / times_s[-2], "times", at_most=15)
