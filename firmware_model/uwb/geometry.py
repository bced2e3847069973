"""How the layout of the anchors magnifies range errors, and which anchors to prefer."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from firmware_model.uwb.records import Floats


def lines_of_sight(anchors_m: Floats, position_m: Floats) -> Floats:
    """Unit vectors from the tag to the anchors (the paper's eq. 5 to 7)."""
    offsets = anchors_m - position_m
    directions: Floats = offsets / np.maximum(np.linalg.norm(offsets, axis=1), 1e-9)[:, None]
    return directions


def largest_cosine(sights: Floats) -> float:
    """What the paper calls GDOP (eq. 8 to 10): 0 for square angles, 1 for two anchors in line."""
    return float(np.max(np.abs(np.triu(sights @ sights.T, 1))))


def dop(sights: Floats) -> float:
    """The textbook dilution of precision: position error per unit of range error.

    Pass the first two columns for a tag of known height.
    """
    strengths = np.linalg.eigvalsh(sights.T @ sights)
    return float(np.sqrt(np.sum(1 / strengths))) if strengths[0] > 1e-12 else np.inf


def best_anchors(
    sights: Floats, count: int = 3, measure: Callable[[Floats], float] = dop
) -> list[int]:
    """The rows of the group of `count` anchors that the measure rates lowest."""
    groups = map(list, combinations(range(len(sights)), min(count, len(sights))))
    return min(groups, key=lambda group: measure(sights[group]))


def group_spread_m(sights: Floats, residuals_m: Floats) -> float:
    """The paper's spread of a group: of the positions that its smallest subsets give.

    Each subset is weighted by its squared determinant, so that anchors in a line do not swamp it.
    By the Cauchy-Binet formula this is the DOP times the root of the summed squared residuals
    of least squares, which is how the screening computes it.
    """
    subsets = np.array(list(combinations(range(len(sights)), sights.shape[1])))
    weights = np.linalg.det(sights[subsets]) ** 2
    positions = (np.linalg.pinv(sights[subsets]) @ residuals_m[subsets, None])[..., 0]
    offsets = positions - np.average(positions, axis=0, weights=weights)
    return float(np.sqrt(np.average(np.sum(offsets**2, axis=1), weights=weights)))
