from pathlib import Path

import numpy as np
import pytest

from bittrue_support.tables import read_table, write_table
from firmware_model.battery import DEMO_CELL, drive_cycle, read_cell, write_cell
from firmware_model.battery.scenario import simulated_log, simulated_pulse_test

ESTIMATE = ("battery", "estimate", "cycle.csv", "--cell", "cell.yaml")


def save(path, log, columns=("time_s", "current_a", "voltage_v", "ah")):
    write_table(Path(path), {name: getattr(log, name) for name in columns})


def cycle(steps=1500, soc=1.0, scale=1.0):
    return simulated_log(DEMO_CELL, np.ones(steps), scale * drive_cycle(DEMO_CELL, 0, steps), soc)


@pytest.fixture
def files(bittrue):
    write_cell("cell.yaml", DEMO_CELL)
    save("cycle.csv", cycle())


@pytest.mark.xdist_group("browser")
def test_identify_writes_the_cell_and_its_report(bittrue, open_report):
    save("pulses.csv", simulated_pulse_test(DEMO_CELL))
    done = bittrue(
        "battery", "identify", "pulses.csv", "--out", "found.yaml", "--report", "r.html", "--json"
    )
    assert done.status == 0
    assert done.json["r0_ohm"] == read_cell("found.yaml").r0_ohm == pytest.approx(0.0441, rel=0.01)
    assert "--capacity-ah" in done.json["notes"][0]
    assert {"Open-circuit voltage", "Resistance", "Voltage"} <= set(open_report("r.html").plots)


def test_identify_works_directly_on_the_bitrode_pulse_test(bittrue, shared):
    log = shared / "data/battery/exports/bitrode_leaf_hppc.csv"
    found = bittrue("battery", "identify", log, "--out", "leaf.yaml", "--json").json
    assert found["capacity_ah"] == pytest.approx(30.5, abs=0.2)
    assert found["r0_ohm"] == pytest.approx(0.0016, rel=0.15)  # 30 A drop it by 46 mV in 0.5 s.
    assert found["voltage_rms_mv"] < 10
    scores = bittrue("battery", "estimate", log, "--cell", "leaf.yaml", "--json").json
    assert scores["soc_rmse_percent"] < 1
    assert scores["overflows"] == 0


@pytest.mark.xdist_group("browser")
@pytest.mark.parametrize("model", ["soc", "soc-ekf"])
def test_estimate_writes_a_row_for_each_step_and_scores_it(bittrue, files, open_report, model):
    done = bittrue(*ESTIMATE, "--model", model, "--out", "soc.csv", "--report", "r.html", "--json")
    assert Path("soc.csv").read_text().startswith("time_s,soc,")
    table = read_table("soc.csv", ["time_s", "soc"])
    assert table["time_s"] == pytest.approx(cycle().time_s)
    error = 100 * (table["soc"] - (1 - cycle().ah / 4.4))[600:]
    assert done.json["soc_rmse_percent"] == pytest.approx(np.sqrt(np.mean(error**2)), abs=0.02)
    assert done.json["soc_rmse_percent"] < 0.3
    assert "Estimate less counter" in open_report("r.html").plots


@pytest.mark.xdist_group("browser")
def test_the_counter_only_scores_and_never_steers(bittrue, files, open_report):
    counted = bittrue(*ESTIMATE, "--json").json
    save("cycle.csv", cycle(), ("time_s", "current_a", "voltage_v"))
    plain = bittrue(*ESTIMATE, "--json", "--report", "r.html").json
    assert plain["final_soc"] == counted["final_soc"]
    assert "soc_rmse_percent" not in plain
    assert "no charge counter" in open_report("r.html").text


def test_a_log_that_does_not_start_full_is_not_scored_silently(bittrue, files):
    save("cycle.csv", cycle(soc=0.6))
    assert "distrust the scores" in bittrue(*ESTIMATE).out
    assert bittrue(*ESTIMATE, "--true-initial-soc", 0.6, "--json").json["soc_rmse_percent"] < 0.3


def test_a_current_beyond_the_formats_rescales_them(bittrue, files):
    write_cell("cell.yaml", DEMO_CELL.model_copy(update={"max_current_a": 0.5}))
    result = bittrue(*ESTIMATE, "--json").json
    assert result["overflows"] == 0
    assert "formats were scaled" in result["notes"][0]


def test_other_formats_are_used_and_their_overflows_reported(bittrue, files):
    Path("f.yaml").write_text("signals: {current_a: s12f9}")
    assert "out of their format's range: current_a" in bittrue(*ESTIMATE, "--formats", "f.yaml").out


def test_generic_commands_take_a_log_or_a_bare_stimulus(bittrue, files):
    save("bare.csv", cycle(), ("current_a", "voltage_v"))
    bittrue(*ESTIMATE, "--out", "expected.csv")
    for name in ("cycle.csv", "bare.csv"):
        bittrue("run", "soc", "--set", "cell=cell.yaml", "--input", name, "--out", "found.csv")
        expected, found = (read_table(f, ["soc"])["soc"] for f in ("expected.csv", "found.csv"))
        assert found.tolist() == expected.tolist()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("--initial-soc", 50), "from 0 to 1, not 50"),
        (("--step-s", 0), "from 0.01 to 60 s"),
        (("--model", "soc-ekf", "--tuning", "slow"), 'soc-ekf has no tuning "slow"'),
        (("--current-noise-a", -1), "noise must be 0 or more"),
        (("--out", "cycle.csv"), "is the log itself"),
        (("--report", "cell.yaml"), "is the cell file itself"),
    ],
)
def test_bad_options_get_one_message(bittrue, files, words, cause):
    done = bittrue(*ESTIMATE, *words)
    assert (done.status, done.out) == (2, "")
    assert cause in done.err


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("r0_ohm: 0.0441", "r0_ohm: -1", "cell.yaml line 6: r0_ohm should be greater than 0"),
        ("r0_ohm:", "r0_ohms:", 'did you mean "r0_ohm"'),
        ("discharge_v: 3.805", "discharge_v: 3.5", "voltage falls between soc 0.4 and 0.5"),
        ("format_version: 1", "format_version: 2", "upgrade bittrue"),
        ("capacity_ah: 4.4", "capacity_ah: 4.4e-12", "cell.yaml"),
        ("r0_ohm: 0.0441", "r0_ohm: 1e300", "cell.yaml"),
    ],
)
def test_a_mistake_in_the_cell_file_is_named(bittrue, files, old, new, cause):
    path = Path("cell.yaml")
    path.write_text(path.read_text().replace(old, new))
    done = bittrue(*ESTIMATE)
    assert done.status == 2
    assert cause in done.err


def test_a_generic_command_says_whose_options_map_a_log(bittrue):
    Path("log.csv").write_text("x,current_a,voltage_v\n0,1,3.7\n5,1,3.7\n")
    refusal = bittrue("run", "soc", "--input", "log.csv", "--out", "out.csv")
    assert refusal.status == 2
    assert 'an option of "battery convert"' in refusal.err
