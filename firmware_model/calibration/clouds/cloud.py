"""A point cloud in its sensor's frame."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bittrue_support import InputError
from bittrue_support.errors import listing
from firmware_model.calibration.pose import Array

MAX_POINTS = 50_000_000
MAX_COORDINATE_M = 1e8
INTENSITY_FIELDS = ("intensity", "reflectivity", "scalar_intensity", "rcs", "i")


@dataclass(frozen=True, eq=False, init=False)
class Cloud:
    """Points that are NaN or infinite are dropped, as are those at exactly (0, 0, 0).

    That is how sensors mark a ray with no return.
    """

    points_m: Array
    intensity: Array | None
    name: str

    def __init__(
        self, points_m: ArrayLike, intensity: ArrayLike | None = None, name: str = "cloud"
    ) -> None:
        with np.errstate(invalid="ignore"):  # Signalling NaNs.
            points = np.asarray(points_m, dtype=float)
            values = None if intensity is None else np.asarray(intensity, dtype=float)
            if points.ndim != 2 or points.shape[1] != 3:
                raise InputError.at(name, None, f"points have shape (n, 3), not {points.shape}")
            if values is not None and values.shape != (len(points),):
                raise InputError.at(name, None, "there must be one intensity for each point")
            size = np.abs(points) @ np.ones(3)
        kept = (size > 0) & (size < MAX_COORDINATE_M)
        if not kept.all():
            points, values = points[kept], None if values is None else values[kept]
        for field, value in (("points_m", points), ("intensity", values), ("name", name)):
            object.__setattr__(self, field, value)

    def __len__(self) -> int:
        return len(self.points_m)

    @classmethod
    def from_fields(cls, fields: Mapping[str, NDArray[Any]], name: str) -> Self:
        """From columns named x, y, z and perhaps intensity, in any letter case."""
        columns = {field.lower(): values for field, values in fields.items()}
        if not {"x", "y", "z"} <= set(columns):
            raise InputError.at(name, None, f"needs fields x, y and z; it has {listing(fields)}")
        intensity = next((columns[field] for field in INTENSITY_FIELDS if field in columns), None)
        return cls(np.column_stack([columns[axis] for axis in "xyz"]), intensity, name)

    @classmethod
    def joined(cls, clouds: Sequence["Cloud"], name: str) -> Self:
        intensities = [cloud.intensity for cloud in clouds if cloud.intensity is not None]
        return cls(
            np.concatenate([cloud.points_m for cloud in clouds]),
            np.concatenate(intensities) if len(intensities) == len(clouds) else None,
            name,
        )


def check_point_count(count: int, name: object) -> None:
    if count > MAX_POINTS:
        cause = f"has {count:,} points, and the limit is {MAX_POINTS:,}; thin it first"
        raise InputError.at(str(name), None, cause)
