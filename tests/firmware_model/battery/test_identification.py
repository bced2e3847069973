from dataclasses import replace

import numpy as np
import pytest

from bittrue_support import InputError
from firmware_model.battery import DEMO_CELL, Log, Sensors, estimate, identify
from firmware_model.battery.scenario import drive_cycle, simulated_log, simulated_pulse_test
from tests.firmware_model.battery.cells import CELLS

MIDDLE = np.linspace(0.2, 0.9, 15)


def discharge_test(cell, step_s=1.0, stages=10, share=0.1, rest_s=900):
    """Evenly logged pulses at 1C, in one direction only."""
    stage = np.repeat(
        [cell.capacity_ah, 0], np.round(np.array([3600 * share, rest_s]) / step_s).astype(int)
    )
    current_a = np.concatenate([np.zeros(3), np.tile(stage, stages)])
    return simulated_log(cell, np.full(len(current_a), step_s), current_a)


def rows(log, kept, **changes):
    columns = {
        name: getattr(log, name)[kept] for name in ("time_s", "current_a", "voltage_v", "ah")
    }
    return Log(**columns | changes)


@pytest.mark.parametrize("name", CELLS)
def test_a_simulated_cell_is_recovered(name):
    true = CELLS[name]
    found = identify(simulated_pulse_test(true))
    cell = found.cell
    assert cell.capacity_ah == pytest.approx(true.capacity_ah, rel=0.002)
    assert cell.r0_ohm == pytest.approx(true.r0_ohm, rel=0.03)
    assert cell.pair_ohm == pytest.approx(true.pair_ohm, rel=0.15)
    assert cell.pair_time_s == pytest.approx(true.pair_time_s, rel=0.25)
    assert cell.resistance_factor(0.1) == pytest.approx(true.resistance_factor(0.1), rel=0.05)
    for charging in (False, True):
        assert cell.ocv_v(MIDDLE, charging) == pytest.approx(true.ocv_v(MIDDLE, charging), abs=4e-3)
    assert (len(found.test.steps), len(found.test.rests)) == (52, 27)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("step_s", "tolerance"), [(0.2, 0.01), (1.0, 0.06)])
def test_r0_is_told_from_a_fast_pair_through_noisy_sensors(step_s, tolerance, seed):
    """The pair is 9% of R0 and lasts 0.55 s, so a row a second shows little of it."""
    sensors = Sensors(current_noise_a=0.005, current_offset_a=0.003, voltage_noise_v=0.0005)
    cell = identify(sensors.measure(discharge_test(DEMO_CELL, step_s), seed), 4.4).cell
    assert cell.r0_ohm == pytest.approx(DEMO_CELL.r0_ohm, rel=tolerance)


def test_the_identified_cell_estimates_a_cycle_that_it_has_not_seen():
    cell = identify(discharge_test(DEMO_CELL)).cell
    current_a = drive_cycle(DEMO_CELL, seed=5)
    cycle = simulated_log(DEMO_CELL, np.ones(len(current_a)), current_a)
    assert estimate(cycle, cell).scores["soc_rmse_percent"] < 0.5


def test_a_sensors_offset_does_not_add_up_over_the_rests():
    log = Sensors(0.01, 0.02, 0.0).measure(discharge_test(DEMO_CELL, 2.0, rest_s=3600), seed=0)
    found = identify(replace(log, ah=None))
    assert found.cell.capacity_ah == pytest.approx(4.4, rel=0.002)
    assert "took that as the sensor's offset" in found.notes[0]


def test_r0_survives_steps_that_come_just_before_a_row():
    true = CELLS["phosphate"]
    log = discharge_test(true)
    cell = identify(rows(log, slice(3, None, 10), ah=None), true.capacity_ah).cell
    assert cell.r0_ohm == pytest.approx(true.r0_ohm, rel=0.25)


def test_the_ocv_stays_between_its_rests_whatever_the_voltage_does_under_load():
    true = CELLS["phosphate"]
    log = discharge_test(true, 2.0)
    soc = 1 - log.ah / true.capacity_ah
    bump_v = 0.2 * (log.current_a > 0) * np.exp(-(((soc - 0.45) / 0.015) ** 2))
    cell = identify(replace(log, voltage_v=log.voltage_v + bump_v), true.capacity_ah).cell
    assert cell.ocv_v(MIDDLE) == pytest.approx(true.ocv_v(MIDDLE), abs=0.01)


def test_the_ekf_leaves_a_level_stretch_of_ocv_and_a_start_on_one_is_pointed_out():
    true = CELLS["phosphate"]
    level = {"discharge_v": 3.28, "charge_v": 3.3}
    points = [it.model_copy(update=level) if 0.3 <= it.soc <= 0.6 else it for it in true.points]
    cell = true.model_copy(update={"points": tuple(points)})
    full, half = (simulated_log(cell, np.ones(60), np.zeros(60), soc=soc) for soc in (1.0, 0.5))
    found = estimate(full, cell, "soc-ekf")
    assert found.soc[-1] == pytest.approx(1, abs=0.01)
    assert not any("may be far off" in note for note in found.notes)
    assert any("may be far off" in note for note in estimate(half, cell, "soc-ekf").notes)


def test_a_test_that_only_charges_works():
    true = CELLS["car"]
    down = discharge_test(true, step_s=2.0)
    up = simulated_log(true, np.full(len(down.time_s), 2.0), -down.current_a, soc=0.0)
    found = identify(up)
    assert found.cell.ocv_v(MIDDLE) == pytest.approx(true.ocv_v(MIDDLE), abs=4e-3)
    assert any("starts at 0%" in note for note in found.notes)


def test_the_counter_bridges_discharges_that_were_not_logged():
    true = CELLS["car"]
    stage = np.repeat([280.0, 0, 140, 0], [10, 900, 700, 1500])
    current_a = np.concatenate([np.zeros(5), np.tile(stage, 9)])
    log = simulated_log(true, np.ones(len(current_a)), current_a)
    logged = (np.arange(len(current_a)) % len(stage)) < 910
    found = identify(rows(log, logged), capacity_ah=280)
    assert found.cell.ocv_v(MIDDLE) == pytest.approx(true.ocv_v(MIDDLE), abs=6e-3)
    assert any("from the tester's counter" in note for note in found.notes)


def test_a_partial_test_is_placed_by_its_first_soc_and_said_to_be_partial():
    current_a = discharge_test(DEMO_CELL, stages=4).current_a
    log = simulated_log(DEMO_CELL, np.ones(len(current_a)), current_a, soc=0.7)
    found = identify(log, capacity_ah=4.4, initial_soc=0.7)
    assert found.cell.ocv_v(0.5) == pytest.approx(DEMO_CELL.ocv_v(0.5), abs=3e-3)
    assert any("covers 30% to 70% SoC" in note for note in found.notes)


def test_slow_logging_and_sparse_rests_are_pointed_out():
    notes = " ".join(identify(discharge_test(DEMO_CELL, 10.0, stages=3, share=0.3), 4.4).notes)
    assert "R0 includes all that is faster" in notes
    assert "there is no rest between" in notes


PULSES = discharge_test(DEMO_CELL, step_s=10.0)


@pytest.mark.parametrize(
    ("log", "options", "cause"),
    [
        (replace(PULSES, current_a=-PULSES.current_a), {}, "--positive charge"),
        (replace(PULSES, current_a=0 * PULSES.current_a), {}, "no current flows"),
        (replace(PULSES, voltage_v=1000 * PULSES.voltage_v), {}, "--unit voltage=mV"),
        (replace(PULSES, voltage_v=0 * PULSES.voltage_v + 3.7), {}, "the voltage"),
        (replace(PULSES, voltage_v=3.7 - 0.05 * PULSES.current_a), {}, "at rest does not fall"),
        (discharge_test(DEMO_CELL, 10.0, stages=1, share=1), {}, "has rests at 2"),
        (PULSES, {"capacity_ah": 2.2}, "from 100% to -100%"),
        (PULSES, {"capacity_ah": 4400}, "capacity"),
        (PULSES, {"capacity_ah": -1}, "above 0 Ah"),
        (PULSES, {"initial_soc": 100}, "from 0 to 1"),
    ],
)
def test_what_is_no_pulse_test_is_refused_with_its_cause(log, options, cause):
    with pytest.raises(InputError, match=cause):
        identify(log, **options)
