"""Integer operations, each with its range, folded where that decides them and never made twice."""

import math
from collections.abc import Sequence

from fixed_point.formats.format import Rounding
from fixed_point.graph import KernelError, Location, Named
from fixed_point.lowering.program import MAX_EXACT_BITS, Kind, Value, width_of

_COMMUTATIVE = (Kind.ADD, Kind.MULTIPLY, Kind.EQUAL, Kind.NOT_EQUAL, Kind.AND, Kind.OR)


class Builder:
    def __init__(self, location: Location) -> None:
        self.location = location
        """The source line that new values belong to."""
        self._made: dict[object, Value] = {}

    def constant(self, number: int, name: Named | None = None) -> Value:
        return self._make(Kind.CONSTANT, (), number, number, name=name)

    def add(self, left: Value, right: Value) -> Value:
        if left.is_always(0) or right.is_always(0):
            return right if left.is_always(0) else left
        return self._make(Kind.ADD, (left, right), left.low + right.low, left.high + right.high)

    def subtract(self, left: Value, right: Value) -> Value:
        if right.is_always(0):
            return left
        low, high = (0, 0) if left is right else (left.low - right.high, left.high - right.low)
        return self._make(Kind.SUBTRACT, (left, right), low, high)

    def negate(self, value: Value) -> Value:
        return self.subtract(self.constant(0), value)

    def multiply(self, left: Value, right: Value) -> Value:
        for factor, other in ((left, right), (right, left)):
            if factor.is_always(1):
                return other
            if factor.is_always(-1):
                return self.negate(other)
            if (factor.low, factor.high) == (0, 1):
                return self.select(self.is_nonzero(factor), other, self.constant(0))
        corners = [a * b for a in (left.low, left.high) for b in (right.low, right.high)]
        low = max(min(corners), 0) if left is right else min(corners)
        return self._make(Kind.MULTIPLY, (left, right), low, max(corners))

    def shift_left(self, value: Value, bits: int) -> Value:
        if bits == 0:
            return value
        if value.kind is Kind.SHIFT_LEFT:
            return self.shift_left(value.arguments[0], value.bits + bits)
        return self._make(Kind.SHIFT_LEFT, (value,), value.low << bits, value.high << bits, bits)

    def round(self, value: Value, bits: int, rounding: Rounding = Rounding.FLOOR) -> Value:
        """The value divided by 2 ** bits."""
        if bits <= 0:
            return self.shift_left(value, -bits)
        if value.kind is Kind.SHIFT_LEFT:
            return self.round(value.arguments[0], bits - value.bits, rounding)
        if not value.signed:
            same = {Rounding.TOWARD_ZERO: Rounding.FLOOR, Rounding.HALF_AWAY: Rounding.HALF_UP}
            rounding = same.get(rounding, rounding)
        if rounding is Rounding.FLOOR and value.signed and bits >= value.width:
            return self.round(value, value.width - 1)  # Only the sign is left either way.
        low, high = (rounding.divide(end, 1 << bits) for end in (value.low, value.high))
        return self._make(Kind.ROUND, (value,), low, high, bits, rounding)

    def saturate(self, value: Value, least: int, most: int) -> Value:
        low, high = (min(max(end, least), most) for end in (value.low, value.high))
        if (low, high) == (value.low, value.high):
            return value
        return self._make(Kind.SATURATE, (value,), low, high, limits=(least, most))

    def wrap(self, value: Value, bits: int, *, signed: bool) -> Value:
        if bits <= 0:
            return self.constant(0)
        least = -(1 << bits - 1) if signed else 0
        most = least + (1 << bits) - 1
        if least <= value.low and value.high <= most:
            return value
        if value.low == value.high:
            return self.constant((value.low - least) % (1 << bits) + least)
        if value.kind is Kind.SHIFT_LEFT and value.bits >= bits:
            return self.constant(0)
        return self._make(Kind.WRAP, (value,), least, most, bits, limits=(least, most))

    def less(self, left: Value, right: Value) -> Value:
        never = left is right or left.low >= right.high
        return self._compare(Kind.LESS, left, right, left.high < right.low, never)

    def less_equal(self, left: Value, right: Value) -> Value:
        always = left is right or left.high <= right.low
        return self._compare(Kind.LESS_EQUAL, left, right, always, left.low > right.high)

    def equal(self, left: Value, right: Value) -> Value:
        return self._compare(Kind.EQUAL, left, right, *_same_and_apart(left, right))

    def not_equal(self, left: Value, right: Value) -> Value:
        same, apart = _same_and_apart(left, right)
        return self._compare(Kind.NOT_EQUAL, left, right, apart, same)

    def is_negative(self, value: Value) -> Value:
        return self.less(value, self.constant(0))

    def is_nonzero(self, value: Value) -> Value:
        is_arithmetic = value.kind in (Kind.MULTIPLY, Kind.ADD, Kind.SUBTRACT, Kind.SELECT)
        if (value.low, value.high) == (0, 1) and not is_arithmetic:
            return value
        return self.not_equal(value, self.constant(0))

    def both(self, left: Value, right: Value) -> Value:
        if left.low or right.low or left is right:
            return right if left.low else left
        return self._make(Kind.AND, (left, right), 0, left.high & right.high)

    def either(self, left: Value, right: Value) -> Value:
        if not left.high or not right.high or left is right:
            return left if left.high else right
        return self._make(Kind.OR, (left, right), left.low | right.low, 1)

    def invert(self, flag: Value) -> Value:
        return self._make(Kind.NOT, (flag,), 1 - flag.high, 1 - flag.low)

    def select(self, flag: Value, if_true: Value, if_false: Value) -> Value:
        if flag.low == flag.high or if_true is if_false:
            return if_true if flag.low else if_false
        low, high = min(if_true.low, if_false.low), max(if_true.high, if_false.high)
        return self._make(Kind.SELECT, (flag, if_true, if_false), low, high)

    def minimum(self, left: Value, right: Value) -> Value:
        if left is right or left.high <= right.low or right.high <= left.low:
            return left if left.high <= right.low else right
        low = min(left.low, right.low)
        self.check_width(low, max(left.high, right.high))
        return self._make(Kind.MINIMUM, (left, right), low, min(left.high, right.high))

    def maximum(self, left: Value, right: Value) -> Value:
        if left is right or left.high <= right.low or right.high <= left.low:
            return right if left.high <= right.low else left
        high = max(left.high, right.high)
        self.check_width(min(left.low, right.low), high)
        return self._make(Kind.MAXIMUM, (left, right), max(left.low, right.low), high)

    def absolute(self, value: Value) -> Value:
        if value.low >= 0 or value.high <= 0:
            return value if value.low >= 0 else self.negate(value)
        return self._make(Kind.ABSOLUTE, (value,), 0, max(-value.low, value.high))

    def lookup(self, table: Named, entries: Sequence[int], index: Value) -> Value:
        index = self.saturate(index, 0, len(entries) - 1)
        reached = entries[index.low : index.high + 1]
        return self._make(Kind.LOOKUP, (index,), min(reached), max(reached), name=table)

    def divide(self, upper: Value, lower: Value, divisor: Value, bits: int) -> Value:
        return self._make(Kind.DIVIDE, (upper, lower, divisor), 0, (2 << bits) - 1, bits)

    def root(self, square: Value, shift_bits: int) -> Value:
        def twice_root(number: int) -> int:
            root = math.isqrt(number << shift_bits)
            return 2 * root + (root * root != number << shift_bits)

        low, high = twice_root(square.low), twice_root(square.high)
        if low != high:
            self.check_width(0, high << 4)  # The remainder is a few bits wider than the root.
        return self._make(Kind.ROOT, (square,), low, high, shift_bits)

    def check_width(self, low: int, high: int) -> None:
        if width_of(low, high) > MAX_EXACT_BITS:
            raise KernelError.from_source(
                self.location,
                f"this needs {width_of(low, high)} bits to be exact, and the limit is "
                f'{MAX_EXACT_BITS}; round a part of it with k.signal("name", ...), or use '
                "narrower formats",
            )

    def _compare(self, kind: Kind, left: Value, right: Value, always: bool, never: bool) -> Value:
        if always or never:
            return self.constant(int(always))
        self.check_width(min(left.low, right.low), max(left.high, right.high))
        return self._make(kind, (left, right), 0, 1)

    def _make(
        self,
        kind: Kind,
        arguments: tuple[Value, ...],
        low: int,
        high: int,
        bits: int = 0,
        rounding: Rounding = Rounding.FLOOR,
        *,
        limits: tuple[int, int] = (0, 0),
        name: Named | None = None,
    ) -> Value:
        if low == high and kind is not Kind.CONSTANT:
            return self.constant(low)
        self.check_width(low, high)
        operands = frozenset(arguments) if kind in _COMMUTATIVE else arguments
        key = (kind, operands, low, bits, rounding, limits, name)
        if key not in self._made:
            self._made[key] = Value(
                kind, arguments, low, high, self.location, bits, rounding, limits, name
            )
        return self._made[key]


def _same_and_apart(left: Value, right: Value) -> tuple[bool, bool]:
    same = left is right or left.low == left.high == right.low == right.high
    return same, left.high < right.low or right.high < left.low
