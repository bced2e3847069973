import re

import numpy as np
import pytest

from firmware_model.carrier import carrier_lkf_model, carrier_ukf_model
from fixed_point import FixedExecutor, emit_rtl
from rtl_tests import RtlExecutor, verify_rtl

FILTERS = [carrier_ukf_model, carrier_lkf_model]


@pytest.mark.parametrize("factory", FILTERS)
def test_the_lanes_are_instances_of_one_module(factory):
    rtl = emit_rtl(factory().design)
    text = "\n".join(rtl.files.values())
    assert len(re.findall(rf"^module {rtl.top}_lane\b", text, re.MULTILINE)) == 1
    assert len(re.findall(rf"^\s+{rtl.top}_lane \w+", text, re.MULTILINE)) == 44


@pytest.mark.parametrize(("steady_gain", "symbols_per_clock"), [(False, 1), (True, 4)])
def test_the_loop_is_short_enough(steady_gain, symbols_per_clock):
    rtl = emit_rtl(carrier_ukf_model(steady_gain=steady_gain).design)
    assert 44 / rtl.cycles_per_step >= symbols_per_clock


def test_eight_lanes_pass_the_bench():
    model = carrier_ukf_model(lanes=8)
    verify_rtl(model.design, model.scenario(0, 200)).require()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("factory", "steady_gain"), [(FILTERS[0], False), (FILTERS[1], False), (FILTERS[0], True)]
)
def test_44_lanes_equal_the_model_over_a_million_symbols(factory, steady_gain):
    model = factory(steady_gain=steady_gain)
    scenario = model.scenario(0, 23_000)
    rtl, fixed = (model.run(scenario, target) for target in (RtlExecutor, FixedExecutor))
    assert all(np.array_equal(rtl[name], fixed[name]) for name in fixed)
    assert model.score(scenario, rtl)["ber"] < 1e-3
    verify_rtl(model.design, scenario.head(200)).require()
