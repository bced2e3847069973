"""How large the hits' errors are, judged from the hits alone."""

import numpy as np

from bittrue_support.progress import announce
from firmware_model.track.helix import Floats, chord_cm, curvature_through
from firmware_model.track.hits import Hits
from firmware_model.track.settings import MOST_SIGMA_CM, TALK_SIGMA_CM, Settings, Start

LEAST_ESTIMATE_CM = 0.01

_MEDIAN_SQUARE = 0.454936  # Of a normal variable.
_MOST_SAMPLES = 200_000


def hit_sigmas_cm(
    hits: Hits, start: Start, sigma_yz_cm: float | None, sigma_x_cm: float | None
) -> tuple[float, float]:
    """The errors across and along the field: as given, and where not, as announced."""
    if start is Start.TALK:
        return TALK_SIGMA_CM if sigma_yz_cm is None else sigma_yz_cm, sigma_x_cm or 0.0
    if sigma_yz_cm is not None and sigma_x_cm is not None:
        return sigma_yz_cm, sigma_x_cm
    estimated = estimated_sigmas_cm(hits)
    across, along = estimated or (Settings.sigma_yz_cm, Settings.sigma_x_cm)
    how = "judged from the hits" if estimated else "assumed"
    for given, value, axes in ((sigma_yz_cm, across, "y and z"), (sigma_x_cm, along, "x")):
        if given is None:
            announce(f"A hit's error in {axes} is {how} to be {value:g} cm")
    return (
        across if sigma_yz_cm is None else sigma_yz_cm,
        along if sigma_x_cm is None else sigma_x_cm,
    )


def estimated_sigmas_cm(hits: Hits) -> tuple[float, float] | None:
    """The errors across and along the field, or None if no track has four distinct hits.

    Of four nearby hits, the second is set against the helix through the other three. Medians keep
    outliers out, and short spans keep energy loss out.
    """
    strides = np.clip(hits.counts // 25, 1, 8)[hits.track_of_hit]
    rows = np.arange(len(strides))
    rows = rows[rows + 3 * strides <= hits.lasts[hits.track_of_hit]]
    rows = rows[:: len(rows) // _MOST_SAMPLES + 1]
    points = [hits.position_cm[rows + place * strides[rows]] for place in range(4)]
    with np.errstate(all="ignore"):
        across, along, slope = _misses_cm(*points)
    good = np.isfinite(across + along + slope)
    if not good.any():
        return None
    variance_yz = np.median(across[good] ** 2) / _MEDIAN_SQUARE
    variance_x = np.median(along[good] ** 2 / _MEDIAN_SQUARE - slope[good] ** 2 * variance_yz)
    sigmas = np.clip(np.sqrt([variance_yz, max(variance_x, 0)]), LEAST_ESTIMATE_CM, MOST_SIGMA_CM)
    return float(f"{sigmas[0]:.3g}"), float(f"{sigmas[1]:.3g}")


def _misses_cm(a: Floats, b: Floats, c: Floats, d: Floats) -> tuple[Floats, Floats, Floats]:
    """How far b misses in yz and in x, each scaled to the error of one hit, and tan λ."""
    ab, ac, ad, bc, bd, cd = (
        chord_cm(*pair) for pair in ((a, b), (a, c), (a, d), (b, c), (b, d), (c, d))
    )
    curvature = curvature_through(a, c, d)
    across = (curvature_through(a, b, c) - curvature) * ab * bc / 2
    # On a circle, Lagrange's interpolation weights hold with chords for distances.
    weights = (bc * bd / (ac * ad), ab * bd / (ac * cd), ab * bc / (ad * cd))
    across /= np.sqrt(1 + sum(weight**2 for weight in weights))

    first, second = (
        chord / np.sinc(np.arcsin(curvature * chord / 2) / np.pi) for chord in (ab, bc)
    )
    slope = (c[:, 0] - a[:, 0]) / (first + second)
    share = first / (first + second)
    along = (b[:, 0] - a[:, 0] - slope * first) / np.sqrt(1 + share**2 + (1 - share) ** 2)
    return across, along, slope
