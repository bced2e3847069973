"""A scheduled netlist as the body of a module."""

from collections import Counter
from collections.abc import Mapping
from typing import Protocol

from fixed_point.design import Design
from fixed_point.emit.rtl.bits import Bits, Literal, Operand, Wire
from fixed_point.emit.rtl.delays import is_free, needs_multiplier
from fixed_point.emit.rtl.modules import instance
from fixed_point.emit.rtl.operations import expression_for, is_rewiring, wire_width
from fixed_point.emit.rtl.schedule import Schedule, Unit
from fixed_point.emit.rtl.scope import FOR_EVER, Holder, Scope
from fixed_point.emit.rtl.units import IteratingUnit, Multiplier
from fixed_point.emit.sources import RtlProbe
from fixed_point.emit.text import origin_note
from fixed_point.graph import Graph, Named
from fixed_point.lowering.program import Kind, Value


class BlockModule(Protocol):
    name: str
    controls: list[Wire]
    """Those of clk, advance and stage that it takes."""
    inputs: list[Wire]
    outputs: list[Wire]
    datapath: "Datapath"


class Modules(Protocol):
    """Makes the other modules, as they are needed."""

    design: Design

    def block(self, graph: Graph) -> BlockModule: ...
    def table(self, table: Named) -> tuple[str, Wire, Wire]: ...
    def iterating(self, kind: Kind) -> str: ...


class Datapath:
    def __init__(
        self, modules: Modules, schedule: Schedule, scope: Scope, sources: Mapping[Named, Holder]
    ) -> None:
        self.probes: dict[int, RtlProbe] = {}
        self.multipliers = 0
        self._modules, self._schedule, self._scope = modules, schedule, scope
        self._netlist, self._sources = schedule.netlist, sources
        self._holders: dict[Value, Holder] = {}
        self._call_results: dict[Value, list[Wire]] = {}
        self._units: dict[Unit, Multiplier | IteratingUnit] = {}
        self._uses = Counter(each for value in self._netlist.owners for each in value.arguments)
        self._names = {  # Taken first, so that they keep the kernel's spelling.
            value: scope.namer.name(self._netlist.labels[value])
            for value in self._netlist.owners
            if value.kind is Kind.NAME
        }
        self._unwritten: dict[Value, str] = {}
        self._states_of = {value: state for state, value in self._netlist.updates.items()}
        for value in self._netlist.owners:
            self._add(value)
        for unit in self._units.values():
            scope.tail += unit.finish()

    def wire_of(self, value: Value, cycle: int) -> Wire:
        """A named value in a cycle, as wide as its format."""
        return self._scope.holder_in(self._holders[value], cycle).wire

    def _operand(self, value: Value, cycle: int) -> Operand:
        if value.kind is Kind.CONSTANT and value.name is not None and value.low:
            return Bits.of(self._constant(value))
        if value.low == value.high:
            return Literal(value.low)
        if is_rewiring(value):
            whole = self._operand(value.arguments[0], cycle)
            assert isinstance(whole, Bits)
            shift = whole.shifted_left if value.kind is Kind.SHIFT_LEFT else whole.shifted_right
            bits = shift(value.bits)
            assert isinstance(bits, Bits)
        else:
            bits = Bits.of(self.wire_of(value, cycle))
        return bits.narrowed(value.width, signed=value.signed)

    def _last_cycle(self, value: Value, cycle: int) -> float:
        """How long the operand that a cycle sees stays valid."""
        while is_rewiring(value):
            value = value.arguments[0]
        if value.low == value.high:
            return FOR_EVER
        return self._scope.holder_in(self._holders[value], cycle).last_cycle

    def _add(self, value: Value) -> None:
        if value.kind is Kind.SOURCE:
            self._holders[value] = self._sources[value.named]
        elif value.kind is Kind.CALL:
            self._call(value)
        elif value.kind is Kind.RESULT:
            wire = self._call_results[value.arguments[0]][value.origin.index]
            self._hold(value, wire, self._schedule.ready[value].cycle)
        elif value.kind is Kind.NAME:
            self._name(value)
        elif value.kind is not Kind.CONSTANT and not is_rewiring(value):
            self._operation(value)

    def _constant(self, value: Value) -> Wire:
        if value not in self._holders:
            name = self._scope.namer.name(value.named.name)
            wire = self._scope.wire(name, value.width, value.signed)
            fmt = self._modules.design.format_of(value.named)
            self._scope.head.append(
                f"localparam logic {wire.declaration} = {Literal(value.low).sized(wire.width)};"
                f"  // {float(value.named.values[0]):.7g} as {fmt}"
            )
            self._hold(value, wire, FOR_EVER)
        return self._holders[value].wire

    def _operation(self, value: Value) -> None:
        start, ready = self._schedule.start[value], self._schedule.ready[value].cycle
        operands = [self._operand(argument, start) for argument in value.arguments]
        owner = self._netlist.owners[value]
        if value.kind is Kind.LOOKUP:
            self._lookup(value, operands[0], ready)
            return
        if value in self._schedule.units:
            text = self._unit(self._schedule.units[value]).result_of(value, start, operands)
            width = value.width
        else:
            text, width = expression_for(value, operands), wire_width(value)
            self.multipliers += needs_multiplier(value)
        is_whole_of_owner = owner.arguments == (value,) and self._uses[value] == 1
        if is_whole_of_owner and value.width == self._modules.design.format_of(owner.named).width:
            self._unwritten[value] = text
            return
        wire = self._scope.wire(self._temporary(value), width, value.signed)
        self._scope.sections[ready].lines.append(f"wire {wire.declaration} = {text};")
        self._hold(
            value, wire, self._last_cycle(value.arguments[0], ready) if is_free(value) else ready
        )

    def _name(self, value: Value) -> None:
        (code,), cycle = value.arguments, self._schedule.ready[value].cycle
        fmt = self._modules.design.format_of(value.named)
        wire = self._scope.wire(self._names[value], fmt.width, fmt.signed)
        if code in self._unwritten:
            text, last_cycle = self._unwritten[code], float(cycle)
        else:
            text = self._operand(code, cycle).sized(wire.width)
            last_cycle = self._last_cycle(code, cycle)
        note = origin_note(fmt, value.location)
        self._scope.sections[cycle].lines.append(f"wire {wire.declaration} = {text};  // {note}")
        self._hold(value, wire, last_cycle)
        self.probes[self._netlist.columns[value]] = RtlProbe(wire.name, cycle + 1)

    def _hold(self, value: Value, wire: Wire, last_cycle: float) -> None:
        self._holders[value] = holder = Holder(wire, last_cycle, wire.name)
        state = self._states_of.get(value)
        if state is not None and last_cycle == self._schedule.write_cycle(state):
            # The state's own register is the first copy of its next value.
            register = self._sources[state].wire
            holder.copy = Holder(register, last_cycle + self._scope.interval, wire.name)

    def _lookup(self, value: Value, index: Operand, cycle: int) -> None:
        module, index_port, entry_port = self._modules.table(value.named)
        wire = self._scope.wire(self._temporary(value), entry_port.width, entry_port.signed)
        ports = {"index": index.sized(index_port.width), "entry": wire.name}
        name = self._scope.namer.numbered(f"{value.named.name}_read")
        self._scope.sections[cycle].lines += [f"wire {wire.declaration};"]
        self._scope.sections[cycle].lines += instance(module, name, ports)
        self._hold(value, wire, cycle)

    def _call(self, call: Value) -> None:
        scope, graph, start = self._scope, call.origin.block, self._schedule.start[call]
        block, lines = self._modules.block(graph), scope.sections[start].lines
        controls = {port.name: scope.control_for(port, start) for port in block.controls}
        self._call_results[call] = []
        for at in range(len(call.origin.instances())):
            name = scope.namer.name(f"{graph.name}_{call.origin.index + at}")
            arguments = zip(block.inputs, call.arguments[at * len(block.inputs) :], strict=False)
            ports = controls | {
                port.name: self.wire_of(each, start).read() for port, each in arguments
            }
            for port, signal in zip(block.outputs, graph.outputs, strict=True):
                wire = scope.wire(
                    scope.namer.name(f"{name}_{signal.name}"), port.width, port.signed
                )
                lines.append(f"wire {wire.declaration};")
                ports[port.name] = wire.name
                self._call_results[call].append(wire)
            lines += instance(block.name, name, ports)
            self.multipliers += block.datapath.multipliers
            first_column = self._netlist.columns[call] + at * len(graph.probes)
            for column, probe in block.datapath.probes.items():
                inside = RtlProbe(f"{name}.{probe.wire}", start + probe.cycle)
                self.probes[first_column + column] = inside

    def _unit(self, unit: Unit) -> Multiplier | IteratingUnit:
        if unit not in self._units:
            if unit.kind is Kind.MULTIPLY:
                self._units[unit] = Multiplier(self._scope, unit)
                self.multipliers += 1
            else:
                module = self._modules.iterating(unit.kind)
                self._units[unit] = IteratingUnit(self._scope, unit, module)
        return self._units[unit]

    def _temporary(self, value: Value) -> str:
        return self._scope.namer.numbered(f"{self._names[self._netlist.owners[value]]}_t")
