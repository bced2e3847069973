from pathlib import Path

import numpy as np
import pytest

from bittrue_support import DeviceError
from firmware_model.battery import DEMO_CELL
from fixed_point import FixedExecutor, Interpreter
from hil.bench import open_bench, replay, run_procedure
from hil.bench.pacing import Pacer
from hil.procedures.battery.cycling import ChargeOptions, Cycling
from hil.procedures.battery.profile import read_profile
from hil.recording import Recording
from hil.virtual.circuit import Circuit
from tests.hil.benches import RIGS, config_of

STEPS = "time_s,current_a\n0,2\n20,-1.5\n40,0\n50,4\n59,4\n"


@pytest.fixture
def steps(tmp_path):
    (path := tmp_path / "steps.csv").write_text(STEPS)
    return path


@pytest.fixture
def record(tmp_path):
    return tmp_path / "run.jsonl"


@pytest.mark.parametrize("rig", RIGS)
def test_every_rig_follows_a_profile_and_its_recording_replays(rig, steps, record):
    options = {"file": steps, "model": "none"}
    run = run_procedure(config_of(rig), "profile", options, record=record)
    assert run.passed, run.error
    columns = Recording(record).columns()
    elapsed_s = columns["time_s"] - columns["time_s"][0]
    for at_s, current_a in ((12, 2), (32, -1.5), (48, 0), (58, 4)):
        assert np.interp(at_s, elapsed_s, columns["current_a"]) == pytest.approx(
            current_a, abs=0.02
        )
    true_ah = (0.7 - columns["true_soc"][-1]) * DEMO_CELL.capacity_ah
    assert run.results["drawn_ah"] == pytest.approx(true_ah, rel=0.12)
    steps.unlink()
    again = replay(record)
    assert (again.samples, again.mismatches, again.stopped) == (run.figures["samples"], 0, None)


@pytest.mark.parametrize("rig", ["rigol", "budget", "cycler"])
def test_a_charge_is_constant_current_and_then_constant_voltage(rig, record):
    options = {"period_s": 5, "end_current_a": 1.5}
    assert run_procedure(config_of(rig, soc=0.8), "charge", options, record=record).passed
    columns = Recording(record).columns()
    current_a, voltage_v = columns["current_a"][1:], columns["voltage_v"][1:]
    assert current_a[voltage_v < 4.19] == pytest.approx(-3.1, abs=0.02)
    assert voltage_v[current_a > -3.0] == pytest.approx(4.2, abs=0.006)
    assert current_a[-1] == pytest.approx(-1.5, abs=0.04)


def test_a_supply_that_trips_near_the_end_is_not_taken_for_a_full_cell():
    with open_bench(config_of(soc=0.98)) as bench:
        cycling = Cycling(bench, options := ChargeOptions())
        supply = bench.simulation.twins["source"]
        supply.at(1.0, lambda: supply.circuit.change(supply.stage, on=False))
        with pytest.raises(DeviceError, match="switched itself off"):
            cycling.charge(options)


def test_the_capacity_test_measures_the_charge_that_left_the_cell(record):
    options = {"period_s": 5, "current_a": 12, "rest_s": 10, "cutoff_v": 3.0, "end_current_a": 1}
    run = run_procedure(config_of(soc=0.99), "capacity", options, record=record)
    true_soc = Recording(record).columns()["true_soc"]
    assert run.results["capacity_ah"] == pytest.approx(np.ptp(true_soc) * 4.4, rel=0.002)
    assert 3.0 < run.results["energy_wh"] / run.results["capacity_ah"] < 3.7


def test_an_ammeter_on_a_shunt_and_a_thermometer_join_the_samples(steps, record):
    shunt = {
        "driver": "keysight-34401a",
        "options": {"shunt_ohm": 0.2},
        "twin": {"current_offset_a": 0.1},
    }
    config = config_of(more={"ammeter": shunt, "thermometer": "keysight-34401a"})
    assert run_procedure(config, "profile", {"file": steps, "model": "none"}, record=record).passed
    columns = Recording(record).columns()
    assert columns["current_a"][[10, 30, 48]] == pytest.approx([2.1, -1.4, 0.1], abs=0.005)
    assert columns["temperature_c"] == pytest.approx(23.1, abs=0.2)


def test_no_more_is_sent_through_an_ammeter_than_its_fuse_takes(steps):
    config = config_of(more={"ammeter": "keysight-34401a"})
    run = run_procedure(config, "profile", {"file": steps, "model": "none"})
    assert "4 A is not below the 3 A that ammeter can read; --clip" in str(run.error)
    assert run.figures["samples"] == 0
    assert run_procedure(config, "profile", {"file": steps, "model": "none", "clip": True}).passed


def test_the_random_cycle_is_scaled_like_a_file():
    def drawn_ah(scale):
        options = {"duration_s": 30, "model": "none", "scale": scale}
        return run_procedure(config_of(), "profile", options).results["drawn_ah"]

    assert drawn_ah(0.25) == pytest.approx(drawn_ah(0.5) / 2, rel=0.05)


def test_supply_and_load_are_never_on_together_and_the_circuit_would_tell():
    with open_bench(config_of()) as bench:
        circuit = bench.simulation.world(Circuit)
        for current_a in (2, -2, 2, 0, -1, 3):
            bench.power.set_current(current_a, 4.2)
            assert circuit.current_a == pytest.approx(current_a)
        assert not circuit.fought
        bench.device("source").switch_on()
        assert circuit.fought


@pytest.mark.xdist_group("browser")
def test_the_firmware_is_in_the_loop_and_converges_from_a_wrong_start(bittrue, open_report):
    words = (
        "--duration-s",
        700,
        "--record",
        "run.jsonl",
        "--out",
        "run.csv",
        "--report",
        "run.html",
    )
    done = bittrue("bench", "run", "profile", *words, "--json")
    assert done.status == 0
    assert done.json["checked_steps"] == done.json["results"]["estimator_steps"] == 700
    assert done.json["results"]["soc_worst_error"] < 0.015
    assert Path("run.csv").read_text().startswith("time_s,current_a,voltage_v,temperature_c,ah,")
    assert sum(it.get("to") == "firmware" for _, it in Recording("run.jsonl").records()) >= 700
    report = open_report(Path("run.html"))
    assert "all 700 steps of the firmware equal the model's" in report.text
    assert "State of charge" in report.plots
    assert bittrue("bench", "replay", "run.jsonl", "--json").json["mismatches"] == 0


class OneBitWrong(Interpreter):
    steps = 0

    def run_codes(self, inputs):
        outputs = super().run_codes(inputs)
        self.steps += len(inputs)
        outputs[:, 0] ^= self.steps == 8
        return outputs


def test_one_wrong_bit_from_the_firmware_stops_the_run_at_that_step(steps, record):
    run = run_procedure(config_of(), "profile", {"file": steps}, record=record, target=OneBitWrong)
    assert run.error.exit_status == 1
    assert str(run.error).startswith("step 7: soc is 0x")
    assert "(1 LSB)" in str(run.error)
    assert run.outputs == {"source": "off", "load": "off"}
    assert "soc" not in list(Recording(record).samples())[-1]


def test_the_estimator_keeps_up_when_the_instruments_are_slower_than_the_period(steps):
    options = {"file": steps, "period_s": 0.1}
    run = run_procedure(config_of("cycler"), "profile", options, target=FixedExecutor)
    assert run.figures["missed_deadlines"] > 400
    assert run.results["estimator_steps"] == pytest.approx(600, abs=30)


def test_ticks_do_not_drift_and_an_overrun_is_counted():
    now_s, started_s = [0.0], {}
    pacer = Pacer(
        lambda: now_s[0], lambda time_s: now_s.__setitem__(0, max(now_s[0], time_s) + 0.002)
    )
    for tick in pacer.ticks(0.1, 100):
        started_s[tick.index] = now_s[0]
        now_s[0] += 0.35 if tick.index == 500 else 0.07
    assert started_s[1000] == pytest.approx(100.002)
    assert set(range(1001)) - set(started_s) == {501, 502}
    figures = pacer.figures()
    assert (figures["missed_deadlines"], figures["ticks"]) == (2, 998)
    assert figures["worst_lateness_s"] == pytest.approx(0.054)
    assert figures["jitter_s"] == pytest.approx(0.0027, abs=0.0003)


def test_a_run_at_speed_one_takes_real_time_and_keeps_to_its_grid(record):
    config = config_of(simulation={"speed": 1}, each={"timeout_s": 30})
    options = {"period_s": 0.1, "duration_s": 1.5, "model": "none"}
    run = run_procedure(config, "profile", options, record=record)
    assert run.passed, run.error
    assert run.figures["jitter_s"] > 0
    assert run.figures["ticks"] + run.figures["missed_deadlines"] >= 15
    assert np.ptp(Recording(record).columns()["time_s"]) >= 1.5


def test_a_profile_keeps_its_charge_when_resampled(tmp_path):
    (path := tmp_path / "p.csv").write_text(
        "Time (ms);Current (mA)\n0;1000\n500;3000\n500;-1000\n2000;250,5\n"
    )
    assert read_profile(path, 1.0) == [0.0, -1.0, 0.2505]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["charge", "--charge-current-a", 3.3], "3.3 A is not below max_charge_current_a: 3.3"),
        (["charge", "--charge-current-a", 3.25], "more than the 3.2 A of supply"),
        (["charge", "--charge-voltage-v", 4.3], "4.3 V is not below max_voltage_v"),
        (["capacity", "--cutoff-v", 2.5], "2.5 V is not above min_voltage_v"),
        (["profile", "--file", "steps.csv", "--scale", -1], "--clip or --scale"),
        (["profile", "--file", "back.csv"], "back.csv line 4: time runs backward"),
        (["profile", "--file", "long.csv"], "are over 2,000,000 periods"),
        (["profile", "--model", "ekf"], 'there is no battery model "ekf"'),
        (["charge", "--period-s", "nan"], "--period-s nan: input should be a finite number"),
        (["charge", "--period-s"], "--period-s needs a value"),
        (["charge", "--end-curent-a", 1], 'did you mean "--end-current-a"?'),
        (["charge", "fast"], '"fast" is no option'),
        (["chrage"], 'did you mean "charge"?'),
        (["charge", "--record", "steps.csv"], "a recording is never overwritten"),
        (["charge", "--record", "a", "--out", "a"], "is the recording"),
        (["profile", "--file", "steps.csv", "--out", "steps.csv"], "name another file to write"),
        (["characterise", "--cell", "a", "--record", "a"], "is the recording"),
        ([], "name a procedure"),
    ],
)
def test_a_run_that_cannot_work_is_refused_before_power_goes_on(bittrue, steps, words, message):
    Path("back.csv").write_text("time_s,current_a\n0,1\n2,1\n1,1\n")
    Path("long.csv").write_text("time_s,current_a\n0,1\n1e300,1\n")
    done = bittrue("bench", "run", *words)
    assert done.status == 2
    assert message in done.err
    assert not list(Path().glob("recordings/*"))
    assert steps.read_text() == STEPS


def test_a_procedure_has_its_own_help(bittrue):
    text = bittrue("bench", "run", "pulse", "--help").out
    assert "--devices" in text
    assert "--rest-s" in text
