"""Two real cells, identified from their pulse tests alone and run on their drive cycles."""

from functools import cache

import numpy as np
import pytest

from bittrue.targets import target_for
from firmware_model.battery import estimate, identify, read_log, reference
from firmware_model.battery.scenario import PAPERS_SENSORS

pytestmark = pytest.mark.xdist_group("measured cells")

CAPACITY_AH = {"lg_hg2": 2.78, "panasonic_18650pf": 2.9}
CYCLES = {"lg_hg2": ("us06", "la92"), "panasonic_18650pf": ("us06", "hwfet")}
LIMIT_PERCENT = {"soc": 2.0, "soc-ekf": 1.5}
REFERENCES = {"soc": reference.observe, "soc-ekf": reference.extended_kalman_filter}

each_model = pytest.mark.parametrize("model", LIMIT_PERCENT)
each_cycle = pytest.mark.parametrize(
    ("name", "cycle"), [(name, cycle) for name, cycles in CYCLES.items() for cycle in cycles]
)


@pytest.fixture(scope="module")
def logs(shared):
    return cache(lambda name, test: read_log(shared / "data/battery" / name / f"{test}_25c.csv"))


@pytest.fixture(scope="module")
def cells(logs):
    return cache(lambda name: identify(logs(name, "hppc"), CAPACITY_AH[name]).cell)


@each_model
@each_cycle
def test_fixed_point_is_accurate_and_follows_the_reference(logs, cells, name, cycle, model):
    found = estimate(logs(name, cycle), cells(name), model, initial_soc=0.5)
    assert found.scores["voltage_rms_mv"] <= 30
    assert found.scores["soc_rmse_percent"] <= LIMIT_PERCENT[model]
    assert not found.overflows
    expected = REFERENCES[model](**found.scenario.inputs, cell=cells(name))
    assert np.abs(found.soc - expected["soc"]).max() <= 0.0005


@each_model
@each_cycle
def test_the_papers_noise_and_offset_leave_it_accurate(logs, cells, name, cycle, model):
    for seed in range(3):
        found = estimate(logs(name, cycle), cells(name), model, sensors=PAPERS_SENSORS, seed=seed)
        assert found.scores["soc_rmse_percent"] <= LIMIT_PERCENT[model]
        assert not found.overflows


@each_model
def test_it_is_as_accurate_at_10_hz(logs, cells, model):
    for cycle in CYCLES["lg_hg2"]:
        found = estimate(logs("lg_hg2", cycle), cells("lg_hg2"), model, step_s=0.1)
        assert found.scores["soc_rmse_percent"] <= LIMIT_PERCENT[model]
        assert not found.overflows


@pytest.mark.slow
@pytest.mark.parametrize("on", ["rtl", "mcu"])
@each_model
@each_cycle
def test_rtl_and_firmware_equal_the_model_on_every_step(logs, cells, name, cycle, model, on):
    arguments = (logs(name, cycle), cells(name), model)
    expected, found = estimate(*arguments), estimate(*arguments, target=target_for(on))
    for output, values in expected.outputs.items():
        np.testing.assert_array_equal(found.outputs[output], values)
