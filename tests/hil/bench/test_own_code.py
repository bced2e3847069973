"""A driver, twin, world and procedure from outside the package, and the fixture for users."""

import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[3] / "examples" / "bench"
SOAK = ("bench", "run", f"{EXAMPLES}/oven.py:Soak", "--devices", EXAMPLES / "oven.yaml", "--json")


def test_one_file_adds_a_device_and_a_procedure(bittrue):
    done = bittrue(*SOAK, "--target-c", 50, "--out", "soak.csv")
    assert done.status == 0
    assert abs(done.json["results"]["error_c"]) < 0.5
    assert done.json["outputs"] == {"oven": "off"}
    assert Path("soak.csv").read_text().startswith("time_s,temperature_c,true_temperature_c\n")


def test_a_procedure_fails_its_run_by_its_own_verdict(bittrue):
    done = bittrue(*SOAK, "--duration-s=10")
    assert (done.status, done.json["passed"]) == (1, False)


def test_limits_hold_for_a_users_procedure_too(bittrue):
    done = bittrue(*SOAK, "--target-c", 150)
    assert done.status == 1
    assert "past the limit max_temperature_c: 80" in done.err
    assert done.json["outputs"] == {"oven": "off"}


def test_a_recording_runs_code_that_it_names_only_with_consent(bittrue):
    bittrue(*SOAK, "--record", "soak.jsonl")
    refused = bittrue("bench", "replay", "soak.jsonl")
    assert refused.status == 2
    assert "--own-code" in refused.err
    again = bittrue("bench", "replay", "soak.jsonl", "--own-code", "--json").json
    assert (again["samples"], again["mismatches"]) == (151, 0)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("x = 1\ny = 1 / 0\n", "mine.py line 2: ZeroDivisionError"),
        ("x = 1\ndef (\n", "mine.py line 2: SyntaxError"),
        ("class Min: pass\n", 'has no "Mine"; did you mean "Min"?'),
        ("class Mine: pass\n", "is not a subclass of Driver"),
        ("from hil.drivers import Meter\nclass Mine(Meter): pass\n", "lacks identify, read"),
    ],
)
def test_a_mistake_in_a_users_driver_is_named(bittrue, source, message):
    Path("mine.py").write_text(source)
    Path("devices.yaml").write_text("devices:\n  it: {driver: 'mine.py:Mine', port: virtual}\n")
    done = bittrue("bench", "list")
    assert done.status == 2
    assert "devices.yaml line 2" in done.err
    assert message in done.err


def test_the_fixture_is_found_in_a_users_project_and_turns_off_after_a_failure(tmp_path):
    failing = "\ndef test_fails(bench):\n    bench.power.set_current(1.0)\n    assert False\n"
    (tmp_path / "test_it.py").write_text((EXAMPLES / "test_my_cell.py").read_text() + failing)
    command = [sys.executable, "-m", "pytest", "-q", "--basetemp=runs", "-p", "no:cacheprovider"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "1 failed, 1 passed" in done.stdout
    recording = (tmp_path / "runs" / "test_fails0" / "bench.jsonl").read_text()
    assert '"outputs":{"supply":"off","load":"off"}' in recording
