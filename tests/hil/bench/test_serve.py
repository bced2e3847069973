"""Other people's programs, and other bittrue commands, against `bench serve`."""

import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from bittrue_support.yaml_files import write_yaml
from hil.bench import ServedBench, open_bench
from hil.recording import Recording
from hil.virtual.circuit import Circuit
from tests.hil.benches import config_of, stages_on

PATIENT = {"timeout_s": 30}


@pytest.fixture
def serving(tmp_path):
    """Starts `bench serve` in a process of its own, and gives the addresses."""
    started = []

    def start(config, *words):
        write_yaml(tmp_path / "virtual.yaml", config.model_dump(exclude_none=True))
        command = [sys.executable, "-m", "bittrue", "bench", "serve", "--devices", "virtual.yaml"]
        started.append(
            subprocess.Popen([*command, "--json", *words], cwd=tmp_path, stdout=subprocess.PIPE)
        )
        return json.loads(started[-1].stdout.readline())["addresses"]

    yield start
    for process in started:
        process.send_signal(signal.SIGTERM)
        process.communicate(timeout=60)
        assert process.returncode == 0


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_pymeasure_and_koradctl_work_over_pseudo_terminals(serving):
    from koradctl import PowerSupply, get_port
    from pymeasure.instruments.hp import HP34401A

    korad = {"driver": "korad-ka3005p", "twin": {"gap_s": 0}}  # A busy machine merges commands.
    at = serving(config_of({"source": korad, "voltmeter": "keysight-34401a"}))
    meter = HP34401A(f"ASRL{at['voltmeter']}::INSTR", visa_library="@py", timeout=30_000)
    meter.remote_control_enabled = True
    meter.function_, meter.nplc, meter.range_ = "DCV", 1, 10
    assert (meter.function_, meter.nplc, meter.range_, meter.autorange) == ("DCV", 1, 10, False)
    assert "34401A" in meter.id
    assert meter.reading == pytest.approx(3.94, abs=0.001)

    with get_port(at["source"]) as port:
        supply = PowerSupply(port)
        supply.set_voltage_setpoint(4.2)
        supply.set_current_setpoint(1.0)
        supply.set_output_state(True)
        port.timeout = 1.5  # It reads until this has passed, and then repeats the command.
        assert supply.get_output_state()
        assert supply.get_output_current().value == pytest.approx(1.0, abs=0.01)
    assert meter.reading == pytest.approx(3.99, abs=0.01)  # They share one cell.
    assert meter.check_errors() == []
    meter.adapter.close()


def test_sigrok_drives_the_supply_over_loopback(serving, program):
    sigrok = program("sigrok-cli")
    address = serving(config_of({"source": "rigol-dp832"}), "--tcp")["source"]
    connection = "scpi-pps:conn=tcp-raw/" + address.removeprefix("tcp://").replace(":", "/")

    def run(*words):
        command = [sigrok, "--driver", connection, *words]
        return subprocess.run(
            command, capture_output=True, text=True, timeout=60, check=True
        ).stdout

    assert "Rigol DP832" in run("--scan")
    for setting in ("voltage_target=4.2", "current_limit=1.5", "enabled=on"):
        run("--channel-group", "1", "--config", setting, "--set")
    assert float(run("--channel-group", "1", "--get", "current")) == pytest.approx(1.5, abs=0.01)
    assert float(run("--channel-group", "1", "--get", "voltage")) == pytest.approx(4.01, abs=0.02)


def test_a_served_bench_with_its_firmware_runs_like_a_real_one(serving, bittrue):
    config = config_of(each=PATIENT, guardian_s=60)
    serving(config, "--out", "devices.yaml", "--firmware", "soc", "--set", "step_s=0.1")
    words = ("bench", "run", "profile", "--duration-s", 1, "--json")
    done = bittrue(*words, "--period-s", 0.1, "--record", "run.jsonl")
    assert done.status == 0, done.err
    assert done.json["checked_steps"] >= 9
    assert Recording("run.jsonl").last_event("guarded")
    assert bittrue("bench", "replay", "run.jsonl").status == 0
    assert bittrue(*words, "--period-s", 0.2).status == 3  # The board has another image.


@pytest.fixture
def left_on(bittrue):
    """A served bench whose load another program has left on."""
    with ServedBench(config_of("ea", each=PATIENT, guardian_s=60)) as served:
        write_yaml("devices.yaml", served.config.model_dump(exclude_none=True))
        with served.server.paused():
            served.world(Circuit).change(served.twins["load"].stage, on=True, set_a=1.0)
        yield served


def test_check_only_reads_and_off_turns_off(left_on, bittrue):
    assert bittrue("bench", "check", "--json").json["devices"][1]["status"]["on"]
    assert stages_on(left_on.world(Circuit))
    done = bittrue("bench", "off", "--json")
    assert (done.status, done.json["outputs"]) == (0, {"source": "off", "load": "off"})
    assert not stages_on(left_on.world(Circuit))


def test_off_names_the_output_that_it_cannot_reach_and_does_the_rest(left_on, bittrue):
    left_on.unplug("source")
    done = bittrue("bench", "off")
    assert done.status == 3
    assert "DANGER: source MAY STILL BE ON" in done.err
    assert not stages_on(left_on.world(Circuit))


def test_pitfall_10_an_output_found_on_is_turned_off_before_its_levels_are_touched(left_on):
    with open_bench("devices.yaml", record=Path("run.jsonl")) as bench:
        guardian = bench.guardian.pid
        assert not stages_on(left_on.world(Circuit))
    recording = Recording("run.jsonl")
    assert "found on" in recording.last_event("note")["text"]
    sent = [it["text"] for _, it in recording.records() if it.get("to") == "load"]
    assert sent.index("INP OFF\n") < sent.index("CURR 0\n")
    with pytest.raises(ProcessLookupError):
        os.kill(guardian, 0)


def test_on_a_terminal_the_run_shows_its_samples_and_ctrl_c_stops_it_safely(tmp_path):
    terminal, its_end = os.openpty()
    command = [sys.executable, "-m", "bittrue", "bench", "run", "charge", "--speed", "5", "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": its_end, "env": os.environ | {"TERM": "xterm"}}
    with subprocess.Popen(command, cwd=tmp_path, **pipes) as process:
        os.close(its_end)
        try:
            shown = b""
            while not re.search(rb"current_a +-3\.1", shown):
                shown += os.read(terminal, 4096)
        finally:
            process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate(timeout=60)[0])
    os.close(terminal)
    assert (process.returncode, result["error"]) == (3, "stopped by SIGINT")
    assert result["outputs"] == {"supply": "off", "load": "off"}
