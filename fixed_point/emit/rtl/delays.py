"""Rough delays on an FPGA, in units of one 32-bit adder. They decide where registers go."""

from fixed_point.emit.rtl.operations import is_rewiring, shifted_terms
from fixed_point.lowering.program import COMPARISONS, Kind, Value

DEFAULT_LOGIC_DEPTH = 3.0
MULTIPLEXER = 0.4
WIDE_MULTIPLEXER = 1.0
TO_SHARED_UNIT = 1.5  # A wide multiplexer, and long wires from all over the design.
WHOLE_CYCLE = float("inf")
_DSP_BITS = 18
_MOST_ENTRIES_IN_LOGIC = 64


def adder(width: int) -> float:
    return 0.5 + width / 64


def needs_multiplier(value: Value) -> bool:
    return value.kind is Kind.MULTIPLY and shifted_terms(value) is None


def is_free(value: Value) -> bool:
    return is_rewiring(value) or value.kind in (Kind.NAME, Kind.WRAP)


def is_block_memory(value: Value) -> bool:
    """Synthesis puts a table in block RAM only if a register follows it directly."""
    return value.kind is Kind.LOOKUP and len(value.named.values) > _MOST_ENTRIES_IN_LOGIC


def delay_of(value: Value) -> float:
    if is_free(value) or not value.arguments:
        return 0.0
    widest = max(argument.width for argument in value.arguments)
    if value.kind is Kind.LESS and value.arguments[1].is_always(0):
        return 0.0
    if value.kind in COMPARISONS:
        return adder(widest) if value.kind in (Kind.LESS, Kind.LESS_EQUAL) else 2 * MULTIPLEXER
    match value.kind:
        case Kind.MULTIPLY:
            if simple := shifted_terms(value):
                return adder(value.width) * max(len(simple[1]) - 1, simple[1][0][0] < 0)
            return 2.0 if widest <= _DSP_BITS else WHOLE_CYCLE
        case Kind.ADD | Kind.SUBTRACT | Kind.ROUND:
            return adder(value.width)
        case Kind.MINIMUM | Kind.MAXIMUM | Kind.ABSOLUTE:
            return adder(widest) + MULTIPLEXER
        case Kind.SATURATE:
            return 2 * MULTIPLEXER
        case Kind.LOOKUP:
            return WIDE_MULTIPLEXER
    return MULTIPLEXER


def result_bits(value: Value) -> int:
    """The bits that a divider or root unit must find, one after the other."""
    return value.bits if value.kind is Kind.DIVIDE else value.width - 1


def bits_per_cycle(value: Value, logic_depth: float) -> int:
    width = value.arguments[2].width if value.kind is Kind.DIVIDE else value.width
    return min(max(int(logic_depth / adder(width)), 1), result_bits(value))
