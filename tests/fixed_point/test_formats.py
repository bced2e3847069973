from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bittrue_support import InputError
from fixed_point import Format, Overflow, Rounding, read_formats, write_formats
from fixed_point.formats.arrays import as_stored, encode_counting
from tests.fixed_point import oracle


@given(oracle.formats(), st.data())
@settings(max_examples=300)
def test_casts_of_exact_numbers_equal_the_oracle(fmt, data):
    quarters = data.draw(st.lists(st.integers(-9, 9), min_size=1, max_size=6))
    near = data.draw(oracle.codes(fmt))
    values = [oracle.value_of(fmt, near + Fraction(each, 4)) for each in quarters]
    values.append(data.draw(st.fractions()))
    expected = [oracle.code_of(fmt, value) for value in values]
    assert [fmt.code(value) for value in values] == expected
    assert fmt.encode(values).tolist() == list(map(as_stored, expected))


@given(oracle.formats(), st.lists(st.floats(allow_nan=False, allow_infinity=False), max_size=6))
@settings(max_examples=300)
def test_casts_of_any_doubles_equal_the_oracle(fmt, values):
    assert fmt.encode(values).tolist() == [as_stored(oracle.code_of(fmt, x)) for x in values]


@pytest.mark.parametrize("rounding", Rounding)
@pytest.mark.parametrize("overflow", Overflow)
def test_doubles_at_the_edges_of_every_width_equal_the_oracle(rounding, overflow):
    for width in range(1, 65):
        for signed in (True, False):
            fmt = Format(width, 3, signed=signed, rounding=rounding, overflow=overflow)
            ties = [(end + half) / 8 for end in (0, *oracle.limits(fmt)) for half in (-0.5, 0, 0.5)]
            values = np.array(
                [ties, np.nextafter(ties, np.inf), np.nextafter(ties, -np.inf)]
            ).ravel()
            expected = [as_stored(oracle.code_of(fmt, value)) for value in values.tolist()]
            assert fmt.encode(values).tolist() == expected, fmt


def test_traps_that_other_libraries_fall_into():
    assert Format(16, 15).encode(1.0) == 32767
    just_under_two = oracle.value_of(Format(64, 62), 2**63 - 1)
    assert Format(63, 61).encode([just_under_two]).tolist() == [2**62 - 1]
    assert Format(64, 62).encode(4.0) == 2**63 - 1
    assert Format(12, 8).to_bits(Format(12, 8).code(-1.5)) == 0xE80


def test_integers_past_53_bits_stay_exact():
    values = np.array([2**64 - 1, 2**63 + 1], np.uint64)
    assert Format(64, 0, signed=False).encode(values).astype(np.uint64).tolist() == values.tolist()


def test_values_out_of_range_are_counted():
    assert encode_counting(Format(8, 4), [7.9, 8.0, -8.0, -8.1])[1] == 2


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_nan_and_infinity_have_no_code(value):
    with pytest.raises(InputError, match="has no fixed-point value"):
        Format(8, 4).encode([1.0, value])


@given(oracle.formats())
def test_a_format_prints_as_what_builds_it(fmt):
    assert Format.parse(str(fmt)) == eval(repr(fmt)) == fmt


def test_a_formats_file_comes_back_as_written(tmp_path):
    table = {"on": Format(64, -3, signed=False, rounding="half_even", overflow="wrap")}
    table["lane.x"] = Format(16, 15)
    write_formats(tmp_path / "f.yaml", table)
    assert read_formats(tmp_path / "f.yaml") == table


def test_a_version_1_formats_file_opens(tmp_path):
    (tmp_path / "f.yaml").write_text(
        "format_version: 1\nsignals:\n  a: s16f15 floor wrap\n"
        "  b: {signed: false, width: 9, fraction_bits: -2, rounding: half_away, overflow: wrap}\n"
    )
    assert list(map(str, read_formats(tmp_path / "f.yaml").values())) == [
        "s16f15 floor wrap",
        "u9f-2 half_away wrap",
    ]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("{width: 65, fraction_bits: 0}", "width must be a whole number from 1 to 64, not 65"),
        ("{width: 8, fraction_bits: 0, rounding: half_evn}", 'did you mean "half_even"'),
        ("{width: 8, fraction: 0}", 'unknown key "fraction"'),
        ("Q1.15", "not a format such as s16f15"),
    ],
)
def test_a_bad_row_names_its_line(tmp_path, row, cause):
    (tmp_path / "f.yaml").write_text(f"signals:\n  a: s8f0\n  b: {row}\n")
    with pytest.raises(InputError, match=f"f.yaml line 3: .*{cause}"):
        read_formats(tmp_path / "f.yaml")
