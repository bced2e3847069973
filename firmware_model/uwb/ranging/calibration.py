"""Antenna delays from exchanges over a known distance."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from firmware_model.uwb.radio import METRES_PER_TICK
from firmware_model.uwb.records import Floats

_MEDIAN_DEVIATION_TO_SIGMA = 1.4826
_OUTLIER_SIGMAS = 4


@dataclass(frozen=True)
class AntennaDelays:
    """A delay is TX plus RX, on top of whatever the boards already take off their stamps."""

    mean_ticks: float
    standard_error_ticks: float
    board_ticks: dict[str, float]
    """Empty unless the pairs tell the boards apart, which takes a triangle of them."""
    outliers: int


def antenna_delays(
    measured_m: Floats, true_m: Floats | float, pairs: Sequence[tuple[str, str]] = ()
) -> AntennaDelays:
    """Each range is too long by the mean of its two boards' delays."""
    excess = (measured_m - true_m) / METRES_PER_TICK
    links = np.unique(np.array(pairs), axis=0, return_inverse=True)[1] if pairs else 0 * excess
    deviations = excess.copy()
    for link in np.unique(links):
        deviations[links == link] -= np.median(excess[links == link])
    sigma = max(_MEDIAN_DEVIATION_TO_SIGMA * float(np.median(np.abs(deviations))), 1.0)
    kept = np.abs(deviations) <= _OUTLIER_SIGMAS * sigma

    boards = sorted({board for pair in pairs for board in pair})
    board_ticks = {}
    if boards:
        halves = (np.array(pairs)[kept, :, None] == np.array(boards)).sum(axis=1) / 2
        delays, _, rank, _ = np.linalg.lstsq(halves, excess[kept])
        if rank == len(boards):
            board_ticks = dict(zip(boards, delays.tolist(), strict=True))
    error = float(np.std(excess[kept]) / np.sqrt(max(kept.sum() - 1, 1)))
    return AntennaDelays(float(excess[kept].mean()), error, board_ticks, int(np.sum(~kept)))
