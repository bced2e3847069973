"""The lock indicator and the level control, both worked out for a window of symbols at a time."""

import numpy as np
from numpy.typing import NDArray

from firmware_model.carrier.modulation import Counts, Modulation, Reals, Samples

WINDOW_SYMBOLS = 1024
_CHANCE_SIGMAS = 4.0
_LEVEL_SMOOTHING = 1 / 8
_LEVEL_JUMP = 1.15  # Data alone moves a window's power by about 2%.


def coherence(symbols: Samples, starts: Counts) -> Reals:
    """The power-weighted mean of −cos 4φ in each window.

    It is zero for noise and for a spinning constellation, and negative at QAM's false locks.
    """
    in_phase, quadrature = (np.square(x, dtype=np.float32) for x in (symbols.real, symbols.imag))
    power = in_phase + quadrature + np.float32(1e-12)
    diagonal = np.add.reduceat(in_phase * quadrature / power, starts)
    return np.asarray(8 * diagonal / np.add.reduceat(power, starts) - 1, dtype=np.float64)


def in_lock(symbols: Samples, starts: Counts, modulation: Modulation) -> NDArray[np.bool_]:
    """Whether each window is more coherent than chance, and than a quarter of a clean signal."""
    clean = coherence(modulation.points, np.zeros(1, np.int64))[0]
    by_chance = _CHANCE_SIGMAS / np.sqrt(np.diff(starts, append=len(symbols)))
    return np.asarray(coherence(symbols, starts) > np.maximum(clean / 4, by_chance))


class LevelControl:
    """Follows the received power: smoothly as a rule, and at once when it jumps."""

    def __init__(self) -> None:
        self._power = 0.0

    def gains(self, samples: Samples, starts: Counts) -> Reals:
        """What brings each window to unit power."""
        gains = []
        for start, stop in zip(starts.tolist(), [*starts[1:].tolist(), len(samples)], strict=True):
            window = samples[start:stop]
            power = np.vdot(window, window).real / len(window)
            steady = self._power / _LEVEL_JUMP < power < self._power * _LEVEL_JUMP
            self._power += (power - self._power) * (_LEVEL_SMOOTHING if steady else 1)
            gains.append(self._power**-0.5 if self._power > 0 else 0.0)
        return np.array(gains)
