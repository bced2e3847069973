import math

import numpy as np
import pytest

import fixed_point as fp
from bittrue_support import InputError
from fixed_point import Design, FixedExecutor, FloatExecutor, Format, Interpreter, KernelError
from fixed_point.executors.floating import ObservingExecutor
from fixed_point.library import sin

ALL_TARGETS = pytest.mark.parametrize("target", [Interpreter, FixedExecutor, FloatExecutor])


def design_of(kernel, fmt=Format(24, 12), **rows):  # noqa: B008
    keys = [key for key, signal in kernel.graph.signals.items() if signal.default_format is None]
    return Design(kernel, dict.fromkeys(keys, fmt) | rows)


@fp.block
def lane(k):
    total = k.state("total")
    total.next = total + k.input("x") * k.parameter("weight", 0.5) + k.input("offset")
    k.output("total", total.next)


@fp.kernel
def lanes(k):
    start = k.state("count", initial=k.parameter("start", 10))
    start.next = start + 1
    k.output("count", start.next)
    k.output("totals", k.map(lane, x=k.inputs("x", 3), offset=0.25).total)


@ALL_TARGETS
def test_states_and_parameters_last_from_call_to_call_until_a_reset(target):
    executor = target(design_of(lanes))
    executor.set_parameters({"start": 100})
    assert executor.step(x=[1, 2, 3])["count"] == 101
    executor.set_parameters({"lane_weight": 2, "start": 0})
    second = executor.step(x=[1, 2, 3])
    assert (second["count"], second["totals"].tolist()) == (102, [3, 5.5, 8])
    executor.reset()
    again = executor.step(x=[1, 2, 3])
    assert (again["count"], again["totals"].tolist()) == (11, [0.75, 1.25, 1.75])


def test_a_block_is_one_function_and_one_module():
    design = design_of(lanes)
    assert fp.emit_c(design).files["lanes.c"].count("lane_block(") == 2
    rtl = fp.emit_rtl(design)
    assert sorted(rtl.files) == ["lanes.sv", "lanes_lane.sv"]
    assert rtl.files["lanes.sv"].count("lanes_lane lane_") == 3


@fp.kernel
def awkward(k):
    x, y = k.input("x"), k.input("y")
    k.output("ratio", x / y)
    k.output("root", fp.sqrt(x))


@ALL_TARGETS
def test_division_by_zero_and_a_negative_root_are_defined_and_counted(target):
    executor = target(design_of(awkward, Format(8, 4)))
    found = executor.run({"x": [4, -4, 0, 1], "y": [0, 0, 0, 2]})
    assert found["ratio"].tolist() == [7.9375, -8, 0, 0.5]
    assert found["root"].tolist() == [2, 0, 0, 1]
    assert (executor.undefined, executor.overflows) == ({"ratio": 3, "root": 1}, {})


@ALL_TARGETS
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_an_input_that_is_not_finite_names_its_step(target, value):
    with pytest.raises(InputError, match=f'input "y" is {value} at step 1'):
        target(design_of(awkward, Format(8, 4))).run({"x": [1, 1], "y": [1, value]})


def test_an_input_out_of_range_is_counted_by_element():
    executor = FixedExecutor(design_of(lanes))
    executor.run({"x": [[0, 1e6, 0], [0, -1e6, 0]]})
    assert executor.overflows["x_1"] == 2
    assert "x_0" not in executor.overflows


def test_float_uses_the_true_function_and_fixed_the_table():
    @fp.kernel
    def wave(k):
        k.output("y", sin(k.input("turns"), bits=8))

    turns = np.linspace(0, 1, 257)
    design, true = design_of(wave, Format(32, 28)), np.sin(2 * np.pi * turns)
    assert np.abs(FloatExecutor(design).run({"turns": turns})["y"] - true).max() < 1e-15
    assert 1e-5 < np.abs(FixedExecutor(design).run({"turns": turns})["y"] - true).max() < 2**-8


@pytest.mark.parametrize("rounding", fp.Rounding)
def test_rounding_at_run_time_gives_the_bits_of_the_fixed_model(rounding):
    design = design_of(lanes, Format(9, 2, rounding=rounding, overflow="wrap"))
    inputs = {"x": np.random.default_rng(0).normal(0, 9, (200, 3))}
    observer, fixed = ObservingExecutor(lanes), FixedExecutor(design)
    observer.round_to(design.formats)
    assert observer.run(inputs)["totals"].tolist() == fixed.run(inputs)["totals"].tolist()
    assert observer.overflows == fixed.overflows != {}


def test_an_angle_in_a_format_of_one_turn_never_overflows():
    @fp.kernel
    def angle(k):
        k.output("turns", fp.wrap(k.input("x")))

    design = design_of(angle, turns=Format(4, 4, overflow="wrap"))
    for executor in (Interpreter(design), FixedExecutor(design)):
        assert executor.step(x=0.499)["turns"] == -0.5
        assert not executor.overflows


def test_a_loop_through_a_state_sets_the_cycles_per_step_and_a_pipeline_does_not():
    def cubed(k, feeds_back):
        x, held = k.input("x"), k.state("held")
        y = k.signal("y", k.signal("square", (x + held) ** 2) * x)
        held.next = y if feeds_back else x
        k.output("z", y / x)

    free, looped = (
        fp.emit_rtl(design_of(fp.Kernel(cubed, {"feeds_back": each}))) for each in (False, True)
    )
    assert free.cycles_per_step == 1 < looped.cycles_per_step < looped.latency_cycles


def test_a_docstring_cannot_break_out_of_a_comment():
    def sly(k):
        """a */ #error b ??/ `define c \\"""
        k.output("y", k.input("x"))

    design = design_of(fp.Kernel(sly))
    assert fp.emit_c(design).files["sly.h"].startswith("/* sly: a * / #error b ? ? /  define c\n")
    assert "`define" not in fp.emit_rtl(design).files["sly.sv"]


MISTAKES = [
    (lambda k, x: 1 if x > 0 else 0, "write select"),
    (lambda k, x: max(x, 0), "minimum or maximum"),
    (lambda k, x: math.sin(x), "fixed_point.library"),
    (lambda k, x: x * 0.1, r'write k.constant\("name", 0.1\)'),
    (lambda k, x: 1 / x + 1, "a quotient must be rounded before use"),
    (lambda k, x: fp.select(1 / x == 1, x, 0), "a quotient must be rounded before use"),
    (lambda k, x: np.sin(x), "NumPy's functions cannot use a signal"),
    (lambda k, x: x // 2, r"write floor\(x\)"),
    (lambda k, x: np.array([x, x]) > 0, "compare an array element by element"),
    (lambda k, x: k.signal("x", x), 'the name "x" is taken'),
    (lambda k, x: k.signal("2fast", x), "a name is a letter"),
    (lambda k, x: x + k.state("held"), 'the state "held" is never given a .next'),
    (lambda k, x: [1, 2][x], "k.table"),
    (lambda k, x: x & x, "work on flags"),
    (lambda k, x: k.call(lane, x=x), "lane needs a value for offset"),
    (lambda k, x: x.nothing, "AttributeError"),
    (lambda k, x: x * k.constant("big", 1e6), 'constant "big" is 1e\\+06, and its format'),
    (lambda k, x: x**6, "needs 140 bits to be exact, and the limit is 128"),
]


@pytest.mark.parametrize(("body", "cause"), MISTAKES)
def test_a_mistake_points_to_the_users_line(body, cause):
    line = body.__code__.co_firstlineno
    with pytest.raises(KernelError, match=f"test_language.py line {line}: .*{cause}"):
        FixedExecutor(
            design_of(fp.Kernel(lambda k: k.output("y", body(k, k.input("x"))), name="m"))
        )


def test_a_write_into_an_assigned_next_is_not_lost_in_silence():
    def delay(k):
        line = k.state("line", np.zeros(3))
        line.next = np.roll(line, 1)
        line.next[0] = k.input("x")
        k.output("y", line[2])

    with pytest.raises(KernelError, match=r"assign \.next once"):
        fp.Kernel(delay).graph  # noqa: B018


def test_a_comment_never_gives_a_top_that_does_not_fit():
    formats = {"x": Format(24, 20), "y": Format(24, 20)}
    design = Design(fp.Kernel(lambda k: k.output("y", k.input("x")), name="m"), formats)
    assert "s24f20: -8 to 7.99999 " in fp.emit_c(design).files["m.h"]


def test_a_missing_format_names_the_row_that_may_be_its_misspelling():
    with pytest.raises(KernelError, match="no format for root; rows that match nothing: rot"):
        Design(awkward, dict.fromkeys(["x", "y", "ratio", "rot"], Format(8, 4)))
