"""The order in which a track's first hits are fed to the path filter.

The filter is linearised about its own estimate. Close, noisy hits give it a poor one to begin with,
and it never forgets the errors made there. So three hits far apart go first.
"""

import numpy as np

from firmware_model.track.helix import Floats
from firmware_model.track.hits import Hits, Indices
from firmware_model.track.settings import REACH_CM, Method, Settings

_MOST_SPAN_CM = 0.85 * REACH_CM
_MOST_SAGITTA = 0.06  # Of the chord. The turn is then 27°, where the kernel's series are exact.
_NOISE_SIGMAS = 4
_AMPLE_SIGMAS = 400  # A longer first step gains nothing, and costs the covariance its low bits.


def open_wide(hits: Hits, settings: Settings, rows: Floats | Indices) -> None:
    """Swaps `rows`, one for each hit, so that each track begins with its hits 0, k and 2k."""
    if settings.method is not Method.PATH or settings.curvature_wander or not len(hits):
        return  # The other methods follow the talk, and a wandering curvature needs the true order.
    k = _strides(hits, settings)
    # The last swap halves the way back to a hit that made room.
    for here, there in ((1, k), (2, 2 * k), (k + 1, 2 * k)):
        one, other = hits.firsts + here, hits.firsts + there
        rows[one], rows[other] = rows[other], rows[one]


def _strides(hits: Hits, settings: Settings) -> Indices:
    """k doubles while the three hits stay in reach and nearly in line, short of the last hit."""
    places = 2 ** np.arange(1, max(int(hits.counts.max()).bit_length(), 3))[:, np.newaxis]
    rows = np.minimum(hits.firsts + places, hits.lasts)
    x, y, z = (axis[rows] - axis[hits.firsts] for axis in hits.position_cm.T)
    across_cm = np.sqrt(y * y + z * z)
    chord_cm = across_cm[1:]
    twice_area_cm2 = np.abs(y[:-1] * z[1:] - z[:-1] * y[1:])
    most_sagitta_cm = _MOST_SAGITTA * chord_cm + _NOISE_SIGMAS * settings.sigma_yz_cm
    suits = (
        (rows[1:] < hits.lasts)
        & (across_cm[:-1] < _AMPLE_SIGMAS * settings.sigma_yz_cm)
        & (np.maximum(chord_cm, np.abs(x[1:])) < _MOST_SPAN_CM)
        & (twice_area_cm2 <= most_sagitta_cm * chord_cm)
    )
    strides: Indices = 2 ** np.logical_and.accumulate(suits).sum(axis=0)
    return strides
