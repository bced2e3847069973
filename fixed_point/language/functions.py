"""The primitives that have no Python operator. Each also works on arrays, element by element."""

from collections.abc import Callable, Iterable, Sequence
from functools import wraps
from typing import Any, Protocol, TypeVar, cast, overload

import numpy as np

from fixed_point.formats.format import Exact
from fixed_point.graph import Op
from fixed_point.language.signal import (
    Inexact,
    Operand,
    Signal,
    SignalArray,
    Unnamed,
    as_signal,
    is_flag,
    operation,
    power_of_two,
)
from fixed_point.language.source import mistake

TRUE_FUNCTIONS = {
    "sin_turns": "sin(TAU * {0})",
    "cos_turns": "cos(TAU * {0})",
    "atan2_turns": "atan2({0}, {1}) / TAU",
    "reciprocal": "1.0 / {0}",
    "inverse_sqrt": "1.0 / sqrt({0})",
    "exp2": "exp2({0})",
    "log2": "log2({0})",
}
"""What float computes in place of an approximation, as C. Where that is not finite, it keeps the
approximation."""

_Result_co = TypeVar("_Result_co", covariant=True)


class Elementwise(Protocol[_Result_co]):
    @overload
    def __call__(self, *arguments: Operand, **options: Any) -> _Result_co: ...
    @overload
    def __call__(self, *arguments: Operand | SignalArray, **options: Any) -> SignalArray: ...


def elementwise(function: Callable[..., _Result_co]) -> Elementwise[_Result_co]:
    """Lets a function of signals take numbers, and arrays that broadcast as NumPy's do."""

    @wraps(function)
    def apply(*arguments: object, **options: object) -> object:
        def scalar(*values: object) -> object:
            return function(*map(as_signal, values), **options)

        if any(isinstance(argument, np.ndarray | list | tuple) for argument in arguments):
            arrays = [np.asarray(argument, dtype=object) for argument in arguments]
            return np.frompyfunc(scalar, len(arrays), 1)(*arrays)
        return scalar(*arguments)

    return cast(Elementwise[_Result_co], apply)


@elementwise
def select(condition: Signal, if_true: Signal, if_false: Signal) -> Signal:
    """`if_true` where the condition is not zero. Both sides are always computed."""
    if condition.node.op is Op.LITERAL:
        return if_true if condition.node.number else if_false
    flag = condition if is_flag(condition.node) else condition != 0
    return operation(Op.SELECT, flag, if_true, if_false)


@elementwise
def minimum(first: Signal, second: Signal) -> Signal:
    return operation(Op.MINIMUM, first, second)


@elementwise
def maximum(first: Signal, second: Signal) -> Signal:
    return operation(Op.MAXIMUM, first, second)


@elementwise
def clamp(value: Signal, low: Signal, high: Signal) -> Signal:
    """Limits a value on purpose: float does the same, and no overflow is counted."""
    return minimum(maximum(value, low), high)


@elementwise
def floor(value: Signal) -> Signal:
    """The whole number at or below a value."""
    return operation(Op.FLOOR, value)


@elementwise
def wrap(value: Signal, *, period: Exact = 1) -> Signal:
    """The value in [-period / 2, period / 2). The default wraps an angle in turns."""
    return operation(Op.WRAP, value, number=power_of_two(period, "the period of wrap"))


@elementwise
def sqrt(value: Signal) -> Unnamed:
    """The root, correctly rounded when it is named. That of a negative number is 0."""
    return Unnamed("a square root", lambda k, name: Inexact(Op.ROOT, value))


def total(values: Iterable[Operand]) -> Signal:
    """The same value as `sum`, added as a tree, which takes fewer clock cycles."""
    terms = [as_signal(value) for value in values]
    if len(terms) <= 1:
        return terms[0] if terms else as_signal(0)
    half = len(terms) // 2
    return total(terms[:half]) + total(terms[half:])


@overload
def choose(index: Signal, options: Sequence[Operand]) -> Signal: ...
@overload
def choose(index: Signal, options: SignalArray | Sequence[SignalArray]) -> Any: ...
def choose(index: Signal, options: Any) -> Any:
    """`options[index]`, with the index rounded down and held to the ends."""
    if len(options) == 0:
        raise mistake("choose needs at least one option")

    def among(first: int, stop: int) -> Any:
        middle = (first + stop) // 2
        if stop - first == 1:
            return options[first]
        return select(index < middle, among(first, middle), among(middle, stop))

    return among(0, len(options))


def approximation(value: Signal, function: str, *arguments: Signal) -> Signal:
    """`value` in fixed point, and the true function in float, so that reports show the gap."""
    if function not in TRUE_FUNCTIONS:
        raise mistake(f'float has no function "{function}"')
    result = operation(Op.APPROXIMATE, value, *arguments)
    result.node.function = function
    return result
