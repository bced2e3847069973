"""A global least-squares helix fit: the yardstick for the filter's resolution."""

import numpy as np

from firmware_model.track.helix import Floats, Helix
from firmware_model.track.hits import Hits
from firmware_model.track.settings import Settings

_ITERATIONS = 3
_NUDGES = np.diag([1e-5, 1e-5, 1e-9, 1e-7, 1e-7])


def least_squares(hits: Hits, start: Helix, settings: Settings) -> Helix:
    """Gauss-Newton on all of each track's hits at once, from a helix near its first hit.

    It minimises the sum of squared distances from the helix, each axis weighted by its error.
    """
    helix = start
    for _ in range(_ITERATIONS):
        misses = _misses(hits, helix, settings)
        slopes = np.stack(
            [(_misses(hits, _changed(helix, nudge), settings) - misses) for nudge in _NUDGES], -1
        )
        normal = np.add.reduceat(slopes.transpose(0, 2, 1) @ slopes, hits.firsts)
        pull = np.add.reduceat(np.einsum("nmi,nm->ni", slopes, misses), hits.firsts)
        helix = _changed(helix, -np.linalg.solve(normal, pull[..., None])[..., 0] @ _NUDGES)
    return helix


def _changed(helix: Helix, change: Floats) -> Helix:
    offset, x, curvature, phi, dip = change.T
    return Helix(
        helix.x_cm + x,
        helix.y_cm + offset * np.cos(helix.phi_rad),
        helix.z_cm - offset * np.sin(helix.phi_rad),
        helix.curvature_per_cm + curvature,
        helix.phi_rad + phi,
        helix.lambda_rad + dip,
    )


def _misses(hits: Hits, tracks: Helix, settings: Settings) -> Floats:
    """Each hit's distance from its helix, across the field and along it, in standard deviations."""
    helix = tracks[hits.track_of_hit]
    x_cm, y_cm, z_cm = hits.position_cm.T
    path_cm, offset_cm = helix.approach(y_cm, z_cm)
    turn = helix.curvature_per_cm * path_cm
    laps = np.cumsum(np.round(np.diff(turn, prepend=0) / (2 * np.pi)))
    laps -= laps[hits.firsts][hits.track_of_hit]
    path_cm = path_cm - 2 * np.pi * laps / np.where(laps == 0, 1, helix.curvature_per_cm)
    slope = np.tan(helix.lambda_rad)
    sigma_x_cm = np.hypot(settings.sigma_x_cm, slope * settings.sigma_yz_cm)
    along = (x_cm - helix.x_cm - slope * path_cm) / sigma_x_cm
    return np.column_stack([offset_cm / settings.sigma_yz_cm, along])
