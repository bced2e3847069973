"""R0 and the RC pairs, by least squares on how the voltage answers the current's steps.

Any OCV curve is projected out of the fit, so an error in it cannot turn into a resistance. For
given time constants the rest is linear, which leaves a search in two dimensions.
"""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from firmware_model.battery.cell.circuit import TABLE_SOC, Floats
from firmware_model.battery.identification.hats import hat_matrix, smooth_solution
from firmware_model.battery.identification.pulse_test import PulseTest

FACTOR_SOC = np.array([0, 3, 6, 9, 13, 19, 26, 32, 38, 45, 51, 58, 64]) / 64

_FIRST_SECOND_S = 0.95
_WORTHWHILE_GAIN = 0.98
_SETTLED_WEIGHT = 7.0
_KNEE_SOC = 0.12
_BINS_PER_E_FOLD = 6
_FACTOR_STIFFNESS = 1e-3
_FACTOR_LIMITS = (0.25, 8.0)
_LEAST_SHARE = 1e-4


class Resistances(NamedTuple):
    ohm: Floats
    """R0, then the slower and the faster pair's."""
    time_s: Floats
    factor: Floats
    """At `FACTOR_SOC`."""

    def drop_v(self, test: PulseTest) -> Floats:
        """How far below the OCV the circuit puts each row."""
        load_a = test.log.current_a * np.interp(test.soc, FACTOR_SOC, self.factor)
        return _unit_drops(test, load_a, self.time_s) @ self.ohm


def fit_resistances(test: PulseTest) -> tuple[Resistances, float]:
    """The circuit, and the RMS of what it leaves unexplained.

    Most real cells also have a response well under a second, which would use up one of the two
    pairs. Where leaving out the first second after each step fits the rest clearly better, that
    response is counted as part of R0.
    """
    late = _Problem(test, skipped_s=_FIRST_SECOND_S)
    best = late.solve()
    if (test.since_step_s[test.steps] < _FIRST_SECOND_S).any():
        whole = _Problem(test, skipped_s=0.0).solve()
        if late.error_v(best) > _WORTHWHILE_GAIN * late.error_v(whole):
            best = whole
    return best, late.error_v(best)


def _unit_drops(test: PulseTest, load_a: Floats, time_s: Floats) -> Floats:
    return np.column_stack([load_a, *(test.response(load_a, each) for each in time_s)])


class _Bins:
    """Weighted means of neighbouring rows, less the best OCV and hysteresis through them."""

    def __init__(self, test: PulseTest, weights: Floats) -> None:
        age = np.floor(_BINS_PER_E_FOLD * np.log(test.since_step_s + 1e-3))
        starts = np.diff(age, prepend=np.nan) != 0
        starts |= np.diff(np.floor(test.soc * 4 * len(TABLE_SOC)), prepend=np.nan) != 0
        starts[test.steps] = True
        rows = np.flatnonzero(weights)
        bins = np.unique(np.cumsum(starts)[rows], return_inverse=True)[1]
        scale = np.sqrt(np.bincount(bins, weights[rows]) * weights.sum())
        shape = (len(scale), len(weights))
        self._mean = sparse.csr_array((weights[rows] / scale[bins], (bins, rows)), shape=shape)

        knots = np.linspace(test.soc.min(), test.soc.max(), len(TABLE_SOC))
        hysteresis = hat_matrix(test.soc, knots[::16]) * test.charging[:, np.newaxis]
        self._curves = self._mean @ sparse.hstack([hat_matrix(test.soc, knots), hysteresis]).tocsr()
        self._inverse = np.linalg.pinv((self._curves.T @ self._curves).toarray(), hermitian=True)

    def of(self, columns: Floats) -> Floats:
        """Scaled so that the norm of a residual is its weighted RMS."""
        means = self._mean @ columns
        return np.asarray(means - self._curves @ (self._inverse @ (self._curves.T @ means)))


class _Problem:
    def __init__(self, test: PulseTest, skipped_s: float) -> None:
        log, since_s = test.log, test.since_step_s
        # Each decade of time after a step counts alike, however densely it was logged.
        weights = np.minimum(log.interval_s, since_s) / (since_s + 1) * ~log.after_gap
        weights *= since_s >= skipped_s
        # The end of a rest counts about as much as all that led to it, which anchors the OCV.
        for rest in test.rests:
            weights[rest.settled] += _SETTLED_WEIGHT / len(weights[rest.settled])
        if not weights[test.steps[0] :].any():
            raise log.error("the current never holds still for a second after a step")
        above_knee = test.soc > _KNEE_SOC
        self._test = test
        self._everywhere = _Bins(test, weights)
        self._linear = (
            _Bins(test, weights * above_knee) if above_knee[test.steps].any() else self._everywhere
        )
        self._drop_v = self._linear.of(-log.voltage_v)
        first_seen_s = max(float(np.quantile(since_s[test.steps], 0.25)), skipped_s, 0.02)
        longest_s = max(3 * max(rest.duration_s for rest in test.rests), 10 * first_seen_s)
        self._log_bounds = (math.log(first_seen_s / 3), math.log(longest_s))

    def solve(self) -> Resistances:
        factor = np.ones(len(FACTOR_SOC))
        log_time = self._coarse_search()
        for _ in range(2):
            load_a = self._test.log.current_a * np.interp(self._test.soc, FACTOR_SOC, factor)
            ohm, log_time = self._refined(load_a, log_time)
            factor = self._factor(ohm, np.exp(log_time))
            typical = factor[(FACTOR_SOC > 0.2) & (FACTOR_SOC < 0.95)].mean()
            ohm, factor = ohm * typical, np.clip(factor / typical, *_FACTOR_LIMITS)
        slow_first = np.argsort(-log_time)
        return Resistances(ohm[[0, *slow_first + 1]], np.exp(log_time[slow_first]), factor)

    def error_v(self, circuit: Resistances) -> float:
        return float(np.linalg.norm(self._drop_v - self._linear.of(circuit.drop_v(self._test))))

    def _coarse_search(self) -> Floats:
        """The best two of some time constants, since the fit has local minima."""
        test, tried = self._test, np.linspace(*self._log_bounds, 14)[1:-1]
        current_a = test.log.current_a
        instant = self._linear.of(current_a)
        lags = [self._linear.of(test.response(current_a, each)) for each in np.exp(tried)]

        def error_v(pair: tuple[int, ...]) -> float:
            columns = np.column_stack([instant, lags[pair[0]], lags[pair[1]]])
            return float(optimize.nnls(columns, self._drop_v)[1])

        best = min(combinations(range(len(tried)), 2), key=error_v)
        return np.asarray(tried[list(best)])

    def _refined(self, load_a: Floats, start: Floats) -> tuple[Floats, Floats]:
        def fitted(log_time: Floats) -> tuple[Floats, Floats]:
            columns = self._linear.of(_unit_drops(self._test, load_a, np.exp(log_time)))
            ohm = optimize.nnls(columns, self._drop_v)[0]
            return ohm, (columns @ ohm - self._drop_v) / np.linalg.norm(self._drop_v)

        log_time = optimize.least_squares(
            lambda at: fitted(at)[1], start, bounds=self._log_bounds, ftol=1e-5, max_nfev=30
        ).x
        ohm = fitted(log_time)[0]
        if not ohm.any():
            raise self._test.log.error("the voltage does not answer the current as a cell's does")
        return np.maximum(ohm, _LEAST_SHARE * ohm.sum()), log_time

    def _factor(self, ohm: Floats, time_s: Floats) -> Floats:
        test, bins = self._test, self._everywhere
        loads_a = (
            test.log.current_a * np.interp(test.soc, FACTOR_SOC, one_knot)
            for one_knot in np.eye(len(FACTOR_SOC))
        )
        columns = np.column_stack([bins.of(_unit_drops(test, a, time_s) @ ohm) for a in loads_a])
        right = columns.T @ bins.of(-test.log.voltage_v)
        return np.maximum(smooth_solution(columns.T @ columns, right, _FACTOR_STIFFNESS), 0.01)
