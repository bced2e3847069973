"""The three ways into a format: a cast, a division and a root, each rounded exactly once.

A quotient or root is taken to half an LSB, with a sticky bit below that for all the rest. That is
all that any rounding mode looks at.
"""

from typing import NamedTuple

from fixed_point.formats.format import Format, Overflow
from fixed_point.lowering.builder import Builder
from fixed_point.lowering.program import Value


class Scaled(NamedTuple):
    """value * 2 ** -fraction_bits"""

    value: Value
    fraction_bits: int


class Fitted(NamedTuple):
    code: Value
    overflowed: Value
    undefined: Value


def cast(build: Builder, exact: Scaled, fmt: Format) -> Fitted:
    dropped_bits = exact.fraction_bits - fmt.fraction_bits
    # Past the width, a further shift to the left changes neither a saturation nor a wrap.
    rounded = build.round(exact.value, max(dropped_bits, -fmt.width), fmt.rounding)
    if fmt.overflow is Overflow.SATURATE:
        code = build.saturate(rounded, fmt.min_code, fmt.max_code)
    else:
        code = build.wrap(rounded, fmt.width, signed=fmt.signed)
    if rounded.high >= 2**127:  # Comparing it with a negative code would take 129 bits.
        overflowed = build.less(build.constant(fmt.max_code), rounded)
    else:
        overflowed = build.not_equal(rounded, code)
    return Fitted(code, overflowed, build.constant(0))


def quotient(build: Builder, dividend: Scaled, divisor: Scaled, fmt: Format) -> Fitted:
    zero = build.constant(0)
    by_zero = build.equal(divisor.value, zero)
    dividend_negative = build.is_negative(dividend.value)
    at_infinity = build.select(
        dividend_negative,
        build.constant(fmt.min_code),
        build.select(build.equal(dividend.value, zero), zero, build.constant(fmt.max_code)),
    )
    if by_zero.is_always(1) or dividend.value.is_always(0):
        return Fitted(at_infinity, zero, by_zero)

    shift_bits = fmt.fraction_bits + 1 - dividend.fraction_bits + divisor.fraction_bits
    top, lost = _shifted_down(build, build.absolute(dividend.value), -shift_bits)
    magnitude = _long_division(build, top, max(shift_bits, 0), build.absolute(divisor.value), fmt)
    value, extra_bits = _with_sticky(build, magnitude, lost)
    negative = build.not_equal(dividend_negative, build.is_negative(divisor.value))
    signed = build.select(negative, build.negate(value), value)
    fitted = cast(build, Scaled(signed, fmt.fraction_bits + extra_bits), fmt)
    overflowed = build.both(fitted.overflowed, build.invert(by_zero))
    return Fitted(build.select(by_zero, at_infinity, fitted.code), overflowed, by_zero)


def root(build: Builder, square: Scaled, fmt: Format) -> Fitted:
    shift_bits = 2 * (fmt.fraction_bits + 1) - square.fraction_bits
    radicand = build.saturate(square.value, 0, max(square.value.high, 0))
    radicand, lost = _shifted_down(build, radicand, -shift_bits)
    shift_bits = max(shift_bits, 0)
    if fmt.overflow is Overflow.SATURATE:
        saturating_bits = 2 * (fmt.width + 1)
        shift_bits = min(shift_bits, saturating_bits)
        radicand = build.saturate(radicand, 0, 1 << saturating_bits - shift_bits)
    value, extra_bits = _with_sticky(build, build.root(radicand, shift_bits), lost)
    fitted = cast(build, Scaled(value, fmt.fraction_bits + extra_bits), fmt)
    return fitted._replace(undefined=build.is_negative(square.value))


def _long_division(
    build: Builder, top: Value, shift_bits: int, divisor: Value, fmt: Format
) -> Value:
    """Twice (top << shift_bits) / divisor, plus its sticky bit."""
    bits = max(((top.high << shift_bits) // max(divisor.low, 1)).bit_length(), 1)
    useful_bits = fmt.width + (1 if fmt.signed else 2)
    may_saturate = fmt.overflow is Overflow.SATURATE and bits > useful_bits
    bits = useful_bits if may_saturate else bits
    # Shifted up by the divisor's width, anything but zero is already too large.
    upper = build.round(top, max(bits - shift_bits, -divisor.width))
    lower = build.shift_left(build.wrap(top, bits - shift_bits, signed=False), shift_bits)
    result = build.divide(upper, lower, divisor, bits)
    if not may_saturate:
        return result
    return build.select(build.less(upper, divisor), result, build.constant(result.high))


def _shifted_down(build: Builder, value: Value, bits: int) -> tuple[Value, Value]:
    """The value without its low bits, and whether any of them was set."""
    lost = build.is_nonzero(build.wrap(value, bits, signed=False))
    return build.round(value, max(bits, 0)), lost


def _with_sticky(build: Builder, quarters: Value, lost: Value) -> tuple[Value, int]:
    """The value with one more sticky bit if it needs one, and its bits below the LSB."""
    if lost.is_always(0):
        return quarters, 2
    return build.add(build.shift_left(quarters, 1), lost), 3
