"""The kernels on RTL and on the emulated microcontroller."""

import numpy as np
import pytest

from benchmarks import bench_uwb
from firmware_model.uwb import ds_twr_model, tag_model, ukf_model
from fixed_point import FixedExecutor
from hil.mcu import McuExecutor
from rtl_tests import verify_rtl


def assert_same_on_the_mcu(model, steps):
    scenario = model.scenario(0, steps)
    on_board, expected = model.run(scenario, McuExecutor), model.run(scenario, FixedExecutor)
    assert all(np.array_equal(on_board[name], expected[name]) for name in expected)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"exchange": "second-response", "stamp_bits": 32}])
def test_ranging_has_the_same_bits_everywhere(options):
    model = ds_twr_model(**options)
    verify_rtl(model.design, model.scenario(0, 2000)).require()
    assert_same_on_the_mcu(model, 2000)


@pytest.mark.slow
def test_the_ukf_has_the_same_bits_on_shared_multipliers():
    model = ukf_model()
    verify_rtl(model.design, model.scenario(0, 1000), multipliers=8).require()


@pytest.mark.slow
@pytest.mark.parametrize("factory", [ukf_model, tag_model])
def test_the_filter_has_the_same_bits_on_the_mcu(factory):
    assert_same_on_the_mcu(factory(), 1500)


@pytest.mark.slow
def test_the_tag_image_fits_its_budget():
    assert [str(figure) for figure in bench_uwb.firmware() if not figure.met] == []
