import re
from dataclasses import replace

import numpy as np
import pytest

from bittrue_support import InputError
from firmware_model.carrier import (
    Structure,
    Tuning,
    carrier_lkf_model,
    carrier_ukf_model,
    recover,
    tracker_on,
    transmit,
)
from firmware_model.carrier.model import design_of
from firmware_model.carrier.options import structure_and_link
from firmware_model.carrier.reference import ReferenceTracker
from firmware_model.carrier.tracking import Carrier
from fixed_point import FixedExecutor, FloatExecutor, Interpreter, emit_c

CIRCUITS = [
    {},
    {"filter": "carrier-lkf"},
    {"steady_gain": True},
    {"modulation": "qpsk", "lanes": 9, "observation": "middle", "osnr_db": 12},
    {"modulation": "64qam", "lanes": 8},
    {"modulation": "qpsk", "lanes": 13, "filter": "carrier-lkf", "steady_gain": True},
]


def recovered(tracker, link, symbols=6000):
    stretches = []
    recover([transmit(link, symbols, seed=2).received], tracker, sinks=[stretches.append])
    return np.concatenate([stretch.symbols for stretch in stretches])


@pytest.mark.parametrize("options", CIRCUITS, ids=str)
def test_the_kernel_is_the_reference_with_its_five_sigma_points(options):
    structure, link = structure_and_link(**options)
    expected = recovered(ReferenceTracker(structure), link)
    with tracker_on(FloatExecutor, structure) as tracker:
        assert np.abs(recovered(tracker, link) - expected).max() < 1e-5
    with tracker_on(FixedExecutor, structure) as tracker:
        assert np.sqrt(np.mean(np.abs(recovered(tracker, link) - expected) ** 2)) < 0.015


def test_that_comparison_tells_the_two_filters_apart():
    structure, link = structure_and_link()
    linear = replace(structure, filter=type(structure.filter).LKF)
    first, second = (recovered(ReferenceTracker(each), link) for each in (structure, linear))
    assert np.abs(first - second).max() > 1e-2


@pytest.mark.parametrize("factory", [carrier_ukf_model, carrier_lkf_model])
def test_native_code_gives_the_bits_of_the_interpreter(factory):
    model = factory()
    scenario = model.scenario(0, 12)
    native, defined = (model.run(scenario, target) for target in (FixedExecutor, Interpreter))
    assert all(np.array_equal(native[name], defined[name]) for name in defined)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"filter": "carrier-lkf"},
        {"lanes": 8, "modulation": "64qam", "osnr_db": 40, "linewidth_hz": 0},
        {"lanes": 9, "modulation": "qpsk", "observation": "middle", "linewidth_hz": 1e6},
        {"lanes": 256, "modulation": "qpsk", "osnr_db": 40, "linewidth_hz": 0},
    ],
    ids=str,
)
def test_one_formats_table_serves_the_extremes(options):
    model = carrier_ukf_model(**options) if "filter" not in options else carrier_lkf_model()
    scenario = model.scenario(0, 30_000 // options.get("lanes", 44))
    fixed = FixedExecutor(model.design)
    evm = model.score(scenario, scenario.run_on(fixed))["evm"]
    assert not fixed.undefined
    assert all(name.startswith("sample") for name in fixed.overflows)
    if options.get("observation") != "middle":
        assert evm**2 < model.score(scenario, model.run(scenario, FloatExecutor))["evm"] ** 2 + 1e-4


@pytest.mark.parametrize(
    "odd", [0.5 / 256, 1.5 / 256, -2.5 / 256, 511.49 / 256, -2, 2, -2.01, 1e300]
)
def test_doubles_converted_in_native_code_give_the_same_bits(odd):
    model = carrier_ukf_model()
    samples = model.scenario(0, 60).inputs["sample"].copy()
    samples[40, 7] = odd
    streamed, on_codes = FixedExecutor(model.design), FixedExecutor(model.design)
    for part in ({"sample": samples[:25]}, {"sample": samples[25:]}, {"sample": samples[:5]}):
        expected = on_codes.decode(on_codes.run_codes(on_codes.encode(part)))
        outputs = streamed.run(part)
        assert all(np.array_equal(outputs[name], expected[name]) for name in expected)
    assert streamed.overflows == on_codes.overflows
    samples[50, 0, 0] = np.nan
    with pytest.raises(InputError, match="is nan at step 50"):
        streamed.run({"sample": samples})


def test_16qam_has_no_false_lock():
    """With the nearest point as the only rule, a loop that starts 26° off stays there."""
    structure, link = structure_and_link(linewidth_hz=0, offset_hz=0, osnr_db=20)
    run = transmit(link, 44 * 12, seed=0)
    true_turns = np.angle(np.vdot(link.modulation.points[run.sent], run.received)) / (2 * np.pi)
    with tracker_on(FixedExecutor, structure) as tracker:
        tracker.restart(Carrier(true_turns + 26 / 360, 0), Tuning().variances(structure, 24))
        phase_turns = tracker.track(run.received.reshape(-1, 44)).phase_turns
    assert abs((phase_turns[-1] - true_turns + 0.5) % 1 - 0.5) < 2 / 360


def test_the_lanes_are_one_c_function_in_32_bits():
    source = emit_c(design_of(Structure())).files["carrier_ukf.c"]
    (lane,) = re.findall(r"^static inline void lane_block.*?^}", source, re.DOTALL | re.MULTILINE)
    assert "int64_t" not in lane
    assert source.count("lane_block(") == 2
