"""The charge and discharge OCV maps, from the rests."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import isotonic_regression

from firmware_model.battery.cell.circuit import TABLE_SOC, Floats, extended
from firmware_model.battery.identification.hats import hat_matrix
from firmware_model.battery.identification.pulse_test import PulseTest

SAME_SOC = 0.02
"""Rests closer than this make one point: their slope would be mostly unfinished relaxation."""

_STEADY_AFTER_S = 20.0
_STANDS_OUT = 10.0
_HYSTERESIS_SOC = TABLE_SOC[::8]


class OcvPoint(NamedTuple):
    soc: float
    voltage_v: float
    weight: float
    after_charge: bool


def rest_points(test: PulseTest, open_circuit_v: Floats) -> list[OcvPoint]:
    """`open_circuit_v` has the circuit's drop taken out, so a rest need not be complete."""
    return [
        OcvPoint(soc, float(open_circuit_v[settled].mean()), duration_s, after_charge)
        for _, settled, duration_s, soc, after_charge in test.rests
    ]


def ocv_maps(test: PulseTest, open_circuit_v: Floats, error_v: float) -> tuple[Floats, Floats]:
    """The discharge and the charge map at `TABLE_SOC`.

    The direction with the wider spread of rests gives the curve. The other gives its distance
    from that curve where both have rests, and more of the curve where only it has.
    """
    points = rest_points(test, open_circuit_v)
    down, up = ([p for p in points if p.after_charge == side] for side in (False, True))
    charge_leads = len(soc_groups(up)) > 2 * len(soc_groups(down))
    main, other = (up, down) if charge_leads else (down, up)
    steady = (test.charging == charge_leads) & (test.since_step_s > _STEADY_AFTER_S)
    seconds = test.log.interval_s * (steady & ~test.log.after_gap)

    def curve_through(through: Sequence[OcvPoint]) -> Floats:
        smooth_v = _interpolated(through)
        missed_v = _mean_curve(
            test.soc, open_circuit_v - np.interp(test.soc, TABLE_SOC, smooth_v), seconds, TABLE_SOC
        )
        # The voltage under load shows a knee that lies between two rests or beyond the last. It
        # is believed as far as it stands out from the circuit's own error.
        believed = missed_v**4 / (missed_v**4 + (_STANDS_OUT * error_v + 1e-6) ** 4)
        return _rising(np.clip(smooth_v + believed * missed_v, *_between_rests(through)))

    low, high = min(p.soc for p in main) - SAME_SOC, max(p.soc for p in main) + SAME_SOC
    offset_v = np.zeros(len(TABLE_SOC))
    if (both := [p for p in other if low <= p.soc <= high]) and len(soc_groups(main)) > 1:
        soc, voltage_v, weights, _ = np.transpose(both)
        above_v = voltage_v - np.interp(soc, TABLE_SOC, curve_through(main))
        offset_v = _mean_curve(soc, above_v, weights, _HYSTERESIS_SOC)
        offset_v = np.minimum(offset_v, 0) if charge_leads else np.maximum(offset_v, 0)
    beyond = [
        p._replace(voltage_v=p.voltage_v - float(np.interp(p.soc, TABLE_SOC, offset_v)))
        for p in other
        if not low <= p.soc <= high
    ]
    main_v = curve_through([*main, *beyond])
    other_v = _rising(main_v + offset_v)
    return (other_v, main_v) if charge_leads else (main_v, other_v)


def soc_groups(points: Sequence[OcvPoint]) -> list[list[OcvPoint]]:
    """The points in order of SoC, with those at much the same SoC together."""
    groups: list[list[OcvPoint]] = []
    for point in sorted(points):
        if not groups or point.soc - groups[-1][0].soc > SAME_SOC:
            groups.append([])
        groups[-1].append(point)
    return groups


def _merged(points: Sequence[OcvPoint]) -> tuple[Floats, Floats]:
    """The SoC and the voltage of each group, both rising."""
    groups = [np.array(group) for group in soc_groups(points)]
    soc, voltage_v = np.transpose([np.average(g[:, :2], axis=0, weights=g[:, 2]) for g in groups])
    return soc, _rising(voltage_v)


def _between_rests(points: Sequence[OcvPoint]) -> tuple[Floats, Floats]:
    """At `TABLE_SOC`, the voltages of the rests on either side, which the OCV cannot pass."""
    soc, voltage_v = _merged(points)
    bounds_v = np.concatenate([[-np.inf], voltage_v, [np.inf]])
    above = np.searchsorted(soc, TABLE_SOC - 1e-3)
    return bounds_v[above], bounds_v[above + 1]


def _interpolated(points: Sequence[OcvPoint]) -> Floats:
    """A curve without overshoot through the points, and straight beyond them."""
    soc, voltage_v = _merged(points)
    inside = np.clip(TABLE_SOC, soc[0], soc[-1])
    between_v = PchipInterpolator(soc, voltage_v)(inside)
    return np.where(inside == TABLE_SOC, between_v, extended(TABLE_SOC, soc, voltage_v))


def _mean_curve(soc: Floats, values: Floats, weights: Floats, knots: Floats) -> Floats:
    """At `TABLE_SOC`, the line through the weighted means of the values around each knot."""
    around = hat_matrix(soc, knots).T
    if not (seen := around @ weights > 0).any():
        return np.zeros(len(TABLE_SOC))
    means = (around @ (weights * values))[seen] / (around @ weights)[seen]
    return np.asarray(np.interp(TABLE_SOC, knots[seen], means))


def _rising(voltage_v: Floats) -> Floats:
    return np.asarray(isotonic_regression(voltage_v).x)
