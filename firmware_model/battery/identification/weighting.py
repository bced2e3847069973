"""How much each row counts in a fit, and the merging of rows that makes fits quick."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from firmware_model.battery.cell.circuit import TABLE_SOC, Floats
from firmware_model.battery.identification.hats import hat_matrix
from firmware_model.battery.identification.pulse_test import PulseTest

_BINS_PER_E_FOLD = 6
_BINS_PER_FULL_CHARGE = 256


def row_weights(test: PulseTest, skipped_s: float) -> Floats:
    """Each decade of time after a step counts alike, however densely it was logged."""
    since_s = test.since_step_s
    counted = (since_s >= skipped_s) & ~test.log.after_gap
    return np.asarray(counted * test.log.interval_s / (since_s + 1))


class Bins:
    """Weighted means of neighbouring rows, scaled so that a residual's norm is its RMS."""

    def __init__(self, test: PulseTest, weights: Floats) -> None:
        self._test = test
        age = np.floor(_BINS_PER_E_FOLD * np.log(test.since_step_s + 1e-3))
        starts = np.diff(age, prepend=np.nan) != 0
        starts |= np.diff(np.floor(test.soc * _BINS_PER_FULL_CHARGE), prepend=np.nan) != 0
        starts[test.steps] = True
        rows = np.flatnonzero(weights)
        bins = np.unique(np.cumsum(starts)[rows], return_inverse=True)[1]
        scale = np.sqrt(np.bincount(bins, weights[rows]) * weights.sum())
        shape = (len(scale), len(weights))
        self._mean = sparse.csr_array((weights[rows] / scale[bins], (bins, rows)), shape=shape)

    def means(self, columns: Floats) -> Floats:
        return np.asarray(self._mean @ columns)

    def means_less_any_ocv(self, columns: Floats) -> Floats:
        """What no curve of the SoC, with or without hysteresis, could account for."""
        curves, inverse = self._curves
        means = self.means(columns)
        return np.asarray(means - curves @ (inverse @ (curves.T @ means)))

    @cached_property
    def _curves(self) -> tuple[Any, Floats]:
        soc = self._test.soc
        knots = np.linspace(soc.min(), soc.max(), len(TABLE_SOC))
        hysteresis = hat_matrix(soc, knots[::16]) * self._test.charging[:, np.newaxis]
        curves = self._mean @ sparse.hstack([hat_matrix(soc, knots), hysteresis]).tocsr()
        return curves, np.linalg.pinv((curves.T @ curves).toarray(), hermitian=True)
