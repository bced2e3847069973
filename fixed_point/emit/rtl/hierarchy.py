"""The modules below the top: one for each block, table and kind of iterating unit in use."""

from collections.abc import Mapping

from fixed_point.design import Design
from fixed_point.emit.rtl.bits import Wire
from fixed_point.emit.rtl.datapath import Datapath
from fixed_point.emit.rtl.modules import (
    divider_module,
    indented,
    module_text,
    root_module,
    table_module,
)
from fixed_point.emit.rtl.schedule import Schedule
from fixed_point.emit.rtl.scope import Holder, Scope
from fixed_point.emit.text import Namer, as_comment, origin_note, table_name
from fixed_point.graph import Graph, Named
from fixed_point.lowering.program import Kind, width_of

OWN_NAMES = (
    *("clk", "rst", "advance", "stage", "unused_bits", "busy", "takes_input", "has_result"),
    *("result_data", "spare_data", "spare_valid"),
    *(f"{side}_axis_t{part}" for side in "sm" for part in ("data", "valid", "ready")),
    *(f"parameter_{part}" for part in ("address", "data", "valid", "ready")),
)


class Hierarchy:
    def __init__(self, design: Design, blocks: Mapping[Graph, Schedule], interval: int) -> None:
        self.design, self.interval = design, interval
        self._module_names = Namer(OWN_NAMES)
        self.top = self._module_names.name(design.name)
        self.files: dict[str, str] = {}
        self._schedules = blocks
        self._blocks: dict[Graph, Block] = {}
        self._tables: dict[Named, tuple[str, Wire, Wire]] = {}
        self._iterating: dict[Kind, str] = {}

    def namer(self) -> Namer:
        return Namer([*OWN_NAMES, self.top])

    def block(self, graph: Graph) -> "Block":
        if graph not in self._blocks:
            name = self._module_name(graph.name)
            self._blocks[graph] = Block(self, name, self._schedules[graph])
            self.files[f"{name}.sv"] = self._blocks[graph].text
        return self._blocks[graph]

    def table(self, table: Named) -> tuple[str, Wire, Wire]:
        if table not in self._tables:
            name, codes = self._module_name(table_name(table)), self.design.codes_of(table)
            index = Wire("index", width_of(0, len(codes) - 1))
            entry = Wire("entry", width_of(min(codes), max(codes)), min(codes) < 0)
            note = (
                f"Table {table.name}: {origin_note(self.design.format_of(table), table.location)}"
            )
            self.files[f"{name}.sv"] = table_module(name, note, index, entry, codes)
            self._tables[table] = name, index, entry
        return self._tables[table]

    def iterating(self, kind: Kind) -> str:
        if kind not in self._iterating:
            divides = kind is Kind.DIVIDE
            name = self._iterating[kind] = self._module_name("divider" if divides else "root")
            self.files[f"{name}.sv"] = divider_module(name) if divides else root_module(name)
        return self._iterating[kind]

    def _module_name(self, part: str) -> str:
        return self._module_names.name(f"{self.top}_{part}")


class Block:
    def __init__(self, hierarchy: Hierarchy, name: str, schedule: Schedule) -> None:
        self.name = name
        graph, results = schedule.netlist.graph, schedule.netlist.results
        scope = Scope(hierarchy.namer(), schedule.last_cycle, hierarchy.interval)
        format_of = hierarchy.design.format_of

        def port(signal: Named, suffix: str) -> Wire:
            fmt = format_of(signal)
            return Wire(scope.namer.name(signal.name + suffix), fmt.width, fmt.signed)

        self.inputs = [port(signal, "") for signal in graph.inputs]
        self.outputs = [port(signal, "_out") for signal in graph.outputs]
        given = dict(zip(graph.inputs, self.inputs, strict=True))
        sources = {signal: Holder(wire, 0, wire.name) for signal, wire in given.items()}
        self.datapath = Datapath(hierarchy, schedule, scope, sources)

        ports = [
            (f"input  wire {wire.declaration}", str(format_of(each)))
            for each, wire in given.items()
        ]
        scope.tail.append("")
        for wire, result in zip(self.outputs, results, strict=True):
            cycle = schedule.ready[result].cycle
            scope.tail.append(
                f"assign {wire.name} = {self.datapath.wire_of(result, cycle).read()};"
            )
            ports.append(
                (f"output wire {wire.declaration}", f"{format_of(result.named)}, in cycle {cycle}")
            )
        body = scope.body()
        self.controls = [wire for wire in (scope.clock, scope.advance, scope.stage) if wire.is_read]
        body += scope.sink(*self.controls, *self.inputs)
        comment = [
            f"Block {graph.name}{': ' if graph.summary else ''}{as_comment(graph.summary)}",
            "It reads its inputs in cycle 0, and stage[n] is set while a step is in cycle n.",
        ]
        controls = [(f"input  wire {wire.declaration}", "") for wire in self.controls]
        self.text = module_text(name, comment, controls + ports, indented(body))
