"""Walks the graph, aligning binary points and applying each signal's format."""

from collections.abc import Callable
from fractions import Fraction

from fixed_point.design import Design
from fixed_point.graph import NAMING_OPS, Graph, Location, Node, Op, Role
from fixed_point.lowering import naming
from fixed_point.lowering.builder import Builder
from fixed_point.lowering.naming import Scaled
from fixed_point.lowering.program import Kind, Program, Routine, Value

_Binary = Callable[[Builder, Value, Value], Value]
_ALIGNED: dict[Op, _Binary] = {
    Op.ADD: Builder.add,
    Op.SUBTRACT: Builder.subtract,
    Op.MINIMUM: Builder.minimum,
    Op.MAXIMUM: Builder.maximum,
}
_COMPARISONS: dict[Op, _Binary] = {
    Op.LESS: Builder.less,
    Op.LESS_EQUAL: Builder.less_equal,
    Op.EQUAL: Builder.equal,
    Op.NOT_EQUAL: Builder.not_equal,
}
_LOGIC: dict[Op, Callable[..., Value]] = {
    Op.AND: Builder.both,
    Op.OR: Builder.either,
    Op.NOT: Builder.invert,
}


def lower(design: Design) -> Program:
    blocks: dict[Graph, Routine] = {}
    for graph in design.graph.blocks:
        blocks[graph] = _Lowering(design, blocks).routine(graph)
    return Program(_Lowering(design, blocks).routine(design.graph), blocks)


class _Lowering:
    def __init__(self, design: Design, blocks: dict[Graph, Routine]) -> None:
        self._design, self._blocks = design, blocks
        self._build = Builder(Location("", 0))

    def routine(self, graph: Graph) -> Routine:
        done: dict[Node, Scaled] = {}
        for node in graph.nodes:
            self._build.location = node.location
            lower_node = self._name if node.op in NAMING_OPS else self._exact
            done[node] = lower_node(node, [done[argument] for argument in node.arguments])
        return Routine(
            graph,
            tuple(done[node].value for node in graph.results),
            {state: done[node].value for state, node in graph.updates.items()},
            tuple(done[node].value for node in graph.first_probe),
        )

    def _name(self, node: Node, arguments: list[Scaled]) -> Scaled:
        fmt = self._design.format_of(node.named)
        if node.op is Op.DIVIDE:
            fitted = naming.quotient(self._build, arguments[0], arguments[1], fmt)
        else:
            fit = naming.root if node.op is Op.ROOT else naming.cast
            fitted = fit(self._build, arguments[0], fmt)
        code, overflowed, undefined = fitted
        if self._design.wraps_on_purpose(node):
            overflowed = self._build.constant(0)
        value = Value(Kind.NAME, (code,), code.low, code.high, node.location, name=node.named)
        value.node, value.alarms = node, (overflowed, undefined)
        return Scaled(value, fmt.fraction_bits)

    def _exact(self, node: Node, arguments: list[Scaled]) -> Scaled:
        build = self._build
        if node.op in _ALIGNED:
            left, right, bits = self._aligned(*arguments)
            return Scaled(_ALIGNED[node.op](build, left, right), bits)
        if node.op in _COMPARISONS:
            left, right, _ = self._aligned(*arguments)
            return Scaled(_COMPARISONS[node.op](build, left, right), 0)
        if node.op in _LOGIC:
            flags = (build.is_nonzero(argument.value) for argument in arguments)
            return Scaled(_LOGIC[node.op](build, *flags), 0)
        match node.op, arguments:
            case Op.LEAF, []:
                return self._leaf(node)
            case Op.LITERAL, []:
                bits = -_lowest_set_bit(node.number)
                return Scaled(build.constant(int(node.number * Fraction(2) ** bits)), bits)
            case Op.MULTIPLY, [(left, left_bits), (right, right_bits)]:
                return Scaled(build.multiply(left, right), left_bits + right_bits)
            case Op.SELECT, [flag, if_true, if_false]:
                left, right, bits = self._aligned(if_true, if_false)
                return Scaled(build.select(build.is_nonzero(flag.value), left, right), bits)
            case Op.ABSOLUTE, [(value, bits)]:
                return Scaled(build.absolute(value), bits)
            case Op.FLOOR, [(value, bits)]:
                return Scaled(build.round(value, max(bits, 0)), min(bits, 0))
            case Op.MODULO | Op.WRAP, [(value, bits)]:
                width = _lowest_set_bit(node.number) + bits
                return Scaled(build.wrap(value, width, signed=node.op is Op.WRAP), bits)
            case Op.LOOKUP, [(index, bits)]:
                codes = self._design.codes_of(node.named)
                whole = build.round(index, max(bits, -len(codes).bit_length()))
                entry = build.lookup(node.named, codes, whole)
                return Scaled(entry, self._design.format_of(node.named).fraction_bits)
            case Op.APPROXIMATE, [approximation, *_]:
                return approximation
            case Op.CALL, _:
                values = tuple(argument.value for argument in arguments)
                return Scaled(Value(Kind.CALL, values, 0, 0, node.location, node=node), 0)
            case Op.RESULT, [(call, _)]:
                results = self._blocks[call.origin.block].results
                inside = results[node.index % len(results)]
                value = Value(Kind.RESULT, (call,), inside.low, inside.high, node.location)
                value.name, value.node = node.named, node
                return Scaled(value, self._design.format_of(node.named).fraction_bits)
        raise AssertionError(node.op)

    def _leaf(self, node: Node) -> Scaled:
        named, fmt = node.named, self._design.format_of(node.named)
        if named.role is Role.CONSTANT:
            value = self._build.constant(self._design.codes_of(named)[0], named)
        else:
            value = Value(Kind.SOURCE, (), fmt.min_code, fmt.max_code, node.location, name=named)
        return Scaled(value, fmt.fraction_bits)

    def _aligned(self, left: Scaled, right: Scaled) -> tuple[Value, Value, int]:
        # Zero fits any binary point, so it must not widen the other side.
        sides = [side for side in (left, right) if not side.value.is_always(0)]
        bits = max((side.fraction_bits for side in sides), default=0)
        first, second = (
            self._build.shift_left(side.value, max(bits - side.fraction_bits, 0))
            for side in (left, right)
        )
        return first, second, bits


def _lowest_set_bit(number: Fraction) -> int:
    """The exponent of the last binary digit of a number whose denominator is a power of two."""
    if number == 0:
        return 0
    return (number.numerator & -number.numerator).bit_length() - number.denominator.bit_length()
