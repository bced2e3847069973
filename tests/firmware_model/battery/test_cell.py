import math

import numpy as np
import pytest
from pydantic import ValidationError

from bittrue_support import InputError
from firmware_model.battery import (
    DEMO_CELL,
    Cell,
    SimulatedCell,
    drive_cycle,
    read_cell,
    write_cell,
)
from firmware_model.battery.scenario import simulated_log
from tests.firmware_model.battery.cells import CELLS


def test_a_pulse_follows_the_closed_form():
    cell = SimulatedCell(DEMO_CELL, soc=0.6)
    voltage_v = cell.step(4.4, 360.0)
    pairs_ohm = 0.0186 * (1 - math.exp(-360 / (0.0186 * 69176))) + 0.0040
    assert cell.soc == pytest.approx(0.5)
    assert voltage_v == pytest.approx(3.805 - 4.4 * (0.0441 + pairs_ohm))


def test_the_result_does_not_depend_on_the_step():
    coarse, fine = SimulatedCell(DEMO_CELL), SimulatedCell(DEMO_CELL)
    for _ in range(300):
        fine.step(3.0, 0.01)
    assert coarse.step(3.0, 3.0) == pytest.approx(fine.voltage_v(3.0), abs=1e-12)


def test_the_ocv_map_switches_only_beyond_the_threshold():
    cell = SimulatedCell(DEMO_CELL, soc=0.5)
    seen = []
    for current_a in (-0.05, -0.2, 0.0, 0.05, 0.2):
        cell.step(current_a, 0.0)
        seen.append(cell.source_v)
    assert seen == pytest.approx([3.805, 3.811, 3.811, 3.811, 3.805])


def test_the_ocv_keeps_its_slope_past_empty_and_full():
    assert DEMO_CELL.ocv_v([-0.025, 1.1]) == pytest.approx([2.71, 4.275])


@pytest.mark.parametrize(("current_a", "duration_s"), [(math.nan, 1), (1, -1), (1, math.inf)])
def test_an_impossible_step_is_refused(current_a, duration_s):
    with pytest.raises(InputError, match="cannot be stepped"):
        SimulatedCell(DEMO_CELL).step(current_a, duration_s)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([(0.5, 3.5), (0.5, 3.6)], "soc must rise"),
        ([(0.0, 3.5), (1.0, 3.4)], "voltage falls"),
        ([(0.0, 3.5), (1.0, 3.5)], "same at every soc"),
    ],
)
def test_a_map_that_cannot_be_inverted_is_refused(rows, cause):
    points = [{"soc": soc, "discharge_v": v, "charge_v": v} for soc, v in rows]
    with pytest.raises(ValidationError, match=cause):
        Cell.model_validate(DEMO_CELL.model_dump() | {"points": points})


def test_a_whole_run_at_once_equals_stepping():
    cell = CELLS["phosphate"]
    random = np.random.default_rng(0)
    interval_s, current_a = random.choice([0, 0.1, 30], 200), random.choice([-4, 0, 0.01, 9], 200)
    stepped = SimulatedCell(cell, soc=0.9)
    expected_v = [stepped.step(*row) for row in zip(current_a, interval_s, strict=True)]
    assert simulated_log(cell, interval_s, current_a, 0.9).voltage_v == pytest.approx(expected_v)


@pytest.mark.parametrize("name", CELLS)
def test_the_cell_file_loses_nothing(name, tmp_path):
    write_cell(tmp_path / "cell.yaml", CELLS[name])
    assert read_cell(tmp_path / "cell.yaml") == CELLS[name]


@pytest.mark.parametrize("name", CELLS)
def test_a_long_drive_cycle_keeps_the_cell_within_its_limits(name):
    cell = CELLS[name]
    current_a = drive_cycle(cell, seed=4, steps=50_000, step_s=5.0)
    soc = 1 - np.cumsum(current_a) * 5.0 / cell.capacity_as
    assert 0 < soc.min() < 0.1
    assert soc.max() <= 1 + 1e-9
    assert np.abs(current_a).max() <= cell.max_current_a
