"""Multilateration and NLOS screening in floating point, solving every group anew."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from firmware_model.uwb.fix import constants as c
from firmware_model.uwb.records import Flags, Floats


@dataclass(frozen=True)
class Fix:
    position_m: Floats
    blocked: Flags
    misfit_m: float
    """The root of the summed squared residuals of the anchors that were kept."""
    dop: float
    """Horizontal."""


def solve(
    anchors_m: Floats,
    ranges_m: Floats,
    height_m: float | None = None,
    threshold_m: float = np.inf,
    weights: Floats | None = None,
    height_weight: float = c.KNOWN_HEIGHT_WEIGHT,
) -> Fix:
    """Least squares, without the one or two anchors that screening names.

    A weight multiplies a residual, and 0 leaves an anchor out.
    """
    weights = np.ones(len(ranges_m)) if weights is None else weights
    centre = weights**2 @ anchors_m / max(float(weights @ weights), c.DAMPING)
    anchors = anchors_m - centre
    height = -c.USUAL_DROP_M if height_m is None else height_m - centre[2]
    height_weight = c.FREE_HEIGHT_WEIGHT if height_m is None else height_weight
    prior_rows = np.diag([c.DAMPING, c.DAMPING, height_weight])

    def stacked(rows: Floats, residuals: Floats, kept: Floats, z: float) -> tuple[Floats, Floats]:
        return (
            np.vstack([rows * kept[:, None], prior_rows]),
            np.r_[residuals * kept, 0, 0, height_weight * (height - z)],
        )

    def linearised(position: Floats, kept: Floats) -> tuple[Floats, Floats]:
        distances = np.maximum(np.linalg.norm(position - anchors, axis=1), 1 / 16)
        directions = (position - anchors) / distances[:, None]
        return stacked(directions, ranges_m - distances, kept, position[2])

    def refined(position: Floats, kept: Floats) -> tuple[Floats, Floats, Floats]:
        for _ in range(c.REFINEMENTS):
            rows, residuals = linearised(position, kept)
            position = position + np.linalg.lstsq(rows, residuals)[0]
        return position, rows, residuals

    # About the anchors' mean, the squared ranges are linear in the position.
    scale = np.max(np.abs(np.c_[anchors, ranges_m][weights > 0]), initial=1.0)
    squares = (np.sum(anchors**2, axis=1) - ranges_m**2) / (2 * scale)
    start = np.linalg.lstsq(*stacked(anchors / scale, squares, weights, 0.0))[0].astype(np.float64)

    position, rows, residuals = refined(start, weights)
    blocked = _screen(rows, residuals, weights > 0, threshold_m)
    position, rows, residuals = refined(position, weights * ~blocked)
    dop = np.sqrt(np.trace(np.linalg.inv(rows.T @ rows)[:2, :2]))
    return Fix(centre + position, blocked, float(np.linalg.norm(residuals[:-3])), float(dop))


def _screen(rows: Floats, residuals: Floats, present: Flags, threshold_m: float) -> Flags:
    """Leaves out the anchors without which the spread per unit of DOP is least.

    That spread is the root of the group's summed squared residuals; see `geometry.group_spread_m`.
    """

    def cost(omitted: tuple[int, ...]) -> float:
        kept = np.delete(np.arange(len(rows)), omitted)
        left = residuals - rows @ np.linalg.lstsq(rows[kept], residuals[kept])[0]
        penalties = sum(1 + c.SHORT_RANGE_PENALTY * (left[index] < 0) for index in omitted)
        return float(left[kept] @ left[kept] + (penalties and penalties * threshold_m**2))

    groups: list[tuple[int, ...]] = [()]
    for size, fewest in enumerate(c.FEWEST_TO_NAME, 1):
        if present.sum() >= fewest and np.isfinite(threshold_m):
            groups += combinations(np.flatnonzero(present).tolist(), size)
    best = min(groups, key=cost)
    # Leaving anchors out must explain more than it leaves unexplained.
    convincing = best and cost(()) - cost(best) > cost(best) - len(best) * threshold_m**2
    return np.isin(np.arange(len(present)), best if convincing else ())
