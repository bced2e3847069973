import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import bench_uwb
from firmware_model.uwb import ds_twr_model
from firmware_model.uwb.radio import METRES_PER_TICK
from firmware_model.uwb.ranging.calibration import antenna_delays
from firmware_model.uwb.ranging.reference import STAMPS, ranges_m
from firmware_model.uwb.simulation import exchange_stamps
from fixed_point import FixedExecutor, Interpreter

KINDS = [(exchange, bits) for exchange in ("final", "second-response") for bits in (32, 40)]
INTERPRETERS = {kind: Interpreter(ds_twr_model(*kind).design) for kind in KINDS}


def test_is_within_a_millimetre_of_exact_arithmetic():
    assert all(figure.met for figure in bench_uwb.ranging(2000))


def test_is_within_a_millimetre_of_real_boards(shared):
    assert all(figure.met for figure in bench_uwb.device_ranges(shared))


@given(
    kind=st.sampled_from(KINDS),
    range_m=st.floats(0, 1000),
    shares=st.tuples(st.floats(0, 1), st.floats(0, 1)),
    to_wrap=st.tuples(st.integers(0, 2**40), st.integers(0, 2**40)),
    ppm=st.tuples(st.sampled_from([-20, 0, 20]), st.sampled_from([-20, 0, 20])),
)
def test_any_stamps_are_exact_to_a_millimetre(kind, range_m, shares, to_wrap, ppm):
    exchange, bits = kind
    replies_s = 1e-6 + np.array(shares) * (17 if bits == 40 else 0.067)
    if exchange == "second-response":
        replies_s.sort()
    counters, rates = 2.0**40 - np.array(to_wrap), 1 + np.array(ppm) * 1e-6
    stamps = exchange_stamps(np.array([range_m]), replies_s, counters, rates, exchange)
    row = [int(stamps[name][0]) % 2**bits for name in STAMPS]
    outputs = INTERPRETERS[kind].step(**dict(zip(STAMPS, row, strict=True)))
    assert outputs["valid"]
    assert abs(outputs["range_m"] - bench_uwb.exact_range_m(row, exchange, bits)) < 1e-3


@pytest.mark.parametrize("kind", KINDS)
def test_agrees_with_the_reference_and_the_true_distance(kind):
    model = ds_twr_model(*kind)
    scenario = model.scenario(1, 500)
    with FixedExecutor(model.design) as executor:
        executor.set_parameters({"antenna_delay_ticks": 100.25})
        measured_m = executor.run(scenario.inputs)["range_m"]
    assert measured_m == pytest.approx(ranges_m(scenario.inputs, *kind, 100.25), abs=1e-4)
    true_m = scenario.truth["range_m"] - 100.25 * METRES_PER_TICK
    assert measured_m == pytest.approx(true_m, abs=0.015)


def test_stamps_of_no_exchange_are_flagged_without_overflow():
    stamps = dict(zip(STAMPS, np.random.default_rng(0).integers(0, 2**40, (6, 300)), strict=True))
    for ticks in stamps.values():
        ticks[0] = 0
    with FixedExecutor(ds_twr_model().design) as executor:
        assert not executor.run(stamps)["valid"].any()
        assert not executor.overflows and not executor.undefined


def test_a_triangle_of_boards_gives_each_its_delay():
    delays, random = {"a": 32900.0, "b": 32750.0, "c": 32810.0}, np.random.default_rng(0)
    pairs = [("a", "b"), ("b", "c"), ("c", "a")] * 200
    excess = random.normal([(delays[one] + delays[other]) / 2 for one, other in pairs], 6)
    excess[:5] += 500
    found = antenna_delays(5 + excess * METRES_PER_TICK, 5.0, pairs)
    assert found.board_ticks == pytest.approx(delays, abs=2.5)
    assert found.outliers == 5
    assert not antenna_delays(5 + excess[::3] * METRES_PER_TICK, 5.0, pairs[::3]).board_ticks
