"""The steps of an identification, and what it assumed on the way."""

import math
from dataclasses import dataclass, replace

import numpy as np
from pydantic import ValidationError

from bittrue_support import InputError
from bittrue_support.progress import progress
from firmware_model.battery.cell import Cell, CellPoint, simulated_voltage_v
from firmware_model.battery.cell.circuit import (
    MAX_VOLTAGE_V,
    SECONDS_PER_HOUR,
    TABLE_SOC,
    Floats,
    check_soc,
)
from firmware_model.battery.identification.ocv import (
    SAME_SOC,
    OcvPoint,
    ocv_maps,
    rest_points,
    soc_groups,
)
from firmware_model.battery.identification.pulse_test import PulseTest
from firmware_model.battery.identification.resistances import (
    FACTOR_SOC,
    Resistances,
    fit_with_ocv,
    fit_without_ocv,
)
from firmware_model.battery.log import Log
from firmware_model.battery.metrics import LOWEST_SCORED_SOC, rms

_LEAST_OCV_POINTS = 3
_SOC_TOLERANCE = 0.1
_HARMLESS_DRIFT = 0.002
_POOR_FIT_V = 0.03
_SPARSE_RESTS_SOC = 0.25
_SLOW_LOGGING_S = 2.5
_SIGNIFICANT_DIGITS = 6
_LEAST_OCV_V = 0.01


@dataclass(frozen=True, eq=False)
class Identification:
    cell: Cell
    notes: tuple[str, ...]
    """What was assumed, and what the log could not show."""
    test: PulseTest
    ocv_points: tuple[OcvPoint, ...]
    simulated_v: Floats
    """The circuit's voltage at each row of the log."""

    @property
    def voltage_rms_v(self) -> float:
        """The circuit's error over the rows of the log above 10% SoC."""
        error_v = self.simulated_v - self.test.log.voltage_v
        above = self.test.soc > LOWEST_SCORED_SOC
        return rms(error_v[above] if above.any() else error_v)


def identify(
    log: Log, capacity_ah: float | None = None, initial_soc: float | None = None
) -> Identification:
    """Finds a cell's circuit from any test that has current steps, and rests at several SoCs.

    The capacity defaults to the charge between the log's fullest and emptiest points. Without
    `initial_soc`, which is the SoC of the first row, the fullest point is taken as full.
    """
    log.check_is_one_cell()
    log, notes = _without_offset(log)
    capacity_ah, soc, scale_notes = _charge_scale(log, capacity_ah, initial_soc)
    notes += scale_notes
    test = PulseTest(log, soc, capacity_ah)
    _check_is_a_pulse_test(test)

    # Rests are too short to show the OCV without a circuit, so each is found twice.
    with progress("Fitting the circuit", 2) as advance:
        resistances, error_v = fit_without_ocv(test)
        cell = _cell(test, capacity_ah, resistances, error_v)
        advance(1)
        resistances = fit_with_ocv(test, cell.ocv_v(soc, test.charging), resistances)
        cell = _cell(test, capacity_ah, resistances, error_v)

    points = rest_points(test, log.voltage_v + resistances.drop_v(test))
    simulated_v = simulated_voltage_v(cell, log.interval_s, log.current_a, soc)
    found = Identification(cell, tuple(notes), test, tuple(points), simulated_v)
    return replace(found, notes=(*notes, *log.gap_notes(), *_limits(found)))


def _without_offset(log: Log) -> tuple[Log, list[str]]:
    """Over hours of rest, a current sensor's offset adds up to a good part of the capacity."""
    span_ah = float(np.ptp(log.drawn_as)) / SECONDS_PER_HOUR
    offset_a = PulseTest(log, np.zeros(len(log.time_s)), span_ah).offset_a
    drift_ah = abs(offset_a) * log.duration_s / SECONDS_PER_HOUR
    if drift_ah <= _HARMLESS_DRIFT * span_ah:
        return log, []
    return replace(log, current_a=log.current_a - offset_a), [
        f"the rests read {offset_a:.3g} A, which would add up to {drift_ah:.3g} Ah; "
        "took that as the sensor's offset, and off every row"
    ]


def _charge_scale(
    log: Log, capacity_ah: float | None, initial_soc: float | None
) -> tuple[float, Floats, list[str]]:
    """The capacity and each row's SoC."""
    if capacity_ah is not None and not 0 < capacity_ah < math.inf:
        raise InputError(f"the capacity must be above 0 Ah, not {capacity_ah:g}")
    if initial_soc is not None:
        check_soc("the initial SoC", initial_soc)
    drawn_ah = log.drawn_as / SECONDS_PER_HOUR
    if not (span_ah := float(np.ptp(drawn_ah))):
        raise log.error("no current flows, so it is no pulse test")
    notes = []
    if capacity_ah is None:
        capacity_ah = span_ah
        notes.append(
            f"took the {span_ah:.4g} Ah between the fullest and the emptiest row as the "
            "capacity; if the test does not go from full to empty, give --capacity-ah"
        )
    if initial_soc is None:
        initial_soc = 1 + float(drawn_ah.min()) / capacity_ah
        if initial_soc < 1 - SAME_SOC:
            notes.append(f"took the fullest row as full, so the log starts at {initial_soc:.0%}")
    soc = initial_soc - drawn_ah / capacity_ah
    if soc.min() < -_SOC_TOLERANCE or soc.max() > 1 + _SOC_TOLERANCE or np.ptp(soc) < SAME_SOC:
        raise log.error(
            f"it moves {span_ah:.4g} Ah, which takes a cell of {capacity_ah:.4g} Ah from "
            f"{soc.max():.0%} to {soc.min():.0%}; check --capacity-ah and --initial-soc"
        )
    return capacity_ah, soc, notes


def _check_is_a_pulse_test(test: PulseTest) -> None:
    places = len(soc_groups(rest_points(test, test.log.voltage_v)))
    if places < _LEAST_OCV_POINTS or not test.steps.size:
        raise test.log.error(
            f"a pulse test needs rests at {_LEAST_OCV_POINTS} or more states of charge, with "
            f"loads between them; this log has rests at {places}"
        )
    if np.median(test.step_ohm) < 0:
        raise test.log.error(
            "the voltage rises with the current, so charge must be positive in it; "
            "say so with --positive charge"
        )


def _cell(test: PulseTest, capacity_ah: float, fit: Resistances, error_v: float) -> Cell:
    def short(value: float) -> float:
        return float(f"{value:.{_SIGNIFICANT_DIGITS}g}")

    r0_ohm, r1_ohm, r2_ohm = fit.ohm
    factor = np.interp(TABLE_SOC, FACTOR_SOC, fit.factor).round(4)
    maps_v = np.array(ocv_maps(test, test.log.voltage_v + fit.drop_v(test), error_v))
    maps_v = maps_v.clip(_LEAST_OCV_V, MAX_VOLTAGE_V).round(5)
    if np.ptp(maps_v[0]) < max(3 * error_v, _LEAST_OCV_V):
        raise test.log.error("the voltage at rest does not fall as charge is drawn")
    points = tuple(
        CellPoint(soc=soc, discharge_v=low_v, charge_v=high_v, resistance_factor=times)
        for soc, low_v, high_v, times in np.transpose([TABLE_SOC, *maps_v, factor]).tolist()
    )
    try:
        return Cell(
            capacity_ah=short(capacity_ah),
            max_current_a=short(test.peak_a),
            r0_ohm=short(r0_ohm),
            r1_ohm=short(r1_ohm),
            c1_f=short(fit.time_s[0] / r1_ohm),
            r2_ohm=short(r2_ohm),
            c2_f=short(fit.time_s[1] / r2_ohm),
            switch_current_a=short(test.quiet_a),
            points=points,
        )
    except ValidationError as failure:
        cause = failure.errors()[0]["msg"].removeprefix("Value error, ")
        raise test.log.error(f"gives no possible cell: {cause}") from None


def _limits(found: Identification) -> list[str]:
    test, cell, notes = found.test, found.cell, []
    if found.voltage_rms_v > _POOR_FIT_V:
        notes.append(
            f"the circuit misses this log by {1000 * found.voltage_rms_v:.0f} mV RMS, "
            "so estimates that use it will be poor"
        )
    rests_at = np.sort([rest.soc for rest in test.rests])
    if np.diff(rests_at)[widest := np.diff(rests_at).argmax()] > _SPARSE_RESTS_SOC:
        notes.append(
            f"there is no rest between {rests_at[widest]:.0%} and {rests_at[widest + 1]:.0%} SoC, "
            "so the OCV there comes from the voltage under load"
        )
    low, high = test.soc.min(), test.soc.max()
    if low > _SOC_TOLERANCE or high < 1 - _SOC_TOLERANCE:
        notes.append(f"the log covers {low:.0%} to {high:.0%} SoC; beyond that the OCV is a guess")
    if all(point.charge_v == point.discharge_v for point in cell.points):
        notes.append("the rests show no hysteresis, so both directions share one OCV map")
    if (delay_s := float(np.median(test.since_step_s[test.steps]))) > _SLOW_LOGGING_S:
        notes.append(
            f"the first row comes {delay_s:.3g} s after a typical current step, "
            "so R0 includes all that is faster"
        )
    return notes
