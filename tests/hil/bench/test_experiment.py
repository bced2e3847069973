"""From an unknown cell to its state of charge, on the virtual bench."""

from pathlib import Path

import pytest

from benchmarks.bench_bench import memory
from bittrue_support.yaml_files import write_yaml
from firmware_model.battery import DEMO_CELL, read_cell, write_cell
from tests.hil.benches import config_of

# Not the demo cell, so that nothing can be right by default. It is small, and so quick to cycle.
SMALL = {"capacity_ah": 0.5, "r0_ohm": 0.09, "r1_ohm": 0.02, "c1_f": 2000.0, "c2_f": 500.0}
QUICKLY = "--capacity-ah 0.5 --current-a 1 --charge-current-a 1 --end-current-a 0.02 --rest-s 240"


@pytest.fixture
def small_cell(bittrue):
    write_cell(Path("true.yaml"), DEMO_CELL.model_copy(update=SMALL))
    config = config_of(simulation={"battery": {"cell": "true.yaml", "soc": 0.97}})
    write_yaml("devices.yaml", config.model_dump(exclude_none=True))


def test_characterise_recovers_a_cell_and_then_its_state_of_charge(bittrue, small_cell):
    words = f"{QUICKLY} --period-s 2 --duration-s 1200 --cell cell.yaml --record run.jsonl --json"
    done = bittrue("bench", "run", "characterise", *words.split())
    assert done.status == 0, done.err
    assert read_cell("cell.yaml").r0_ohm == pytest.approx(SMALL["r0_ohm"], rel=0.03)
    assert done.json["results"]["soc_worst_error"] < 0.015
    assert done.json["checked_steps"] == 600
    Path("cell.yaml").unlink()
    assert bittrue("bench", "replay", "run.jsonl").status == 0
    assert not Path("cell.yaml").exists()


def test_the_samples_of_a_pulse_test_go_straight_into_battery_identify(bittrue, small_cell):
    words = f"{QUICKLY} --period-s 4 --no-charge-pulses --out pulse.csv"
    assert bittrue("bench", "run", "pulse", *words.split()).status == 0
    assert bittrue("battery", "identify", "pulse.csv", "--out", "cell.yaml").status == 0
    cell = read_cell("cell.yaml")
    assert cell.r0_ohm == pytest.approx(SMALL["r0_ohm"], rel=0.03)
    assert cell.capacity_ah == pytest.approx(SMALL["capacity_ah"], rel=0.03)


@pytest.mark.slow
def test_the_whole_experiment_on_the_default_bench(bittrue):
    results = bittrue("bench", "run", "characterise", "--json").json["results"]
    assert results["r0_ohm"] == pytest.approx(DEMO_CELL.r0_ohm, rel=0.03)
    assert results["soc_worst_error"] < 0.015


@pytest.mark.slow
def test_memory_stays_flat_over_a_run_ten_times_as_long(tmp_path):
    assert [str(figure) for figure in memory(tmp_path) if not figure.met] == []
