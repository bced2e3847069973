"""The values of one module, with the names that they take in it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from fixed_point.design import Design
from fixed_point.graph import Graph, Named, Role
from fixed_point.lowering.program import Kind, Routine, Value, next_serial, ordered_by_owner


@dataclass(eq=False)
class Netlist:
    graph: Graph
    results: tuple[Value, ...] = ()
    updates: Mapping[Named, Value] = field(default_factory=dict)
    labels: dict[Value, str] = field(default_factory=dict)
    """The wire that each name would like."""
    columns: dict[Value, int] = field(default_factory=dict)
    """The place in `graph.probes` of each name, and the first place of each call."""

    @cached_property
    def owners(self) -> dict[Value, Value]:
        """The values in order, each with the name that it leads to."""
        return ordered_by_owner([*self.results, *self.updates.values()])


def netlist_of(routine: Routine) -> Netlist:
    """With each block left as a call."""
    columns = {value: routine.graph.first_probe[value.origin] for value in routine.probed}
    labels = {value: _label(value) for value in routine.probed if value.kind is Kind.NAME}
    return Netlist(routine.graph, routine.results, routine.updates, labels, columns)


def flat_netlist(design: Design) -> Netlist:
    """With every instance of a block written out, so that they all can share operators."""
    program, netlist = design.program, Netlist(design.graph)

    def copy(
        routine: Routine, given: Mapping[Named, Value], prefix: str, first_column: int
    ) -> dict[Value, Value]:
        copies: dict[Value, Value] = {}
        returned: dict[Value, list[Value]] = {}
        for value in routine.needed():
            if value.kind is Kind.SOURCE:
                copies[value] = given.get(value.named, value)
            elif value.kind is Kind.RESULT:
                copies[value] = returned[value.arguments[0]][value.origin.index]
            elif value.kind is Kind.CALL:
                column = first_column + routine.graph.first_probe[value.origin]
                returned[value] = call(
                    value, [copies[each] for each in value.arguments], prefix, column
                )
            else:
                arguments = tuple(copies[argument] for argument in value.arguments)
                copies[value] = replace(value, arguments=arguments, serial=next_serial())
                if value.kind is Kind.NAME:
                    column = first_column + routine.graph.first_probe[value.origin]
                    netlist.labels[copies[value]] = prefix + _label(value)
                    netlist.columns[copies[value]] = column
        return copies

    def call(value: Value, arguments: list[Value], prefix: str, column: int) -> list[Value]:
        block, results = value.origin.block, []
        for argument in arguments:  # The block was lowered for any input in these formats.
            fmt = design.format_of(argument.named)
            argument.low, argument.high = fmt.min_code, fmt.max_code
        size = len(block.inputs)
        for instance in range(len(arguments) // size):
            given = dict(zip(block.inputs, arguments[instance * size :], strict=False))
            label = f"{prefix}{block.name}_{value.origin.index + instance}_"
            copies = copy(
                program.blocks[block], given, label, column + instance * len(block.probes)
            )
            results += [copies[result] for result in program.blocks[block].results]
        return results

    copies = copy(program.top, {}, "", 0)
    netlist.results = tuple(copies[result] for result in program.top.results)
    netlist.updates = {state: copies[value] for state, value in program.top.updates.items()}
    return netlist


def _label(name: Value) -> str:
    return name.named.name + ("_next" if name.named.role is Role.STATE else "")
