import numpy as np
import pytest

from firmware_model.battery import reference, soc_ekf_model, soc_model
from fixed_point import Interpreter
from tests.firmware_model.battery.cells import CELLS

FILTERS = {
    "soc": (soc_model, reference.observe),
    "soc-ekf": (soc_ekf_model, reference.extended_kalman_filter),
}


@pytest.mark.parametrize("step_s", [0.01, 0.1, 1.0, 60.0])
@pytest.mark.parametrize("cell", CELLS)
@pytest.mark.parametrize("name", FILTERS)
def test_fixed_point_follows_the_reference_for_any_cell_and_step(name, cell, step_s):
    factory, plain = FILTERS[name]
    model = factory(CELLS[cell], step_s)
    scenario = model.scenario(0, 400)
    executor = Interpreter(model.design)
    fixed = scenario.run_on(executor)
    expected = plain(**scenario.inputs, cell=CELLS[cell], step_s=step_s)
    assert np.abs(fixed["soc"] - expected["soc"]).max() < 5e-4
    assert not executor.overflows
    assert not executor.undefined
