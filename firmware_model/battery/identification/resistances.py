"""R0 and the RC pairs, by least squares on how the voltage answers the current's steps.

R0 is the part of each jump (equation 7) that the pairs do not account for. For given time constants
the problem is linear, which leaves a search in two dimensions.
"""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import optimize

from firmware_model.battery.cell.circuit import Floats
from firmware_model.battery.identification.hats import smooth_solution
from firmware_model.battery.identification.pulse_test import PulseTest
from firmware_model.battery.identification.weighting import Bins, row_weights

FACTOR_SOC = np.array([0, 3, 6, 9, 13, 19, 26, 32, 38, 45, 51, 58, 64]) / 64

_FIRST_SECOND_S = 0.95
_WORTHWHILE_GAIN = 0.98
_KNEE_SOC = 0.12
_TIME_CONSTANTS_TRIED = 12
_FACTOR_STIFFNESS = 1e-3
_FACTOR_LIMITS = (0.25, 8.0)
_LEAST_SHARE = 1e-4
_LEAST_R0_SHARE = 0.8
"""Of the smaller jumps at the steps of the current."""
_MOST_SLOWING = 4.0


class Resistances(NamedTuple):
    ohm: Floats
    """R0, then the slower and the faster pair's."""
    time_s: Floats
    factor: Floats
    """At `FACTOR_SOC`."""
    skipped_s: float
    """The time after each step that the fit left out."""

    def drop_v(self, test: PulseTest) -> Floats:
        """How far below the OCV the circuit puts each row."""
        return _unit_drops(test, self.factor, self.time_s) @ self.ohm


def fit_without_ocv(test: PulseTest) -> tuple[Resistances, float]:
    """The circuit that suits the log best under any OCV, and the RMS that it leaves unexplained.

    Most real cells also have a response well under a second, which would use up one of the two
    pairs. Where leaving out the first second after each step fits the remainder better, that
    response is counted as part of R0.
    """
    late = _Problem(test, _FIRST_SECOND_S)
    best = late.solve()
    if (test.since_step_s[test.steps] < _FIRST_SECOND_S).any():
        whole = _Problem(test, 0.0).solve()
        frees_a_pair = best.time_s.min() > _FIRST_SECOND_S  # If not, any gain is fitted noise.
        if not frees_a_pair or late.error_v(best) > _WORTHWHILE_GAIN * late.error_v(whole):
            best = whole
    return best, late.error_v(best)


def fit_with_ocv(test: PulseTest, ocv_v: Floats, first: Resistances) -> Resistances:
    """With each row's OCV known, slow relaxation can no longer pass for a bend in the curve.

    An error of that OCV can pass for a very slow pair, so none may be far slower than in `first`.
    """
    return _Problem(test, first.skipped_s, ocv_v, _MOST_SLOWING * first.time_s.max()).solve()


def _unit_drops(test: PulseTest, factor: Floats, time_s: Floats) -> Floats:
    load_a = test.log.current_a * np.interp(test.soc, FACTOR_SOC, factor)
    return np.column_stack([load_a, *(test.response(load_a, each) for each in time_s)])


class _Problem:
    def __init__(
        self,
        test: PulseTest,
        skipped_s: float,
        ocv_v: Floats | None = None,
        slowest_s: float = math.inf,
    ) -> None:
        self._test, self._skipped_s = test, skipped_s
        weights = row_weights(test, skipped_s)
        if not weights[~test.resting].any():
            raise test.log.error("no load holds still for a second, so it is no pulse test")
        self._everywhere = Bins(test, weights)
        # Near empty the circuit fits poorly, and those large errors must not decide its values.
        above_knee = test.soc > _KNEE_SOC
        bins = Bins(test, weights * above_knee if above_knee[test.steps].any() else weights)
        self._reduced = bins.means_less_any_ocv if ocv_v is None else bins.means
        self._drop_v = self._reduced((0 if ocv_v is None else ocv_v) - test.log.voltage_v)

        first_seen_s = max(float(np.quantile(test.since_step_s[test.steps], 0.25)), skipped_s, 0.02)
        slowest_s = min(slowest_s, 3 * max(rest.duration_s for rest in test.rests))
        # A faster pair has all but settled by the first row, and noise would set its size.
        self._log_bounds = (math.log(first_seen_s / 2), math.log(max(slowest_s, 10 * first_seen_s)))
        # A step may come just before the row that shows it. Traced back to the row before that,
        # a pair would then account for the whole jump.
        least_r0_ohm = _LEAST_R0_SHARE * max(float(np.quantile(test.step_ohm, 0.25)), 0.0)
        self._least_ohm = np.array([least_r0_ohm, 0, 0])

    def solve(self) -> Resistances:
        factor, log_time = np.ones(len(FACTOR_SOC)), self._coarse_search()
        for _ in range(2):
            ohm, log_time = self._refined(factor, log_time)
            factor = self._factor(ohm, np.exp(log_time))
            typical = factor[(FACTOR_SOC > 0.25) & (FACTOR_SOC < 0.95)].mean()
            ohm, factor = ohm * typical, np.clip(factor / typical, *_FACTOR_LIMITS)
        order = np.argsort(-log_time)
        return Resistances(ohm[[0, *order + 1]], np.exp(log_time[order]), factor, self._skipped_s)

    def error_v(self, circuit: Resistances) -> float:
        return float(np.linalg.norm(self._drop_v - self._reduced(circuit.drop_v(self._test))))

    def _coarse_search(self) -> Floats:
        """The best two of some time constants, since the fit has local minima."""
        test, current_a = self._test, self._test.log.current_a
        tried = np.linspace(*self._log_bounds, _TIME_CONSTANTS_TRIED + 2)[1:-1]
        instant = self._reduced(current_a)
        lags = [self._reduced(test.response(current_a, each)) for each in np.exp(tried)]

        def error_v(pair: tuple[int, ...]) -> float:
            columns = np.column_stack([instant, *(lags[each] for each in pair)])
            return float(optimize.nnls(columns, self._drop_v)[1])

        best = min(combinations(range(len(tried)), 2), key=error_v)
        return np.asarray(tried[list(best)])

    def _refined(self, factor: Floats, start: Floats) -> tuple[Floats, Floats]:
        def fitted(log_time: Floats) -> tuple[Floats, Floats]:
            columns = self._reduced(_unit_drops(self._test, factor, np.exp(log_time)))
            more_ohm = optimize.nnls(columns, self._drop_v - columns @ self._least_ohm)[0]
            ohm = self._least_ohm + more_ohm
            if not ohm.any():
                raise self._test.log.error("the voltage does not answer the current as a cell's")
            return ohm, (columns @ ohm - self._drop_v) / np.linalg.norm(self._drop_v)

        log_time = optimize.least_squares(
            lambda at: fitted(at)[1], start, bounds=self._log_bounds, ftol=1e-5, max_nfev=30
        ).x
        ohm = fitted(log_time)[0]
        return np.maximum(ohm, _LEAST_SHARE * ohm.sum()), log_time

    def _factor(self, ohm: Floats, time_s: Floats) -> Floats:
        """Under any OCV, because where the factor matters most the OCV is least certain."""
        reduced, knots = self._everywhere.means_less_any_ocv, np.eye(len(FACTOR_SOC))
        columns = np.transpose([reduced(_unit_drops(self._test, k, time_s) @ ohm) for k in knots])
        right = columns.T @ reduced(-self._test.log.voltage_v)
        return np.maximum(smooth_solution(columns.T @ columns, right, _FACTOR_STIFFNESS), 0.01)
