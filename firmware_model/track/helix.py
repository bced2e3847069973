"""A helix about the x axis, which is the direction of both the field and the drift."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

GEV_PER_TESLA_CM = 2.99792458e-3


@dataclass(frozen=True)
class Helix:
    """A point on a helix and the direction of flight there, for one helix or an array of them.

    Across the field, that direction is (sin φ, cos φ) in (y, z). With s the path across the field,
    dφ/ds is the curvature and dx/ds is tan λ.
    """

    x_cm: Floats
    y_cm: Floats
    z_cm: Floats
    curvature_per_cm: Floats
    phi_rad: Floats
    lambda_rad: Floats

    @classmethod
    def names(cls) -> list[str]:
        return [field.name for field in fields(cls)]

    @classmethod
    def from_rows(cls, rows: Floats) -> Self:
        return cls(*np.moveaxis(rows, -1, 0))

    @property
    def rows(self) -> Floats:
        """The six numbers side by side."""
        return np.stack(np.broadcast_arrays(*(getattr(self, name) for name in self.names())), -1)

    @property
    def position_cm(self) -> Floats:
        return self.rows[..., :3]

    def __getitem__(self, index: Any) -> Self:
        return type(self)(*(getattr(self, name)[index] for name in self.names()))

    def advanced(self, path_cm: Floats) -> Self:
        """The same helix, a path further on."""
        turn = self.curvature_per_cm * path_cm
        chord_cm = path_cm * np.sinc(turn / (2 * np.pi))
        return replace(
            self,
            x_cm=self.x_cm + path_cm * np.tan(self.lambda_rad),
            y_cm=self.y_cm + chord_cm * np.sin(self.phi_rad + turn / 2),
            z_cm=self.z_cm + chord_cm * np.cos(self.phi_rad + turn / 2),
            phi_rad=wrapped(self.phi_rad + turn),
        )

    def reversed(self) -> Self:
        """The same helix, flown the other way."""
        return replace(
            self,
            curvature_per_cm=-self.curvature_per_cm,
            phi_rad=wrapped(self.phi_rad + np.pi),
            lambda_rad=-self.lambda_rad,
        )

    def approach(self, y_cm: Floats, z_cm: Floats) -> tuple[Floats, Floats]:
        """The path to the nearest approach to a point, within half a turn, and the point's offset.

        The offset is positive on the side to which a positive curvature bends.
        """
        dy, dz, curvature = y_cm - self.y_cm, z_cm - self.z_cm, self.curvature_per_cm
        along = dy * np.sin(self.phi_rad) + dz * np.cos(self.phi_rad)
        across = dy * np.cos(self.phi_rad) - dz * np.sin(self.phi_rad)
        sine, cosine = curvature * along, 1 - curvature * across
        offset_cm = (2 * across - curvature * (dy**2 + dz**2)) / (1 + np.hypot(sine, cosine))
        is_straight = curvature == 0
        arc_cm = np.arctan2(sine, cosine) / np.where(is_straight, 1, curvature)
        return np.where(is_straight, along, arc_cm), offset_cm

    def charge(self, field_tesla: float) -> Floats:
        """+1 or -1, in a right-handed frame with the field along +x."""
        return np.sign(self.curvature_per_cm * field_tesla)

    def pt_gev(self, field_tesla: float) -> Floats:
        with np.errstate(divide="ignore"):
            return GEV_PER_TESLA_CM * abs(field_tesla) / np.abs(self.curvature_per_cm)

    def p_gev(self, field_tesla: float) -> Floats:
        return self.pt_gev(field_tesla) / np.cos(self.lambda_rad)


def wrapped(angle_rad: Floats) -> Floats:
    return (angle_rad + np.pi) % (2 * np.pi) - np.pi


def chord_cm(start: Floats, end: Floats) -> Floats:
    """The distance across the field between points, which are rows of x, y and z."""
    return np.hypot(end[:, 1] - start[:, 1], end[:, 2] - start[:, 2])


def curvature_through(first: Floats, second: Floats, third: Floats) -> Floats:
    """That of the helix that passes three points in this order."""
    near, far = second - first, third - first
    twice_area = near[:, 2] * far[:, 1] - near[:, 1] * far[:, 2]
    sides = chord_cm(first, second) * chord_cm(second, third) * chord_cm(first, third)
    return 2 * twice_area / sides
