"""A thinned cloud with its k-d tree, and the plane around each point."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from firmware_model.calibration.pose import Array
from firmware_model.calibration.registration.voxels import Indices


class Patches(NamedTuple):
    """The neighbourhoods of some points."""

    covariances: Array
    spreads: Array
    """The variance along each principal axis, least first."""
    normals: Array

    @property
    def planarity(self) -> Array:
        """From 0 for a line or a ball to 1 for a round, flat patch (Weinmann et al.)."""
        least, middle, most = self.spreads.T
        return np.asarray((middle - least) / most)

    @property
    def thickness(self) -> Array:
        """From 0 for a plane to 1 for a ball."""
        return np.asarray(self.spreads[:, 0] / self.spreads[:, 1])

    def taken(self, indices: Indices) -> "Patches":
        return Patches(*(values.take(indices, axis=0) for values in self))


class Surface:
    """Planes are fitted when first asked for, since most points never are."""

    def __init__(self, points_m: Array, neighbours: int) -> None:
        self.points_m = points_m
        self.neighbours = min(neighbours, len(points_m))
        self.tree = KDTree(points_m, leafsize=16, balanced_tree=False, compact_nodes=False)
        count = len(points_m)
        self._fitted = np.zeros(count, bool)
        self._patches = Patches(np.empty((count, 3, 3)), np.empty((count, 3)), np.empty((count, 3)))

    def patches(self, indices: Indices) -> Patches:
        if len(new := indices[~self._fitted[indices]]):
            _, around = self.tree.query(self.points_m[new], self.neighbours)
            offsets = self.points_m.take(around, axis=0) - self.points_m[new, np.newaxis]
            means = np.full(self.neighbours, 1 / self.neighbours) @ offsets
            covariances = offsets.transpose(0, 2, 1) @ offsets / self.neighbours
            covariances -= means[:, :, np.newaxis] * means[:, np.newaxis]
            for stored, values in zip(self._patches, _patches(covariances), strict=True):
                stored[new] = values
            self._fitted[new] = True
        return self._patches.taken(indices)


def _patches(covariances: Array) -> Patches:
    """Eigenvalues by the cubic's closed form, which for 3 x 3 is many times LAPACK's speed."""
    xx, xy, xz, _, yy, yz, _, _, zz = np.ascontiguousarray(covariances.reshape(-1, 9).T)
    mean = (xx + yy + zz) / 3
    a, b, c = xx - mean, yy - mean, zz - mean
    size = np.sqrt((a * a + b * b + c * c) / 6 + (xy * xy + xz * xz + yz * yz) / 3) + 1e-60
    determinant = a * (b * c - yz * yz) - xy * (xy * c - yz * xz) + xz * (xy * yz - b * xz)
    angle = np.arccos(np.clip(determinant / (2 * size**3), -1, 1)) / 3
    spreads = mean + 2 * size * np.cos(angle + np.array([[2], [4], [0]]) * np.pi / 3)

    # Each column of the adjugate of (covariance - least) lies along the normal.
    a, b, c = xx - spreads[0], yy - spreads[0], zz - spreads[0]
    diagonal = np.array([b * c - yz * yz, a * c - xz * xz, a * b - xy * xy])
    u, v, w = xz * yz - xy * c, xy * yz - xz * b, xy * xz - yz * a
    adjugate = np.array([[diagonal[0], u, v], [u, diagonal[1], w], [v, w, diagonal[2]]])
    normals = adjugate[diagonal.argmax(axis=0), :, np.arange(len(mean))]
    normals /= np.sqrt(np.einsum("ij,ij->i", normals, normals))[:, np.newaxis] + 1e-300
    return Patches(covariances, np.maximum(spreads.T, 1e-60), normals)
