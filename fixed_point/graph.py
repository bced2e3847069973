"""The dataflow graph of one step. It holds names and exact arithmetic, and no formats."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import Enum, StrEnum, auto
from fractions import Fraction
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import NamedTuple, Self

from bittrue_support import InputError
from fixed_point.formats.format import Exact, Format


class Location(NamedTuple):
    file: str
    line: int

    def brief(self) -> str:
        return f"{Path(self.file).name}:{self.line}"


class KernelError(InputError):
    """A mistake in a kernel, or a format that does not suit it."""

    @classmethod
    def from_source(cls, location: Location, cause: str) -> Self:
        file = Path(location.file)
        shown = file.relative_to(Path.cwd()) if file.is_relative_to(Path.cwd()) else file
        return cls.at(shown, location.line, cause)


class Role(StrEnum):
    INPUT = "input"
    PARAMETER = "parameter"
    CONSTANT = "constant"
    TABLE = "table"
    STATE = "state"
    SIGNAL = "signal"
    OUTPUT = "output"


def split_indices(name: str) -> tuple[str, str]:
    """ "p_0_1" gives "p" and "_0_1"."""
    family = re.sub(r"(_\d+)+$", "", name)
    return family, name[len(family) :]


@dataclass(frozen=True, eq=False)
class Named:
    """A value with a name, and so with a format."""

    name: str
    """Unique within one graph."""
    key: str
    """Its row in the formats table and in reports. The instances of a block share their keys."""
    role: Role
    location: Location
    values: tuple[Exact, ...] = ()
    """The constant, the default, the initial value, or a table's entries."""
    default_format: "Format | Named | None" = None
    """What holds where the formats table is silent: a format, or another signal's."""


class Op(Enum):
    LEAF = auto()  # The present value of an input, parameter, constant or state.
    LITERAL = auto()
    ADD = auto()
    SUBTRACT = auto()
    MULTIPLY = auto()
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
    FLOOR = auto()
    MODULO = auto()  # Into [0, number).
    WRAP = auto()  # Into [-number / 2, number / 2).
    LOOKUP = auto()
    APPROXIMATE = auto()  # The first argument, except that float computes `function` of the rest.
    QUANTISE = auto()
    DIVIDE = auto()
    ROOT = auto()
    CALL = auto()  # Instances of `block`; the arguments are all of each one's inputs in turn.
    RESULT = auto()  # Output `index` of a call, counting through the instances.


NAMING_OPS = (Op.QUANTISE, Op.DIVIDE, Op.ROOT)
_serial_numbers = count()


@dataclass(eq=False, repr=False, slots=True)
class Node:
    op: Op
    arguments: tuple["Node", ...]
    location: Location
    name: Named | None = None
    number: Fraction = Fraction(0)
    function: str = ""
    index: int = 0
    callee: "Graph | None" = None
    serial: int = field(default_factory=lambda: next(_serial_numbers))

    @property
    def named(self) -> Named:
        assert self.name is not None
        return self.name

    @property
    def block(self) -> "Graph":
        assert self.callee is not None
        return self.callee

    @property
    def period(self) -> Fraction | None:
        """The period of a value that comes straight from `wrap` or `%`."""
        source = self.periodic_source()
        return source.number if source.op in (Op.WRAP, Op.MODULO) else None

    def periodic_source(self) -> "Node":
        """The operation that gives this value, seen through casts and block outputs."""
        node = self
        while node.op in (Op.QUANTISE, Op.RESULT, Op.APPROXIMATE):
            source = node.arguments[0]
            if node.op is Op.RESULT:
                source = source.block.results[node.index % len(source.block.results)]
            node = source
        return node

    def instances(self) -> list[tuple["Node", ...]]:
        """The arguments of a call, instance by instance."""
        size = len(self.block.inputs)
        return [self.arguments[at : at + size] for at in range(0, len(self.arguments), size)]


@dataclass(frozen=True)
class Port:
    """An input, output or parameter as the kernel declared it: a scalar or an array."""

    name: str
    shape: tuple[int, ...]
    elements: tuple[Named, ...]


class Probe(NamedTuple):
    """A place where a step rounds, such as "innovation_v" or "lane[3].error"."""

    path: str
    signal: Named


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """A kernel or block. A block's states and parameters are passed in and out by its caller."""

    name: str
    summary: str
    input_ports: tuple[Port, ...]
    parameter_ports: tuple[Port, ...]
    output_ports: tuple[Port, ...]
    results: tuple[Node, ...]
    """The node of each output."""
    updates: Mapping[Named, Node]
    """The next value of each state."""
    nodes: tuple[Node, ...]
    """All that the outputs depend on, each after its arguments."""

    @cached_property
    def inputs(self) -> tuple[Named, ...]:
        return _elements(self.input_ports)

    @cached_property
    def parameters(self) -> tuple[Named, ...]:
        return _elements(self.parameter_ports)

    @cached_property
    def outputs(self) -> tuple[Named, ...]:
        return _elements(self.output_ports)

    @cached_property
    def states(self) -> tuple[Named, ...]:
        return tuple(self.updates)

    @cached_property
    def blocks(self) -> tuple["Graph", ...]:
        """Every block used at any depth, each after those that it calls."""
        called = (node.block for node in self.nodes if node.op is Op.CALL)
        return tuple(dict.fromkeys(each for block in called for each in (*block.blocks, block)))

    @cached_property
    def signals(self) -> dict[str, Named]:
        """All that needs a format, by key, in the order of evaluation."""
        found: dict[str, Named] = {}
        for named in (*self.inputs, *self.parameters, *self._named_in_order()):
            found.setdefault(named.key, named)
        return found

    @cached_property
    def naming_nodes(self) -> dict[str, Node]:
        """A node that rounds into each key, in this graph or its blocks."""
        nodes = (node for graph in (self, *self.blocks) for node in graph.nodes)
        return {node.named.key: node for node in nodes if node.op in NAMING_OPS}

    @cached_property
    def periods(self) -> dict[str, Fraction]:
        """The period of each key whose every value comes straight from `wrap` or `%`."""
        found: dict[str, set[Fraction | None]] = {}
        for graph in (self, *self.blocks):
            for node in graph.nodes:
                if node.op in NAMING_OPS:
                    found.setdefault(node.named.key, set()).add(node.period)
        only = {key: periods.pop() for key, periods in found.items() if len(periods) == 1}
        return {key: period for key, period in only.items() if period}

    @cached_property
    def angle_periods(self) -> dict[str, float]:
        """`periods`, and those of outputs that give an angle in another unit, such as degrees."""
        found = {key: float(period) for key, period in self.periods.items()}
        for node in self.results:
            if node.op is Op.QUANTISE and (product := node.arguments[0]).op is Op.MULTIPLY:
                for angle, scale in (product.arguments, product.arguments[::-1]):
                    is_constant = scale.op is Op.LEAF and scale.named.role is Role.CONSTANT
                    size = scale.named.values[0] if is_constant else scale.number
                    if angle.period and (is_constant or scale.op is Op.LITERAL):
                        found[node.named.key] = abs(float(angle.period * size))
        return found

    @cached_property
    def probes(self) -> tuple[Probe, ...]:
        """The columns of a trace, in the order of evaluation."""
        probes: list[Probe] = []
        for node in self.nodes:
            if node.op in NAMING_OPS:
                probes.append(Probe(node.named.name, node.named))
            elif node.op is Op.CALL:
                for instance in range(node.index, node.index + len(node.instances())):
                    prefix = f"{node.block.name}[{instance}]."
                    probes += [Probe(prefix + path, named) for path, named in node.block.probes]
        return tuple(probes)

    @cached_property
    def first_probe(self) -> dict[Node, int]:
        """The trace column of each naming node, and the first column of each call."""
        columns, column = {}, 0
        for node in self.nodes:
            if node.op in NAMING_OPS or node.op is Op.CALL:
                columns[node] = column
                is_call = node.op is Op.CALL
                column += len(node.instances()) * len(node.block.probes) if is_call else 1
        return columns

    def _named_in_order(self) -> Iterator[Named]:
        for node in self.nodes:
            if node.op is Op.CALL:
                yield from node.block.signals.values()
            elif node.name is not None:
                yield node.name


def _elements(ports: tuple[Port, ...]) -> tuple[Named, ...]:
    return tuple(element for port in ports for element in port.elements)
