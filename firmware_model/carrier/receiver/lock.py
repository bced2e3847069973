"""The lock indicator and the level control, both worked out for a window of symbols at a time.

`starts` are evenly spaced, and the last window takes the remainder.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from firmware_model.carrier.modulation import Counts, Reals, Samples

WINDOW_SYMBOLS = 1024
_CHANCE_COHERENCE = 5.5  # Over the root of the count: three standard deviations for pure noise.
_ENOUGH_COHERENCE = 0.7
_LEVEL_SMOOTHING = 1 / 8
_LEVEL_JUMP = 1.15  # Data alone moves a window's power by about 2%.
_EDGE_RATIO = 6  # Of powers. A run of 16-QAM's inner points makes at most 5.
_EDGE_SPAN, _LEAST_EDGE_SPAN = 64, 16


def coherence(symbols: Samples, starts: Counts) -> Reals:
    """The mean of −cos 4φ in each window, weighted by the fourth power of the magnitude.

    It is 1 for clean QPSK and about a half for QAM, zero for noise and for a spinning
    constellation, and negative at QAM's false locks.
    """
    squares = _windows(symbols * symbols, starts)
    fourth = np.concatenate([(rows[:, None] @ rows[..., None]).real.ravel() for rows in squares])
    return np.asarray(-fourth / (_energies(squares) + 1e-30))


def in_lock(symbols: Samples, starts: Counts) -> NDArray[np.bool_]:
    by_chance = _CHANCE_COHERENCE / np.sqrt(lengths(starts, len(symbols)))
    return np.asarray(coherence(symbols, starts) > np.minimum(by_chance, _ENOUGH_COHERENCE))


def lengths(starts: Counts, stop: int) -> Counts:
    return np.concatenate([starts[1:], [stop]]) - starts


def without_spikes(samples: Samples) -> Samples:
    """Limits the few samples that are far larger than any signal or noise would make them."""
    magnitude = np.abs(samples)
    limit = 2 * np.quantile(magnitude, 0.9, method="higher")
    return np.asarray(samples * (limit / np.maximum(magnitude, limit))) if limit else samples


def first_edge(samples: Samples) -> int | None:
    """Where a signal first comes on or goes off, if it does."""
    count, group = len(samples), _EDGE_SPAN // 2
    rows = samples[: count // group * group].reshape(-1, group)
    coarse = np.vecdot(rows, rows).real
    if len(coarse) < 2 or coarse.max() <= coarse.min() * _EDGE_RATIO / 2:
        return None
    power = ndimage.median_filter(np.abs(samples) ** 2, 5, mode="mirror")  # A spike is no edge.
    energy = np.r_[0, np.cumsum(power / (power.max() or 1) + 1e-9)]

    def mean(start: Counts | int, stop: Counts | int) -> Reals:
        return np.asarray((energy[stop] - energy[start]) / (stop - start))

    places = np.arange(_LEAST_EDGE_SPAN, count - _LEAST_EDGE_SPAN)
    starts, stops = np.maximum(places - _EDGE_SPAN, 0), np.minimum(places + _EDGE_SPAN, count)
    steep = np.abs(np.log(mean(starts, places) / mean(places, stops))) > np.log(_EDGE_RATIO)
    if not steep.any():
        return None
    # The likeliest split of that neighbourhood into two powers.
    first = int(steep.argmax())
    start, stop = int(starts[first]), min(int(stops[first]) + _LEAST_EDGE_SPAN, count)
    cuts = np.arange(start + 1, stop)
    cost = (cuts - start) * np.log(mean(start, cuts)) + (stop - cuts) * np.log(mean(cuts, stop))
    return int(cuts[cost.argmin()])


class LevelControl:
    """Follows the received power: smoothly as a rule, and at once when it jumps."""

    def __init__(self) -> None:
        self._power = 0.0

    def gains(self, samples: Samples, starts: Counts) -> Reals:
        """What brings each window to unit power."""
        gains, held = [], self._power
        counts = lengths(starts, len(samples))
        for index, power in enumerate((_energies(_windows(samples, starts)) / counts).tolist()):
            if held / _LEVEL_JUMP < power < held * _LEVEL_JUMP:
                held += (power - held) * _LEVEL_SMOOTHING
            else:
                window = without_spikes(samples[starts[index] :][: counts[index]])
                held = float(np.vdot(window, window).real) / len(window)
            gains.append(held**-0.5 if held > 0 else 0.0)
        self._power = held
        return np.array(gains)


def _windows(values: Samples, starts: Counts) -> tuple[Samples, Samples]:
    """A row for each window, in two arrays since the last may be longer."""
    length = starts[1] if len(starts) > 1 else 1
    return values[: starts[-1]].reshape(-1, length), values[np.newaxis, starts[-1] :]


def _energies(windows: tuple[Samples, Samples]) -> Reals:
    return np.concatenate([np.vecdot(rows, rows).real for rows in windows])
