import numpy as np
import pytest

from fixed_point import Design, Format, Interpreter, kernel
from fixed_point.corners import corner_runs
from fixed_point.formats.arrays import as_stored


@kernel
def integrate(k):
    total = k.state("total")
    total.next = total + k.input("x") + k.parameter("bias", 0)
    k.output("y", total.next)


def runs_for(x, total, seed=0):
    design = Design(integrate, {"x": x, "bias": x, "total": total})
    return design, corner_runs(design, ({}, np.zeros((10, 1), np.int64)), 1600, seed)


@pytest.mark.parametrize("text", ["u1f0", "s1f0", "s12f4", "u63f0", "s64f0", "u64f0"])
def test_codes_stay_in_range_and_reach_both_ends(text):
    fmt = Format.parse(text)
    _, runs = runs_for(fmt, fmt)
    codes = {int(code) for _, inputs in runs for code in inputs.flat}
    assert all(as_stored(fmt.from_bits(code)) == code for code in codes)
    assert {fmt.min_code, as_stored(fmt.max_code)} <= codes
    written = [code for parameters, _ in runs for code in parameters.values()]
    assert written and all(fmt.min_code <= code <= fmt.max_code for code in written)


def test_held_extremes_saturate_an_integrator_both_ways():
    design, runs = runs_for(Format(8, 0), Format(12, 0))
    executor, reached = Interpreter(design), set()
    for _, inputs in runs:
        executor.reset()
        reached |= set(executor.run_codes(inputs).flat)
    assert {-2048, 2047} <= reached


def test_the_seed_decides():
    first, again, other = (runs_for(Format(8, 0), Format(8, 0), seed)[1] for seed in (1, 1, 2))
    assert np.array_equal(first[0][1], again[0][1])
    assert not np.array_equal(first[0][1], other[0][1])
