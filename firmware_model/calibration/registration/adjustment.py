"""Least squares over the six parameters, with prior observations and parameters held fixed."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigh, null_space, qr

from bittrue_support import InputError
from firmware_model.calibration.pose import Array, Pose, repivoting

Mask = NDArray[np.bool_]

_LEAST_SEEN = 0.01  # Two planes count as two directions once they are about 8 degrees apart.


@dataclass(frozen=True, eq=False)
class Prior:
    """What is known beforehand: where to start, and how sure each of its parameters is.

    A sigma is in degrees or metres. Zero holds the parameter fixed, and infinity says nothing.
    """

    pose: Pose = field(default_factory=Pose)
    sigma: tuple[float, ...] = (np.inf,) * 6

    def __post_init__(self) -> None:
        if len(self.sigma) != 6 or not all(each == 0 or each > 1e-12 for each in self.sigma):
            raise InputError("a prior has six sigmas, each zero, above 1e-12 or infinite")
        if self.held.all():
            raise InputError("all six parameters are held, which leaves nothing to calibrate")

    @property
    def held(self) -> Mask:
        return np.array([each == 0 for each in self.sigma])

    @property
    def known(self) -> Mask:
        """Held or observed."""
        return np.isfinite(self.sigma)

    @property
    def weights(self) -> Array:
        """Equation 6."""
        return np.asarray(np.where(self.held, np.inf, self.sigma) ** -2.0)


@dataclass(frozen=True, eq=False)
class Evidence:
    """What clouds say about a pose. The matrices are quadratic forms in a twist about the pivot."""

    pose: Pose
    pivot_m: Array
    information: Array
    """The inverse of the covariance, and zero for a twist that the surfaces cannot show."""
    motion: Array
    """The mean square distance that a twist moves the points."""
    seen: Array
    """`motion`, without the twists that the surfaces cannot show."""

    def about(self, pivot_m: Array) -> Self:
        change = repivoting(self.pivot_m, pivot_m)
        forms = {
            name: change.T @ getattr(self, name) @ change
            for name in ("information", "motion", "seen")
        }
        return replace(self, pivot_m=pivot_m, **forms)

    def unseen(self, known: Mask) -> Mask:
        """A parameter for each twist that neither the surfaces nor the known parameters settle."""
        changes, free = self.pose.parameters_per_twist(self.pivot_m), np.zeros(6, bool)
        if not known.all():
            basis = twists_keeping(changes, known)
            shares, twists = eigh(basis.T @ self.seen @ basis, basis.T @ self.motion @ basis)
            if count := int(np.sum(shares < _LEAST_SEEN)):
                # Those that move the points most, in the measure of each parameter's own motion.
                own = np.linalg.pinv(changes, rcond=0)
                sizes = np.sqrt(np.einsum("ij,ik,kj->j", own, self.motion, own))
                moved = sizes[:, np.newaxis] * (changes @ basis @ twists[:, :count])
                free[qr(moved.T, pivoting=True)[2][:count]] = True
        return free


class Adjustment(NamedTuple):
    pose: Pose
    twist: Array
    covariance: Array
    """Of the parameters, in degrees and metres. Zero for those that were held."""


def twists_keeping(changes: Array, held: Mask) -> Array:
    """A basis of the twists that leave the held parameters as they are."""
    rows = changes[held] / np.linalg.norm(changes[held], axis=1, keepdims=True)
    return np.asarray(null_space(rows, rcond=0)) if held.any() else np.eye(6)


def adjust(
    pose: Pose, pivot_m: Array, matrix: Array, gradient: Array, prior: Prior, held: Mask
) -> Adjustment:
    """One Gauss-Newton step on the normal equations and the prior's residuals (equation 5)."""
    changes = pose.parameters_per_twist(pivot_m)
    basis, weighted = twists_keeping(changes, held), changes.T * prior.weights
    matrix = matrix + weighted @ changes
    gradient = gradient + weighted @ prior.pose.parameters_to(pose)
    covariance = basis @ np.linalg.inv(basis.T @ matrix @ basis) @ basis.T
    twist = -covariance @ gradient
    changes[held] = 0
    return Adjustment(moved(pose, twist, pivot_m, held), twist, changes @ covariance @ changes.T)


def moved(pose: Pose, twist: Array, pivot_m: Array, held: Mask) -> Pose:
    """The pose after a twist that keeps the held parameters to first order, with them exact."""
    after = pose.twisted(twist, pivot_m)
    if not held.any():
        return after
    return Pose.from_parameters(np.where(held, pose.parameters, after.parameters))


class Combination(NamedTuple):
    evidence: Evidence
    chi_square: float
    """Of the two poses' difference."""
    freedoms: int
    gap_m: float
    """How far apart the two poses put the points, in the directions that both see."""


def combine(earlier: Evidence, latest: Evidence, held: Mask) -> Combination:
    """The earlier result enters as an observation of the pose, with its whole covariance."""
    pivot_m = earlier.pivot_m
    latest = latest.about(pivot_m)
    both = replace(
        earlier,
        information=earlier.information + latest.information,
        seen=earlier.seen + latest.seen,
        motion=(earlier.motion + latest.motion) / 2,
    )
    difference = earlier.pose.twist_to(latest.pose, pivot_m)
    pull, free = latest.information @ difference, both.unseen(held)
    pose, twist, _ = adjust(earlier.pose, pivot_m, both.information, -pull, Prior(), held | free)
    rest = difference - twist
    unseen = earlier.unseen(held).sum() + latest.unseen(held).sum() - free.sum()
    return Combination(
        replace(both, pose=pose),
        float(twist @ earlier.information @ twist + rest @ latest.information @ rest),
        int(6 - held.sum() - unseen),
        float(np.sqrt(abs(rest @ latest.seen @ rest))),
    )
