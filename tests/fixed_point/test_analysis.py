import math

import numpy as np
import pytest

import fixed_point as fp
from fixed_point import Design, Format, KernelError, Scenario, compare, propose_formats
from fixed_point.analysis import comparison


@fp.kernel
def integrator(k):
    level = k.state("level")
    level.next = level + k.constant("gain", 0.001) * k.input("x")
    k.output("level", level.next)


def integrator_with(level, x=Format(16, 12)):  # noqa: B008
    return Design(integrator, {"x": x, "gain": Format(24, 32), "level": level})


def test_the_figures_of_a_quantiser_are_those_of_theory():
    x = np.random.default_rng(0).uniform(-2, 2, 100_000)
    found = compare(integrator_with(Format(40, 36)), Scenario({"x": x})).signals["x"]
    assert found.max_error == pytest.approx(2**-13, rel=1e-3)
    assert found.rms_error == pytest.approx(2**-12 / math.sqrt(12), rel=0.01)
    assert found.sqnr_db == pytest.approx(14 * 6.02, abs=0.1)
    assert (found.low, found.high, found.headroom_bits) == pytest.approx((-2, 2, 2), abs=1e-3)


@pytest.mark.parametrize("values_at_once", [1, 10**6])
def test_a_state_whose_increment_rounds_to_zero_is_pointed_out(monkeypatch, values_at_once):
    monkeypatch.setattr(comparison, "_VALUES_AT_ONCE", values_at_once)
    scenario = Scenario({"x": np.r_[np.full(100, 7.0), np.ones(900)]})
    (stall,) = compare(integrator_with(Format(12, 8)), scenario).stalls
    assert (stall.state, stall.first_step, stall.steps) == ("level", 99, 900)
    assert stall.drift == pytest.approx(0.9)
    assert "0.26 LSB a step rounds to zero" in str(stall)
    assert compare(integrator_with(Format(20, 16)), scenario).stalls == ()


def test_saturation_is_an_overflow_with_negative_headroom_and_no_stall():
    found = compare(integrator_with(Format(16, 15)), Scenario({"x": np.ones(4000)}))
    assert found.signals["level"].overflows == pytest.approx(3000, abs=10)
    assert found.signals["level"].headroom_bits == pytest.approx(-2)
    assert found.stalls == ()


@fp.kernel
def oscillator(k):
    phase = k.state("phase_turns")
    phase.next = fp.wrap(phase + k.input("step_turns") + k.input("ticks") * 2.0**-60)
    k.output("phase_turns", phase.next)


def test_a_proposal_holds_its_stimulus_and_knows_angles_and_whole_numbers():
    random = np.random.default_rng(0)
    scenario = Scenario(
        {"step_turns": random.random(5000), "ticks": random.integers(2**40, size=5000)}
    )
    formats = propose_formats(oscillator, scenario, width=12)
    assert list(map(str, formats.values())) == ["s12f10", "s42f0", "s20f20 wrap"]
    found = compare(Design(oscillator, formats), scenario)
    assert found.overflows == 0
    assert found.signals["phase_turns"].max_error < 0.1  # Not the 1 of a jump from 0.5 to -0.5.


def test_no_format_is_proposed_for_a_state_that_diverges():
    @fp.kernel
    def unstable(k):
        level = k.state("level")
        level.next = 2 * level + k.input("x")
        k.output("level", level.next)

    with pytest.raises(KernelError, match='"level" grows without bound'):
        propose_formats(unstable, Scenario({"x": np.ones(2000)}))


def test_an_angle_sent_out_in_another_unit_is_compared_the_short_way():
    def heading(k):
        angle = k.signal("angle", fp.wrap(k.input("x")))
        k.output("degrees", angle * 360)
        k.output("radians", k.constant("tau", 2 * np.pi) * angle)

    formats = dict.fromkeys(["x", "tau", "degrees", "radians"], Format(40, 30))
    design = Design(fp.Kernel(heading), formats | {"angle": Format.parse("s4f4 wrap")})
    signals = compare(design, Scenario({"x": np.array([0.499])})).signals
    assert signals["degrees"].max_error == pytest.approx(0.36)
    assert signals["radians"].max_error == pytest.approx(0.002 * np.pi)
