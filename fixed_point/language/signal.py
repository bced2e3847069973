"""The values that a kernel computes with."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NoReturn, Protocol, overload

import numpy as np
from numpy.typing import NDArray

from fixed_point.formats.format import FLAG, Exact
from fixed_point.graph import Named, Node, Op, split_indices
from fixed_point.language.source import mistake, users_line

if TYPE_CHECKING:
    from fixed_point.language.step import Step

SignalArray = NDArray[Any]
"""A NumPy object array of signals. Plain numbers may stand among them."""

_MOST_LITERAL_BITS = 24
_FLAG_OPS = {Op.LESS, Op.LESS_EQUAL, Op.EQUAL, Op.NOT_EQUAL, Op.AND, Op.OR, Op.NOT}


class _BoundOperator(Protocol):
    @overload
    def __call__(self, other: "Signal | Exact", /) -> "Signal": ...
    @overload
    def __call__(self, other: SignalArray, /) -> SignalArray: ...


class _Operator(Protocol):
    def __get__(self, instance: "Signal", owner: type, /) -> _BoundOperator: ...


def _operator(build: Callable[["Signal", "Signal"], "Signal"], *, swap: bool = False) -> _Operator:
    def method(self: "Signal", other: object) -> object:
        if isinstance(other, np.ndarray):
            return NotImplemented  # NumPy then applies the operator to each element.
        return build(as_signal(other), self) if swap else build(self, as_signal(other))

    return method


def operation(op: Op, *arguments: "Signal", number: Exact = 0) -> "Signal":
    nodes = tuple(argument.node for argument in arguments)
    return Signal(Node(op, nodes, users_line(), number=Fraction(number)))


def _add(left: "Signal", right: "Signal") -> "Signal":
    if is_literal(left, 0):
        return right
    return left if is_literal(right, 0) else operation(Op.ADD, left, right)


def _subtract(left: "Signal", right: "Signal") -> "Signal":
    return left if is_literal(right, 0) else operation(Op.SUBTRACT, left, right)


def _multiply(left: "Signal", right: "Signal") -> "Signal":
    if is_literal(left, 0) or is_literal(right, 1):
        return left
    if is_literal(right, 0) or is_literal(left, 1):
        return right
    return operation(Op.MULTIPLY, left, right)


def _comparison(op: Op) -> Callable[["Signal", "Signal"], "Signal"]:
    return lambda left, right: operation(op, left, right)


def _logic(op: Op) -> Callable[..., "Signal"]:
    def build(*flags: "Signal") -> "Signal":
        if not all(is_flag(flag.node) for flag in flags):
            raise mistake("&, |, ^ and ~ work on flags; compare first, as in (x != 0) & (y > 1)")
        return operation(op, *flags)

    return build


class Signal:
    """An exact value in a kernel. Nothing rounds or overflows until `Step.signal` names it."""

    __slots__ = ("node",)

    def __init__(self, node: Node) -> None:
        self.node = node

    __add__, __radd__ = _operator(_add), _operator(_add, swap=True)
    __sub__, __rsub__ = _operator(_subtract), _operator(_subtract, swap=True)
    __mul__, __rmul__ = _operator(_multiply), _operator(_multiply, swap=True)
    __lt__, __gt__ = _operator(_comparison(Op.LESS)), _operator(_comparison(Op.LESS), swap=True)
    __le__ = _operator(_comparison(Op.LESS_EQUAL))
    __ge__ = _operator(_comparison(Op.LESS_EQUAL), swap=True)
    __and__ = __rand__ = _operator(_logic(Op.AND))
    __or__ = __ror__ = _operator(_logic(Op.OR))
    __xor__ = __rxor__ = _operator(_logic(Op.NOT_EQUAL))

    def __eq__(self, other: "Signal | Exact") -> "Signal":  # type: ignore[override]
        return operation(Op.EQUAL, self, as_signal(other))

    def __ne__(self, other: "Signal | Exact") -> "Signal":  # type: ignore[override]
        return operation(Op.NOT_EQUAL, self, as_signal(other))

    def __hash__(self) -> int:
        return id(self)

    def __invert__(self) -> "Signal":
        return _logic(Op.NOT)(self)

    def __neg__(self) -> "Signal":
        return _subtract(as_signal(0), self)

    def __pos__(self) -> "Signal":
        return self

    def __abs__(self) -> "Signal":
        return operation(Op.ABSOLUTE, self)

    def __lshift__(self, bits: int) -> "Signal":
        return self * Fraction(2) ** _shift_count(bits)

    def __rshift__(self, bits: int) -> "Signal":
        """Divides by a power of two. No bits are lost."""
        return self << -_shift_count(bits)

    def __mod__(self, modulus: Exact) -> "Signal":
        return operation(Op.MODULO, self, number=power_of_two(modulus, "the right side of %"))

    def __pow__(self, exponent: int) -> "Signal":
        if not isinstance(exponent, int) or not 0 <= exponent <= 128:
            raise mistake("** takes a small whole exponent; for a root, use sqrt")
        return math.prod([self] * exponent, start=as_signal(1))

    def __truediv__(self, divisor: "Signal | Exact") -> "Unnamed":
        if isinstance(divisor, np.ndarray):
            return NotImplemented
        return _quotient(self, as_signal(divisor))

    def __rtruediv__(self, dividend: Exact) -> "Unnamed":
        return _quotient(as_signal(dividend), self)

    def __bool__(self) -> NoReturn:
        raise mistake(
            "a signal has no value while the kernel is traced, so Python's if, and, or, min and "
            "max cannot use it; write select(condition, a, b), &, |, minimum or maximum, and "
            "compare an array element by element, as in [each > 0 for each in x]"
        )

    def __float__(self) -> NoReturn:
        raise mistake(
            "a signal is not a Python number, so math and NumPy functions cannot use it; "
            "use those of fixed_point and fixed_point.library"
        )

    def __floordiv__(self, *_: object) -> NoReturn:
        raise mistake(
            "//, int and round cannot use a signal; write floor(x), or name it with k.signal "
            "and give it a format with no fraction bits"
        )

    __rfloordiv__ = __int__ = __round__ = __floordiv__

    def __index__(self) -> NoReturn:
        raise mistake("a signal cannot index a list; use k.table(...)[index] or choose(index, ...)")

    def __repr__(self) -> str:
        named = self.node.name
        return f"<Signal {named.name if named else self.node.op.name.lower()}>"


class Unnamed:
    """A result that has no exact value, such as a quotient. It must be named before it is used.

    `build(k, name)` makes the expression to round, and may name its own parts on the way.
    """

    def __init__(self, what: str, build: Callable[["Step", str], "Signal | Inexact"]) -> None:
        self.what, self.build = what, build

    def refuse(self, *_: object) -> NoReturn:
        raise mistake(f'{self.what} must be rounded before use: name it with k.signal("name", ...)')

    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __neg__ = __abs__ = refuse
    __truediv__ = __rtruediv__ = __lt__ = __le__ = __gt__ = __ge__ = __pow__ = __bool__ = refuse
    __lshift__ = __rshift__ = __mod__ = __eq__ = __ne__ = refuse
    __hash__ = object.__hash__


class Inexact:
    """A division or root, which rounds straight into the format that names it."""

    def __init__(self, op: Op, *arguments: Signal) -> None:
        self.op, self.arguments = op, arguments


Operand = Signal | Exact


def part_name(name: str, part: str) -> str:
    """A name for a part of `name`, with indices kept last so that elements share a format."""
    family, indices = split_indices(name)
    return f"{family}_{part}{indices}"


def as_signal(value: object) -> Signal:
    """A signal as it is, or a number as an exact literal."""
    if isinstance(value, Signal):
        return value
    if isinstance(value, Unnamed):
        value.refuse()
    number = Fraction(as_number(value))
    is_short = number.denominator == 1 or number.numerator.bit_length() <= _MOST_LITERAL_BITS
    if number.denominator.bit_count() != 1 or not is_short:
        raise mistake(
            f"{value} has no short binary form, so it needs a format: "
            f'write k.constant("name", {value})'
        )
    return operation(Op.LITERAL, number=number)


def as_number(value: object) -> Exact:
    plain = value.item() if isinstance(value, np.generic) else value
    if not isinstance(plain, int | float | Fraction):
        raise mistake(f"expected a number here, not {type(value).__name__}")
    if isinstance(plain, float) and not math.isfinite(plain):
        raise mistake(f"{plain} has no fixed-point value")
    return plain


def power_of_two(value: object, what: str) -> Fraction:
    number = Fraction(as_number(value))
    if number <= 0 or (number.numerator * number.denominator).bit_count() != 1:
        raise mistake(f"{what} must be a power of two, not {value}")
    return number


def is_literal(signal: Signal, number: int) -> bool:
    return signal.node.op is Op.LITERAL and signal.node.number == number


def is_flag(node: Node) -> bool:
    """Whether a value can only be 0 or 1, whatever the formats."""
    if node.op is Op.LITERAL:
        return node.number in (0, 1)
    if node.op is Op.SELECT:
        return all(is_flag(choice) for choice in node.arguments[1:])
    default: object = node.name if node.op is not Op.LOOKUP else None
    while isinstance(default, Named):
        default = default.default_format
    return node.op in _FLAG_OPS or default is FLAG


def _quotient(dividend: Signal, divisor: Signal) -> Unnamed:
    number = abs(divisor.node.number)
    if divisor.node.op is Op.LITERAL and (number.numerator * number.denominator).bit_count() == 1:
        hint = "a quotient (to divide by a power of two exactly, use >> or multiply by 0.5)"
        return Unnamed(hint, lambda k, name: dividend * (1 / divisor.node.number))
    return Unnamed("a quotient", lambda k, name: Inexact(Op.DIVIDE, dividend, divisor))


def _shift_count(bits: object) -> int:
    if not isinstance(bits, int | np.integer) or abs(int(bits)) > 1024:
        raise mistake("a shift takes a fixed number of bits; to vary it, select between shifts")
    return int(bits)
