"""From two clouds as they were measured to the thinned parts of them that overlap."""

from dataclasses import dataclass

import numpy as np

from bittrue_support import CheckError, InputError
from firmware_model.calibration.clouds.cloud import Cloud
from firmware_model.calibration.pose import Array, Pose
from firmware_model.calibration.registration import voxels
from firmware_model.calibration.registration.settings import Filters, Settings
from firmware_model.calibration.registration.surface import Surface

LEAST_POINTS = 20
_REACH_PER_RADIUS = 0.25
_FINEST_PER_RADIUS = 1e-6
_LEAST_POINTS_TO_THIN = 500
_VOXELS_PER_CORRESPONDENCE = 1.5
_CLUTTERED_THICKNESS, _THICKNESS_AMONG_CLUTTER = 0.3, 0.2
_PATCHES_TO_JUDGE_BY = 200


class PoorSiteError(CheckError):
    """The clouds were read, and cannot be matched."""


@dataclass(frozen=True)
class Overlap:
    reference: Surface
    moving: Surface
    reach_m: float
    """How far apart corresponding points may be at the start."""
    finest_m: float
    """Below this, differences are the rounding of single precision, even in a perfect cloud."""
    most_thickness: float
    """Of a partner's neighbourhood. Some foliage helps, but much would outvote the surfaces."""


def find_overlap(reference: Cloud, moving: Cloud, start: Pose, settings: Settings) -> Overlap:
    reference_m, moving_m = (
        _filtered(reference, settings.reference),
        _filtered(moving, settings.moving),
    )
    radius_m = min(voxels.radius_m(reference_m), voxels.radius_m(moving_m))
    reach_m = settings.max_distance_m or voxels.on_ladder(_REACH_PER_RADIUS * radius_m)
    moved_m = start.apply(moving_m)
    reference_m = reference_m[voxels.near(reference_m, moved_m, reach_m)]
    if len(reference_m) >= LEAST_POINTS:
        moving_m = moving_m[voxels.near(moved_m, reference_m, reach_m)]
    if min(len(reference_m), len(moving_m)) < LEAST_POINTS:
        raise PoorSiteError(
            f"no overlap: at the starting pose, {moving.name} does not come within {reach_m:.2g} m "
            f"of {reference.name}; check the starting pose and the clouds' units"
        )
    surface, is_cluttered = _thinned(reference_m, settings.reference, settings)
    return Overlap(
        surface,
        _thinned(moving_m, settings.moving, settings)[0],
        reach_m,
        _FINEST_PER_RADIUS * radius_m,
        _THICKNESS_AMONG_CLUTTER if is_cluttered else np.inf,
    )


def _filtered(cloud: Cloud, filters: Filters) -> Array:
    points_m, kept = cloud.points_m, np.ones(len(cloud), bool)
    if filters.min_range_m or filters.max_range_m:
        ranges_m = np.sqrt(np.einsum("ij,ij->i", points_m, points_m))
        kept &= (ranges_m >= filters.min_range_m) & (ranges_m <= (filters.max_range_m or np.inf))
    for limit, passes in (
        (filters.min_intensity, np.greater_equal),
        (filters.max_intensity, np.less_equal),
    ):
        if limit is not None and len(cloud):
            if cloud.intensity is None:
                raise InputError.at(cloud.name, None, "has no intensity to filter by")
            kept &= passes(cloud.intensity, limit)
    if not kept.all():
        points_m = points_m[kept]
    if len(points_m) < LEAST_POINTS:
        after = f" after the filters, of {len(cloud):,}" if len(points_m) < len(cloud) else ""
        raise PoorSiteError(
            f"{cloud.name} has {len(points_m)} points{after}; {LEAST_POINTS} are the fewest that do"
        )
    if not voxels.radius_m(points_m):
        raise PoorSiteError(f"most points of {cloud.name} are one and the same")
    return points_m


def _thinned(points_m: Array, filters: Filters, settings: Settings) -> tuple[Surface, bool]:
    """The thinned cloud, and whether it was mostly clutter, such as dust or trees.

    Thinning makes a stray point count as much as a cube full of surface, so such a cloud loses the
    strays that are near enough to hide its surfaces.
    """
    if filters.voxel_m is None and len(points_m) < _LEAST_POINTS_TO_THIN:
        return Surface(points_m, settings.neighbours), False
    cells = int(_VOXELS_PER_CORRESPONDENCE * settings.correspondences)
    size_m = filters.voxel_m or voxels.size_for(points_m, min(cells, len(points_m) // 2))
    surface = Surface(voxels.centroids(points_m, size_m), settings.neighbours)
    some = surface.patches(voxels.spread_indices(len(surface.points_m), _PATCHES_TO_JUDGE_BY))
    if np.median(some.thickness) <= _CLUTTERED_THICKNESS:
        return surface, False
    return Surface(surface.points_m[voxels.are_full(points_m, size_m)], settings.neighbours), True
