"""Fitted tracks: what the kernel's outputs mean, and the file of results."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bittrue_support.tables import write_table
from firmware_model.track.helix import Floats, Helix
from firmware_model.track.hits import AXES, Indices
from fixed_point import Outputs

ERROR_NAMES = ("offset", "x", "curvature", "phi", "lambda")
"""Errors are those where the track crosses the plane through the fitted point that holds the
field and lies across the track in yz. The offset is in that plane, across the field."""


@dataclass(frozen=True, eq=False)
class States:
    """Helices with their errors, one for each track or for each hit of one."""

    helix: Helix
    covariance: Floats
    """Of `ERROR_NAMES`, in centimetres and radians."""
    chi_square: Floats
    hits_used: Indices

    @classmethod
    def from_outputs(cls, outputs: Outputs, *, backward: bool = False) -> "States":
        """Reads either kernel's outputs. `backward` says that the hits came last first."""
        has_slope = "tan_lambda" in outputs
        dip = np.arctan(outputs["tan_lambda"]) if has_slope else outputs["lambda_rad"]
        x, y, z = (outputs[axis] for axis in AXES)
        helix = Helix(x, y, z, outputs["curvature_per_cm"], 2 * np.pi * outputs["phi_turns"], dip)
        covariance = np.empty((len(dip), 5, 5))
        rows, columns = np.triu_indices(5)
        covariance[:, rows, columns] = covariance[:, columns, rows] = outputs["covariance"]

        change = _from_slope(helix) if has_slope else _from_fixed_x(helix)
        is_reversed = (outputs["path_cm"] < 0) != backward
        change[is_reversed, ::2] *= -1
        return cls(
            Helix.from_rows(np.where(is_reversed[:, None], helix.reversed().rows, helix.rows)),
            change @ covariance @ change.transpose(0, 2, 1),
            outputs["chi_square"],
            outputs["hits_used"].astype(np.intp),
        )

    @property
    def sigmas(self) -> Floats:
        variances: Floats = self.covariance.diagonal(axis1=1, axis2=2).clip(0)
        return np.sqrt(variances)

    @property
    def degrees_of_freedom(self) -> Indices:
        return np.maximum(2 * self.hits_used - 5, 0)

    def __getitem__(self, index: Indices | NDArray[np.bool_]) -> "States":
        return States(
            self.helix[index], self.covariance[index], self.chi_square[index], self.hits_used[index]
        )


@dataclass(frozen=True, eq=False)
class Fits:
    """A result for every track. One that was not fitted has a reason, and NaN for its numbers."""

    labels: Sequence[str]
    hits: Indices
    states: States
    reasons: Sequence[str]
    """Empty for a fitted track."""
    truth: Helix | None
    """The simulated particle at the hit where the fit ended."""
    overflows: dict[str, int]

    @property
    def fitted(self) -> NDArray[np.bool_]:
        return np.array([not reason for reason in self.reasons], bool)


def write_fits(path: Path, fits: Fits, field_tesla: float) -> None:
    states, helix = fits.states, fits.states.helix
    pt_gev = helix.pt_gev(field_tesla)
    with np.errstate(divide="ignore", invalid="ignore"):
        sigma_pt_gev = pt_gev * states.sigmas[:, 2] / np.abs(helix.curvature_per_cm)
    numbers = {
        "pt_gev": pt_gev,
        "p_gev": helix.p_gev(field_tesla),
        "charge": np.nan_to_num(helix.charge(field_tesla)).astype(int),
        "sigma_pt_gev": sigma_pt_gev,
        **dict(zip(Helix.names(), helix.rows.T, strict=True)),
        "chi_square": states.chi_square,
        "degrees_of_freedom": states.degrees_of_freedom,
    }
    covariances = {
        f"cov_{ERROR_NAMES[row]}_{ERROR_NAMES[column]}": states.covariance[:, row, column]
        for row, column in zip(*np.triu_indices(5), strict=True)
    }

    fitted = fits.fitted

    def blanked(columns: Mapping[str, NDArray[Any]]) -> dict[str, Any]:
        return {name: np.where(fitted, cells.astype(object), "") for name, cells in columns.items()}

    counts: dict[str, Any] = {"hits": fits.hits, "hits_used": states.hits_used}
    first = {"track": fits.labels, **blanked(numbers), **counts, "reason": fits.reasons}
    write_table(path, first | blanked(covariances))


def _from_slope(helix: Helix) -> Floats:
    change = np.tile(np.eye(5), (len(helix.x_cm), 1, 1))
    change[:, 4, 4] = np.cos(helix.lambda_rad) ** 2
    return change


def _from_fixed_x(helix: Helix) -> Floats:
    """An error along the track at fixed x is one in x and φ on the plane across the track."""
    change = np.tile(np.eye(5), (len(helix.x_cm), 1, 1))
    along = np.column_stack([np.sin(helix.phi_rad), np.cos(helix.phi_rad)])
    change[:, 0, :2] = along[:, ::-1] * [1, -1]
    change[:, 1, :2] = -np.tan(helix.lambda_rad)[:, None] * along
    change[:, 3, :2] = -helix.curvature_per_cm[:, None] * along
    return change
