"""Each kind of fault is planted in a hand-written module, and must be caught and explained."""

from dataclasses import replace
from pathlib import Path

import pytest

from bittrue_support import CheckError
from rtl_tests.own.loading import own_module
from rtl_tests.verification.planner import typical_run
from rtl_tests.verification.verify import verify_module

SOURCE = Path(__file__).parent / "modules" / "level_stream.sv"
FAULTS = [
    *("none", "rounding", "saturation", "drops valid", "waits for ready", "takes any data"),
    *("keeps state", "keeps gain", "keeps step", "overtakes write", "silent", "finishes"),
    *("spins", "never resets state"),
]
PORTS = """
latency_cycles: 2
cycles_per_step: 3
timeout_cycles: 200
reset_cycles: 1
constants: {fault: 0}
signals:
  innovation: {wire: innovation, cycle: 1}
  estimate: {wire: estimate_next, cycle: 1}
"""


@pytest.fixture(scope="session")
def modules(level, tmp_path_factory):
    """The module by simulator, with the strict rules of the emitted RTL."""
    ports = tmp_path_factory.mktemp("ports") / "ports.yaml"
    ports.write_text(PORTS)
    module = own_module(level.design, [SOURCE], None, ports)
    return replace(module, interface=replace(module.interface, padded=True))


@pytest.fixture
def verify(level, modules, tmp_path):
    def run(fault, simulator="verilator", **changes):
        interface = replace(modules.interface, constants={"fault": FAULTS.index(fault)}, **changes)
        return verify_module(
            level.design,
            replace(modules, interface=interface),
            typical_run(level.design, level.scenario(0, 2000 if fault == "rounding" else 60), 0),
            simulator=simulator,
            coverage=True,
            waves_folder=tmp_path,
        )

    return run


def test_the_sound_module_passes_every_check(verify, simulator):
    found = verify("none", simulator).require()
    names = ["scenario", "corners", "full rate", "back-pressure", "reset", "parameters"]
    assert [check.name for check in found.checks] == names
    assert all(check.steps >= 50 for check in found.checks)
    assert (found.steps, found.latency_cycles, found.cycles_per_step) == (60, 2, 3)
    assert "innovation" in found.overflowed_signals
    assert found.waves is None


def test_a_rounding_fault_is_traced_to_its_signal_and_step(verify):
    found = verify("rounding")
    output, first = found.checks[-1].mismatch, found.first_difference
    assert (output.signal, first.signal) == ("level", "estimate")
    assert first.rtl_code == first.model_code - 1
    assert first.step < output.step  # The output has six bits fewer, and hides it at first.
    assert f"step {output.step}: level is 0x" in found.failure
    assert f"first differing signal: estimate at step {first.step}, 0x" in found.failure
    assert "estimate_next" in found.waves.read_text()
    with pytest.raises(CheckError, match=r"waves: .*level_stream\.vcd"):
        found.require()


@pytest.mark.parametrize(
    ("fault", "check", "words"),
    [
        ("saturation", "corners", "first differing signal: innovation"),
        ("drops valid", "back-pressure", "m_axis_tvalid fell before m_axis_tready took"),
        ("waits for ready", "back-pressure", "m_axis_tvalid stayed low for"),
        ("takes any data", "back-pressure", "level changed while m_axis_tready was low"),
        ("keeps state", "corners", "first differing signal"),
        ("keeps gain", "corners", "first differing signal: estimate"),
        ("keeps step", "reset", "m_axis_tvalid is high, and no step is in flight"),
        ("never resets state", "scenario", "step 0: level is"),
        ("overtakes write", "reset", "took a step before the parameter write"),
        ("silent", "scenario", "step 0: the RTL does not answer: m_axis_tvalid stayed low"),
        ("finishes", "scenario", "planted assertion"),
    ],
)
def test_a_fault_is_caught(verify, fault, check, words):
    found = verify(fault)
    assert found.mismatches > 0
    assert found.checks[-1].name == check
    assert words in found.failure
    assert found.waves.stat().st_size > 0


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("rounding", "first differing signal: estimate"),
        ("saturation", "first differing signal: innovation"),
        ("drops valid", "fell before"),
        ("never resets state", "level is XXXXXXXXXX; is a register left out of the reset?"),
        ("silent", "the RTL does not answer"),
        ("finishes", "the simulation stopped"),
    ],
)
def test_icarus_catches_a_fault(verify, program, fault, words):
    program("iverilog")
    found = verify(fault, "icarus")
    assert words in found.failure
    assert found.waves.stat().st_size > 0


@pytest.mark.parametrize(("figure", "true"), [("latency_cycles", 2), ("cycles_per_step", 3)])
def test_wrongly_stated_timing_is_caught(verify, figure, true):
    assert f"{figure} is {true}, and 4 was stated" in verify("none", **{figure: 4}).failure


def test_an_endless_loop_is_stopped(verify, simulator, monkeypatch):
    monkeypatch.setenv("BITTRUE_STUCK_AFTER_S", "2")
    assert "simulated time stood still for 2 s" in verify("spins", simulator).failure
