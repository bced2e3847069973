"""The emitted RTL as an executor, and under `verify`."""

from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from bittrue import targets
from bittrue.verifying import running
from bittrue_support import CheckError
from fixed_point import FixedExecutor, emit_rtl
from rtl_tests import RtlExecutor, verify_rtl
from rtl_tests.module import Module
from rtl_tests.verification import budget
from rtl_tests.verification.planner import typical_run
from rtl_tests.verification.verify import verify_module

LEVEL = str(Path(__file__).parent / "modules" / "level.py")


def test_the_executor_keeps_state_takes_parameters_and_resets(level):
    inputs = level.scenario(1, 3000).inputs

    def session(executor):
        with executor:
            runs = [executor.run(inputs), executor.run({"measured": [], "offset": []})]
            executor.set_parameters({"gain": 0.75})
            runs += [executor.step(measured=7.0, offset=-0.1), executor.run(inputs)]
            executor.reset()
            return np.hstack([run["level"] for run in [*runs, executor.run(inputs)]])

    found = session(RtlExecutor(level.design))
    assert np.array_equal(found, session(FixedExecutor(level.design)))
    assert np.array_equal(found[:3000], found[-3000:])
    assert not np.array_equal(found[:3000], found[3001:6001])


def test_a_closed_executor_says_so(level):
    with RtlExecutor(level.design) as executor:
        pass
    with pytest.raises(CheckError, match="the simulator has stopped"):
        executor.reset()


@pytest.mark.parametrize("multipliers", [None, 1])
def test_both_architectures_pass_with_the_timing_they_state(level, simulator, multipliers):
    rtl = emit_rtl(level.design, multipliers)
    found = verify_rtl(
        level.design, level.scenario(0, 100), multipliers=multipliers, simulator=simulator
    ).require()
    assert len(found.checks) == 6
    assert (found.latency_cycles, found.cycles_per_step) == (
        rtl.latency_cycles,
        rtl.cycles_per_step,
    )


@pytest.mark.parametrize(
    ("row", "wrong", "signal"),
    [
        ("estimate", {"rounding": "floor"}, "estimate"),
        ("innovation", {"overflow": "wrap"}, "innovation"),
    ],
)
def test_rtl_emitted_with_a_wrong_mode_is_traced_to_that_signal(
    level, tmp_path, row, wrong, signal
):
    planted = replace(level, formats={**level.formats, row: replace(level.formats[row], **wrong)})
    module = Module.from_emitted(level.design, emit_rtl(planted.design))
    typical = typical_run(level.design, level.scenario(0, 200), 0)
    found = verify_module(level.design, module, typical, waves_folder=tmp_path)
    assert found.first_difference.signal == signal
    assert signal in found.waves.read_text()


@pytest.mark.xdist_group("browser")
def test_verify_tells_its_result_and_writes_a_report(bittrue, open_report):
    done = bittrue("verify", LEVEL, "--steps", 777, "--seed", 3, "--report", "r.html", "--json")
    assert (done.status, done.json["steps"], done.json["mismatches"]) == (0, 777, 0)
    assert done.json["command"].endswith("--steps 777 --seed 3")
    report = open_report(Path("r.html"))
    assert "equals the model" in report.text
    assert report.plots == ["level", "rising"]


def test_verify_checks_the_firmware(bittrue):
    done = bittrue("verify", LEVEL, "--on", "mcu", "--steps", 50, "--json")
    assert (done.status, done.json["steps"], done.json["mismatches"]) == (0, 50, 0)
    assert [check["name"] for check in done.json["checks"]] == ["scenario", "corners"]


@pytest.mark.xdist_group("browser")
def test_all_goes_on_after_an_error_and_sums_up(bittrue, monkeypatch, open_report):
    monkeypatch.setattr(running, "model_names", lambda: ["absent.py:x", LEVEL])
    done = bittrue("verify", "--all", "--junit", "j.xml", "--report", "r.html")
    rows = done.out.splitlines()
    assert done.status == 2
    assert rows[1].endswith("ERROR") and rows[2].endswith("passed")
    assert rows[-1] == "Report: r.html"
    suite = ElementTree.parse("j.xml").find("testsuite")
    assert [suite.get(key) for key in ("tests", "failures", "errors")] == ["2", "0", "1"]
    assert "1 of 2 models did not pass: absent.py:x" in open_report(Path("r.html")).text


def test_a_large_model_gets_shared_rtl_and_fewer_steps_unless_told_otherwise(bittrue, monkeypatch):
    monkeypatch.setattr(targets, "_MOST_PARALLEL_PRODUCTS", 0)
    monkeypatch.setattr(budget, "_BYTE_CYCLES", 1)
    cut = bittrue("verify", LEVEL, "--json")
    assert (cut.json["checked"], cut.json["steps"]) == ("shared RTL with 1 multiplier", 8)
    assert "share 8 multipliers" in cut.err and "checking 8 of the scenario's 500 steps" in cut.err
    whole = bittrue("verify", LEVEL, "--multipliers", 0, "--steps", 500, "--json").json
    assert (whole["checked"], whole["steps"]) == ("parallel RTL with 1 multiplier", 500)
