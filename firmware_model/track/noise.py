"""How large the hits' errors are and whether there are outliers, judged from the hits alone."""

from typing import Any, NamedTuple

import numpy as np

from bittrue_support.progress import announce
from firmware_model.track.helix import Floats, chord_cm, curvature_through
from firmware_model.track.hits import Hits, Indices
from firmware_model.track.settings import MOST_SIGMA_CM, TALK_SIGMA_CM, Settings, Start

_LEAST_SIGMA_CM = 0.01
_MEDIAN_SQUARE = 0.454936  # Of a normal variable.
_MOST_SAMPLES = 200_000
_LEAST_CHORD_SIGMAS = 8
_FAR_SIGMAS = 6
_MOST_FAR_SHARE = 0.005
_OUTLIER_GATE = 12.0


class Scatter(NamedTuple):
    sigma_yz_cm: float
    sigma_x_cm: float
    has_outliers: bool


def settings_for(hits: Hits, **given: Any) -> Settings:
    """Settings in which the errors and the gate, where None, suit the hits. A gate of 0 is none."""
    chosen = {name: value for name, value in given.items() if value is not None}
    if chosen.get("start") == Start.TALK:
        chosen.setdefault("sigma_yz_cm", TALK_SIGMA_CM)
    elif scatter := scatter_of(hits):
        for name, axes in (("sigma_yz_cm", "y and z"), ("sigma_x_cm", "x")):
            if name not in chosen:
                chosen[name] = getattr(scatter, name)
                announce(f"A hit's error in {axes} is judged from the hits to be {chosen[name]} cm")
        if scatter.has_outliers and "gate" not in chosen:
            chosen["gate"] = _OUTLIER_GATE
            announce(f"There are outliers, so hits are gated at a chi-square of {_OUTLIER_GATE:g}")
    elif not {"sigma_yz_cm", "sigma_x_cm"} <= chosen.keys():
        announce(f"With too few hits to judge by, errors are taken as {Settings.sigma_yz_cm} cm")
    return Settings(**chosen | {"gate": chosen.get("gate") or None})


def scatter_of(hits: Hits) -> Scatter | None:
    """None if no track has four distinct hits.

    Of four nearby hits, the second is set against the helix through the other three. Medians keep
    outliers out, and short spans keep energy loss out.
    """
    strides, widest = np.clip(hits.counts // 25, 1, 8), np.maximum(hits.counts // 5, 1)
    while True:
        scatter, apart_cm = _scatter_at(hits, strides[hits.track_of_hit])
        # Hits that are not well apart for their errors say little about a helix.
        is_settled = not scatter or apart_cm > _LEAST_CHORD_SIGMAS * scatter.sigma_yz_cm
        if is_settled or (strides == widest).all():
            return scatter
        strides = np.minimum(2 * strides, widest)


def _scatter_at(hits: Hits, strides: Indices) -> tuple[Scatter | None, float]:
    """From hits so many rows apart, with their median distance across the field."""
    rows = np.arange(len(strides))
    rows = rows[rows + 3 * strides <= hits.lasts[hits.track_of_hit]]
    rows = rows[:: len(rows) // _MOST_SAMPLES + 1]
    points = [hits.position_cm[rows + place * strides[rows]] for place in range(4)]
    with np.errstate(all="ignore"):
        across, along, slope = _misses_cm(*points)
    good = np.isfinite(across + along + slope)
    if not good.any():
        return None, 0.0
    across, along, slope = across[good], along[good], slope[good]
    sigma_yz_cm = _as_sigma(np.median(across**2) / _MEDIAN_SQUARE)
    slip_cm = slope * sigma_yz_cm
    sigma_x_cm = _as_sigma(np.median(along**2 / _MEDIAN_SQUARE - slip_cm**2))
    sizes = np.maximum(np.abs(across) / sigma_yz_cm, np.abs(along) / np.hypot(sigma_x_cm, slip_cm))
    has_outliers = bool(np.mean(sizes > _FAR_SIGMAS) > _MOST_FAR_SHARE)
    apart_cm = float(np.median(chord_cm(points[0], points[1])[good]))
    return Scatter(sigma_yz_cm, sigma_x_cm, has_outliers), apart_cm


def _as_sigma(variance: float) -> float:
    return float(f"{np.sqrt(np.clip(variance, _LEAST_SIGMA_CM**2, MOST_SIGMA_CM**2)):.3g}")


def _misses_cm(a: Floats, b: Floats, c: Floats, d: Floats) -> tuple[Floats, Floats, Floats]:
    """How far b misses in yz and in x, each scaled to the error of one hit, and tan λ."""
    ab, ac, ad, bc, bd, cd = (
        chord_cm(*pair) for pair in ((a, b), (a, c), (a, d), (b, c), (b, d), (c, d))
    )
    curvature = curvature_through(a, c, d)
    cos_turn = (ac**2 - ab**2 - bc**2) / (2 * ab * bc)
    cos_turn[np.abs(cos_turn) < 0.5] = np.nan  # Near a right angle, the miss is ill defined.
    across = (curvature_through(a, b, c) - curvature) * ab * bc / (2 * cos_turn)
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
