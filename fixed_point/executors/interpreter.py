"""The definition of every result: the graph evaluated on Python integers."""

import math
import operator
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from fixed_point.design import Design
from fixed_point.executors.executor import BitTrueExecutor
from fixed_point.formats.arrays import as_stored
from fixed_point.formats.format import Codes, Format
from fixed_point.graph import NAMING_OPS, Graph, Named, Node, Op


class _Value(NamedTuple):
    """code * 2 ** -fraction_bits"""

    code: int
    fraction_bits: int

    def ratio(self) -> tuple[int, int]:
        return self.code << max(-self.fraction_bits, 0), 1 << max(self.fraction_bits, 0)


_ALIGNED_ARITHMETIC: dict[Op, Callable[[int, int], int]] = {
    Op.ADD: operator.add,
    Op.SUBTRACT: operator.sub,
    Op.MINIMUM: min,
    Op.MAXIMUM: max,
    Op.MODULO: operator.mod,
    Op.WRAP: lambda value, period: (value + period // 2) % period - period // 2,
}
_CONDITIONS: dict[Op, Callable[[int, int], bool]] = {
    Op.LESS: operator.lt,
    Op.LESS_EQUAL: operator.le,
    Op.EQUAL: operator.eq,
    Op.NOT_EQUAL: operator.ne,
    Op.AND: lambda left, right: left != 0 and right != 0,
    Op.OR: lambda left, right: left != 0 or right != 0,
}


class Interpreter(BitTrueExecutor):
    """Slow, needs no compiler, and shares no arithmetic with the C or the RTL."""

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self._held: dict[Named, _Value] = {}
        self._probed: list[int] = []
        self.reset()

    def reset(self) -> None:
        held = (*self.graph.states, *self.graph.parameters)
        self._held = {named: self._given(named) for named in held}

    def set_parameter_code(self, index: int, code: int) -> None:
        parameter = self.graph.parameters[index]
        self._held[parameter] = self._stored(parameter, code)

    def run_codes(self, inputs: Codes) -> Codes:
        return self.trace_codes(inputs)[0]

    def trace_codes(self, inputs: Codes) -> tuple[Codes, Codes]:
        """The outputs, and the code at each of `graph.probes`."""
        rows = self.checked_codes(inputs).tolist()
        outputs = np.empty((len(rows), len(self.graph.outputs)), np.int64)
        trace = np.empty((len(rows), len(self.graph.probes)), np.int64)
        for step, row in enumerate(rows):
            self._probed = []
            given = dict(
                zip(self.graph.inputs, map(self._stored, self.graph.inputs, row), strict=True)
            )
            values = self._evaluate(self.graph, self._held | given)
            self._held |= {state: values[node] for state, node in self.graph.updates.items()}
            outputs[step] = [as_stored(values[node].code) for node in self.graph.results]
            trace[step] = self._probed
        return outputs, trace

    def _evaluate(self, graph: Graph, leaves: Mapping[Named, _Value]) -> dict[Node, _Value]:
        values: dict[Node, _Value] = {}
        calls: dict[Node, list[_Value]] = {}
        for node in graph.nodes:
            if node.op is Op.LEAF:
                values[node] = leaves.get(node.named) or self._given(node.named)
            elif node.op is Op.CALL:
                calls[node] = []
                for arguments in node.instances():
                    given = zip(
                        node.block.inputs, (values[each] for each in arguments), strict=True
                    )
                    inside = self._evaluate(node.block, dict(given))
                    calls[node] += [inside[result] for result in node.block.results]
            elif node.op is Op.RESULT:
                values[node] = calls[node.arguments[0]][node.index]
            elif node.op in NAMING_OPS:
                values[node] = self._name(node, [values[each] for each in node.arguments])
                self._probed.append(as_stored(values[node].code))
            else:
                values[node] = self._exact(node, [values[each] for each in node.arguments])
        return values

    def _exact(self, node: Node, arguments: list[_Value]) -> _Value:
        number = _Value(node.number.numerator, node.number.denominator.bit_length() - 1)
        if node.op in _ALIGNED_ARITHMETIC or node.op in _CONDITIONS:
            left, right = (*arguments, number)[:2]
            bits = max(left.fraction_bits, right.fraction_bits)
            codes = [value.code << bits - value.fraction_bits for value in (left, right)]
            if node.op in _CONDITIONS:
                return _Value(int(_CONDITIONS[node.op](*codes)), 0)
            return _Value(_ALIGNED_ARITHMETIC[node.op](*codes), bits)
        match node.op, arguments:
            case Op.LITERAL, []:
                return number
            case Op.MULTIPLY, [left, right]:
                return _Value(left.code * right.code, left.fraction_bits + right.fraction_bits)
            case Op.NOT, [flag]:
                return _Value(int(flag.code == 0), 0)
            case Op.SELECT, [flag, if_true, if_false]:
                return if_true if flag.code else if_false
            case Op.ABSOLUTE, [value]:
                return _Value(abs(value.code), value.fraction_bits)
            case Op.FLOOR, [value]:
                return _Value(operator.floordiv(*value.ratio()), 0)
            case Op.LOOKUP, [index]:
                entry = operator.floordiv(*index.ratio())
                return self._given(node.named, min(max(entry, 0), len(node.named.values) - 1))
            case Op.APPROXIMATE, [value, *_]:
                return value
        raise AssertionError(node.op)

    def _name(self, node: Node, arguments: list[_Value]) -> _Value:
        fmt = self.design.format_of(node.named)
        numerator, denominator = arguments[0].ratio()
        if node.op is Op.DIVIDE and arguments[1].code == 0:
            self.undefined[node.named.key] += 1
            rounded = fmt.max_code if numerator > 0 else fmt.min_code if numerator < 0 else 0
        elif node.op is Op.DIVIDE:
            divisor, scale = arguments[1].ratio()
            sign = 1 if divisor > 0 else -1
            rounded = fmt.rounded(sign * numerator * scale, denominator * abs(divisor))
        elif node.op is Op.ROOT and numerator < 0:
            self.undefined[node.named.key] += 1
            rounded = 0
        elif node.op is Op.ROOT:
            rounded = _rounded_root(fmt, arguments[0])
        else:
            rounded = fmt.rounded(numerator, denominator)
        code = fmt.fitted(rounded)
        if code != rounded and not self.design.wraps_on_purpose(node):
            self.overflows[node.named.key] += 1
        return _Value(code, fmt.fraction_bits)

    def _given(self, named: Named, index: int = 0) -> _Value:
        return self._stored(named, self.design.codes_of(named)[index])

    def _stored(self, named: Named, code: int) -> _Value:
        fmt = self.design.format_of(named)
        return _Value(fmt.from_bits(code), fmt.fraction_bits)


def _rounded_root(fmt: Format, square: _Value) -> int:
    """Rounding needs only the root in half LSBs, and whether anything lies beyond that."""
    in_half_lsbs = _Value(square.code, square.fraction_bits - 2 * (fmt.fraction_bits + 1))
    numerator, denominator = in_half_lsbs.ratio()
    halves = math.isqrt(numerator // denominator)
    inexact = halves * halves * denominator != numerator
    return fmt.rounding.divide(2 * halves + inexact, 4)
