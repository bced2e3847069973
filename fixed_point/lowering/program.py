"""A step as operations on integers. Binary points are gone, and every range is proven."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import count

from fixed_point.formats.format import Rounding
from fixed_point.graph import Graph, Location, Named, Node

MAX_EXACT_BITS = 128


class Kind(Enum):
    SOURCE = auto()  # An input, parameter or state.
    CONSTANT = auto()
    ADD = auto()
    SUBTRACT = auto()
    MULTIPLY = auto()
    SHIFT_LEFT = auto()  # By `bits`.
    ROUND = auto()  # Drops `bits` low bits.
    SATURATE = auto()  # To `limits`.
    WRAP = auto()  # To `limits`, which span `bits` bits.
    LESS = auto()
    LESS_EQUAL = auto()
    EQUAL = auto()
    NOT_EQUAL = auto()
    AND = auto()
    OR = auto()
    NOT = auto()
    SELECT = auto()
    MINIMUM = auto()
    MAXIMUM = auto()
    ABSOLUTE = auto()
    LOOKUP = auto()  # The index is within the table.
    # (upper, lower, divisor): twice the quotient of upper * 2 ** bits + lower, plus 1 if there is
    # a remainder. Any value in range, unless upper < divisor.
    DIVIDE = auto()
    # Twice the root of argument * 2 ** bits, plus 1 if there is a remainder.
    ROOT = auto()
    NAME = auto()
    CALL = auto()
    RESULT = auto()


COMPARISONS = (Kind.LESS, Kind.LESS_EQUAL, Kind.EQUAL, Kind.NOT_EQUAL)
_ANCHORS = (Kind.SOURCE, Kind.NAME, Kind.CALL, Kind.RESULT)
next_serial = count().__next__


def width_of(low: int, high: int) -> int:
    """The bits that hold a range: unsigned if it has no negative number."""
    if low >= 0:
        return max(high.bit_length(), 1)
    return max((~low).bit_length(), max(high, 0).bit_length()) + 1


@dataclass(eq=False, repr=False, slots=True)
class Value:
    kind: Kind
    arguments: tuple["Value", ...]
    low: int
    high: int
    location: Location
    bits: int = 0
    rounding: Rounding = Rounding.FLOOR
    limits: tuple[int, int] = (0, 0)
    name: Named | None = None
    node: Node | None = None
    """The graph's node, for a name, a call and a result."""
    alarms: tuple["Value", ...] = ()
    """For a name: whether it overflowed, and whether it was undefined. Only counting uses them."""
    serial: int = field(default_factory=next_serial)

    @property
    def width(self) -> int:
        return width_of(self.low, self.high)

    @property
    def signed(self) -> bool:
        return self.low < 0

    @property
    def named(self) -> Named:
        assert self.name is not None
        return self.name

    @property
    def origin(self) -> Node:
        assert self.node is not None
        return self.node

    def is_always(self, number: int) -> bool:
        return self.low == self.high == number


@dataclass(frozen=True, eq=False)
class Routine:
    """The kernel, or one of its blocks."""

    graph: Graph
    results: tuple[Value, ...]
    updates: Mapping[Named, Value]
    probed: tuple[Value, ...]
    """Every name and call, needed by the results or not."""

    def needed(self, *, with_alarms: bool = False) -> dict[Value, Value]:
        """The values to compute, in order, each with the first name or call that it leads to."""
        roots = [*self.results, *self.updates.values(), *(self.probed if with_alarms else ())]
        return ordered_by_owner(roots, with_alarms=with_alarms)


@dataclass(frozen=True, eq=False)
class Program:
    top: Routine
    blocks: Mapping[Graph, Routine]
    """Each comes after those that it calls."""


def ordered_by_owner(roots: Iterable[Value], *, with_alarms: bool = False) -> dict[Value, Value]:
    def operands(value: Value) -> tuple[Value, ...]:
        return value.arguments + value.alarms if with_alarms else value.arguments

    found: set[Value] = set()
    waiting = list(roots)
    while waiting:
        if (value := waiting.pop()) not in found:
            found.add(value)
            waiting += operands(value)
    owners: dict[Value, Value] = {}
    for value in sorted(found, key=lambda each: -each.serial):
        if value.kind in _ANCHORS or value not in owners:
            owners[value] = value
        for operand in operands(value):
            if operand not in owners or owners[value].serial < owners[operand].serial:
                owners[operand] = owners[value]
    order = sorted(found, key=lambda each: (owners[each].serial, each.serial))
    return {value: owners[value] for value in order}
