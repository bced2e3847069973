import numpy as np
import pytest

from bittrue_support import InputError
from firmware_model.battery import DEMO_CELL, reference, soc_ekf_model, soc_model
from firmware_model.battery.model import FORMATS
from firmware_model.battery.scenario import simulated_log
from fixed_point import FixedExecutor, Format, Interpreter, Scenario, read_formats
from fixed_point.design import find_format, unused_rows
from tests.firmware_model.battery.cells import CELLS

FILTERS = {
    "soc": (soc_model, reference.observe),
    "soc-ekf": (soc_ekf_model, reference.extended_kalman_filter),
}
each_filter = pytest.mark.parametrize("name", FILTERS)


def distance_to_reference(name, cell, step_s, steps, target, rows=None):
    factory, plain = FILTERS[name]
    model = factory(CELLS[cell], step_s).with_formats(rows or {})
    scenario = model.scenario(0, steps)
    executor = target(model.design)
    fixed = scenario.run_on(executor)
    assert not executor.overflows
    assert not executor.undefined
    expected = plain(**scenario.inputs, cell=CELLS[cell], step_s=step_s)
    return np.abs(fixed["soc"] - expected["soc"]).max()


@each_filter
@pytest.mark.parametrize(
    ("cell", "step_s"), [("demo", 1.0), ("car", 0.1), ("phosphate", 1.0), ("coin", 1.0)]
)
def test_fixed_point_follows_the_reference_for_any_cell(name, cell, step_s):
    assert distance_to_reference(name, cell, step_s, 6000, FixedExecutor) < 5e-4


@each_filter
@pytest.mark.parametrize("step_s", [0.01, 60.0])
@pytest.mark.parametrize("cell", ["phosphate", "coin"])
def test_the_formats_hold_at_the_shortest_and_longest_step(name, cell, step_s):
    assert distance_to_reference(name, cell, step_s, 200, Interpreter) < 5e-4


def test_the_reference_shows_up_a_soc_that_stalls():
    short = {"predicted_soc": Format.parse("u15f14")}
    assert distance_to_reference("soc", "demo", 0.1, 3000, FixedExecutor, short) > 5e-3


@each_filter
@pytest.mark.parametrize("cell", ["demo", "phosphate", "coin"])
@pytest.mark.parametrize("initial_soc", [0.0, 0.5, 1.0])
def test_any_first_guess_is_forgotten(name, cell, initial_soc):
    model = FILTERS[name][0](CELLS[cell])
    scenario = model.scenario(1, 6000)
    guessed = Scenario(scenario.inputs, {"initial_soc": initial_soc})
    scores = model.score(scenario, model.run(guessed, FixedExecutor))
    assert scores["soc_rmse_percent"] < 1.5


@each_filter
@pytest.mark.parametrize("initial_soc", [0.0, 1.0])
def test_a_guess_on_the_steep_end_of_the_ocv_does_not_stick(name, initial_soc):
    log = simulated_log(DEMO_CELL, np.ones(300), np.zeros(300), soc=0.45)
    inputs = {"current_a": log.current_a, "voltage_v": log.voltage_v}
    outputs = FILTERS[name][0]().run(Scenario(inputs, {"initial_soc": initial_soc}), FixedExecutor)
    assert outputs["soc"][-1] == pytest.approx(0.45, abs=0.005)


@each_filter
def test_the_estimate_recovers_from_a_broken_sensor(name):
    model = FILTERS[name][0]()
    scenario = model.scenario(2, 40_000)
    scenario.inputs["voltage_v"][1000:1600] = 0.0
    error = model.run(scenario, FixedExecutor)["soc"] - scenario.truth["soc"]
    assert np.abs(error[1000:1600]).max() > 0.1
    assert np.abs(error[30_000:]).max() < 0.02


@each_filter
def test_a_million_steps_neither_drift_nor_overflow(name):
    model = FILTERS[name][0]()
    scenario, executor = model.scenario(3, 1_000_000), FixedExecutor(model.design)
    assert model.score(scenario, scenario.run_on(executor))["soc_rmse_percent"] < 1
    assert not executor.overflows


@each_filter
def test_sample_by_sample_equals_the_whole_run(name):
    model = FILTERS[name][0]()
    scenario, executor = model.scenario(0, 50), FixedExecutor(model.design)
    pairs = zip(scenario.inputs["current_a"], scenario.inputs["voltage_v"], strict=True)
    live = [executor.step(current_a=i, voltage_v=v)["soc"] for i, v in pairs]
    assert live == scenario.run_on(executor)["soc"].tolist()


def test_the_formats_file_is_what_the_demo_cell_uses():
    rows, unused = read_formats(FORMATS), []
    for model in (soc_model(), soc_ekf_model()):
        signals = model.kernel.graph.signals
        assert model.formats == {key: find_format(signals[key], rows) for key in model.formats}
        unused.append(set(unused_rows(model.kernel.graph, rows)))
    assert not set.intersection(*unused)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"step_s": 0}, "step must be from 0.01 to 60 s"),
        ({"initial_soc": 50}, "from 0 to 1, not 50"),
        ({"tuning": "fats"}, 'did you mean "fast"'),
        ({"cell": "missing.yaml"}, "missing.yaml"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        soc_model(**options)
