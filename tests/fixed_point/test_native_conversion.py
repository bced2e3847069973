"""The fixed executor's own conversions give what NumPy's general ones give."""

import numpy as np
import pytest

from bittrue_support import InputError
from firmware_model.carrier import carrier_ukf_model
from fixed_point import Design, FixedExecutor, Format, Interpreter, kernel
from fixed_point.executors.encoding import encoded
from fixed_point.executors.fixed import Probing, _library
from fixed_point.executors.streaming import can_stream

FORMATS = {"a": "s8f2 floor", "b": "s53f2 half_even", "c": "u8f2 half_up", "y": "s64f2"}
EIGHTHS = np.arange(256) / 8
NEAR_TIES = np.concatenate([EIGHTHS, np.nextafter(EIGHTHS, 0), np.nextafter(EIGHTHS, 99)])


@kernel
def total(k):
    k.output("y", k.input("a") + k.input("b") + k.input("c") + k.input("on", flag=True))


DESIGN = Design(total, {name: Format.parse(text) for name, text in FORMATS.items()})


def stimulus():
    near = NEAR_TIES[NEAR_TIES < 31]
    return {"a": -near, "b": (near - 15)[::-1], "c": np.repeat(near, 2)[::2], "on": near > 9}


def test_columns_of_any_stride_round_alike_at_and_beside_ties():
    codes = encoded(DESIGN, _library(DESIGN, Probing.COUNTS), stimulus())
    assert codes.tolist() == Interpreter(DESIGN).encode(stimulus()).tolist()


def test_a_value_out_of_range_is_counted_and_a_nan_is_named():
    native, model, inputs = FixedExecutor(DESIGN), Interpreter(DESIGN), stimulus()
    native.run(inputs)
    inputs["c"][5] = 63.875  # It rounds up to 64, one code too many.
    assert native.encode(inputs).tolist() == model.encode(inputs).tolist()
    assert native.overflows == model.overflows == {"c": 1}
    inputs["a"][7] = np.nan
    with pytest.raises(InputError, match='input "a" is nan at step 7'):
        native.run(inputs)


@pytest.mark.parametrize("scale", [1, 50], ids=["in range", "out of range"])
def test_lanes_stream_to_the_same_values_and_counts(scale):
    model = carrier_ukf_model(lanes=8)
    assert can_stream(model.design)
    inputs = {name: scale * np.array(each) for name, each in model.scenario(0, 150).inputs.items()}
    native, definition = FixedExecutor(model.design), Interpreter(model.design)
    np.testing.assert_equal(native.run(inputs), definition.run(inputs))
    assert native.overflows == definition.overflows
    assert bool(native.overflows) == (scale > 1)
