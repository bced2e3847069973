"""A sensor's mounting: the rigid motion from its frame to the reference sensor's."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.transform import Rotation

from bittrue_support import InputError
from bittrue_support.errors import suggestion

Array = NDArray[np.float64]

PARAMETERS = ("rx", "ry", "rz", "tx", "ty", "tz")

_GIMBAL_LOCK = 1e-9


@dataclass(frozen=True, eq=False)
class Pose:
    """reference = rotation @ moving + translation_m, where rotation = Rz · Ry · Rx.

    A twist is a small change to it: a rotation vector in radians about some pivot, then a shift,
    all in the reference's frame. Unlike the three angles, it has no gimbal lock.
    """

    rotation: Array = field(default_factory=lambda: np.eye(3))
    translation_m: Array = field(default_factory=lambda: np.zeros(3))

    @classmethod
    def from_parameters(cls, values: ArrayLike) -> Self:
        """From rx, ry and rz in degrees, then tx, ty and tz in metres."""
        six = np.array(values, dtype=float)
        if six.shape != (6,) or not np.isfinite(six).all():
            raise InputError("a pose is six numbers: rx ry rz in degrees, then tx ty tz in metres")
        return cls(Rotation.from_euler("xyz", six[:3], degrees=True).as_matrix(), six[3:])

    @property
    def rotation_deg(self) -> Array:
        r = self.rotation
        level = np.hypot(r[0, 0], r[1, 0])
        pitch = np.arctan2(-r[2, 0], level)
        if level < _GIMBAL_LOCK:  # Only the sum or difference of rx and rz is defined.
            return np.degrees([0.0, pitch, np.arctan2(-r[0, 1], r[1, 1])])
        return np.degrees([np.arctan2(r[2, 1], r[2, 2]), pitch, np.arctan2(r[1, 0], r[0, 0])])

    @property
    def parameters(self) -> Array:
        return np.concatenate([self.rotation_deg, self.translation_m]) + 0.0  # No minus zero.

    @property
    def matrix(self) -> Array:
        return np.block([[self.rotation, self.translation_m[:, np.newaxis]], [0, 0, 0, 1]])

    def apply(self, points_m: Array) -> Array:
        return points_m @ self.rotation.T + self.translation_m

    def inverse(self) -> "Pose":
        return Pose(self.rotation.T, -self.rotation.T @ self.translation_m)

    def __matmul__(self, first: "Pose") -> "Pose":
        return Pose(self.rotation @ first.rotation, self.apply(first.translation_m))

    def twisted(self, twist: Array, pivot_m: Array) -> "Pose":
        turn = Rotation.from_rotvec(twist[:3]).as_matrix()
        translation_m = pivot_m + turn @ (self.translation_m - pivot_m) + twist[3:]
        return Pose(turn @ self.rotation, translation_m)

    def twist_to(self, other: "Pose", pivot_m: Array) -> Array:
        turn = other.rotation @ self.rotation.T
        shift_m = other.translation_m - pivot_m - turn @ (self.translation_m - pivot_m)
        return np.concatenate([Rotation.from_matrix(turn).as_rotvec(), shift_m])

    def parameters_per_twist(self, pivot_m: Array) -> Array:
        """The change of each parameter, in degrees or metres, with each part of a small twist."""
        _, pitch, yaw = np.radians(self.rotation_deg)
        roll = np.array([np.cos(yaw), np.sin(yaw), 0]) / max(np.cos(pitch), _GIMBAL_LOCK)
        angles = [roll, [-np.sin(yaw), np.cos(yaw), 0], roll * np.sin(pitch) + [0, 0, 1]]
        changes = repivoting(self.translation_m, pivot_m)
        changes[:3, :3] = np.degrees(angles)
        return changes

    def parameters_to(self, other: "Pose") -> Array:
        """The other's parameters less this one's, with angles the short way round."""
        difference = other.parameters - self.parameters
        difference[:3] = (difference[:3] + 180) % 360 - 180
        return difference

    def __repr__(self) -> str:
        return f"Pose.from_parameters({self.parameters.round(6).tolist()})"


def repivoting(new_m: Array, old_m: Array) -> Array:
    """The matrix that gives a small twist about a new pivot from the same about an old one."""
    x, y, z = old_m - new_m
    change = np.eye(6)
    change[3:, :3] = [[0, -z, y], [z, 0, -x], [-y, x, 0]]
    return change


def parameter_mask(names: Iterable[str]) -> NDArray[np.bool_]:
    chosen = [name.strip().lower() for name in names]
    for name in chosen:
        if name not in PARAMETERS:
            raise InputError(f'"{name}" is not a parameter; {suggestion(name, PARAMETERS)}')
    return np.array([name in chosen for name in PARAMETERS])


def parameter_names(mask: NDArray[np.bool_]) -> tuple[str, ...]:
    return tuple(name for name, chosen in zip(PARAMETERS, mask, strict=True) if chosen)
