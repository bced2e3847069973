"""The top module: the stream ports, parameters and states around the datapath."""

from collections.abc import Iterator, Sequence

from bittrue_support import InputError
from fixed_point.design import Design
from fixed_point.emit.rtl.bits import Literal, Wire
from fixed_point.emit.rtl.datapath import Datapath
from fixed_point.emit.rtl.delays import DEFAULT_LOGIC_DEPTH
from fixed_point.emit.rtl.hierarchy import Hierarchy
from fixed_point.emit.rtl.modules import indented, module_text
from fixed_point.emit.rtl.netlist import flat_netlist, netlist_of
from fixed_point.emit.rtl.schedule import Schedule, Scheduler
from fixed_point.emit.rtl.scope import FOR_EVER, Holder, Scope
from fixed_point.emit.sources import Bus, Field, RtlSource
from fixed_point.emit.text import as_comment, range_note, with_notes
from fixed_point.graph import Named
from fixed_point.lowering.program import width_of

_OUTPUT_STAGE = """\
always_ff @(posedge clk) begin
    if (!m_axis_tvalid || m_axis_tready) begin
        m_axis_tvalid <= spare_valid || has_result;
        if (spare_valid || has_result) m_axis_tdata <= spare_valid ? spare_data : result_data;
        spare_valid <= 1'b0;
    end else if (has_result) begin
        spare_data <= result_data;
        spare_valid <= 1'b1;
    end
    if (rst) begin
        m_axis_tvalid <= 1'b0;
        spare_valid <= 1'b0;
    end
end"""


def emit_rtl(
    design: Design, multipliers: int | None = None, *, logic_depth: float = DEFAULT_LOGIC_DEPTH
) -> RtlSource:
    """The `parallel` architecture, or given a number of multipliers, the `shared` one.

    `logic_depth` is the logic allowed between registers, counted in 32-bit adders. Less gives a
    faster clock and more cycles. No option changes a bit of the result.
    """
    if multipliers is not None and multipliers < 1:
        raise InputError(f"the shared architecture needs at least 1 multiplier, not {multipliers}")
    if not 0 < logic_depth <= 1000:
        raise InputError(f"the logic depth must be above 0 and at most 1000, not {logic_depth}")
    scheduler = Scheduler(logic_depth, multipliers)
    if multipliers is None:
        for routine in design.program.blocks.values():
            scheduler.add_block(netlist_of(routine))
        schedule = scheduler.pipelined(netlist_of(design.program.top))
    else:
        schedule = scheduler.shared(flat_netlist(design))
    hierarchy = Hierarchy(design, scheduler.blocks, schedule.interval)
    return _Top(hierarchy, schedule, "parallel" if multipliers is None else "shared").source()


class _Top:
    def __init__(self, hierarchy: Hierarchy, schedule: Schedule, architecture: str) -> None:
        self._hierarchy, self._schedule, self._architecture = hierarchy, schedule, architecture
        self._design, self._graph = hierarchy.design, hierarchy.design.graph
        self._scope = Scope(hierarchy.namer(), schedule.last_cycle, schedule.interval)
        self._inputs, self._outputs = self._bus(self._graph.inputs), self._bus(self._graph.outputs)
        self._input_data = self._scope.wire("s_axis_tdata", self._inputs.width)
        self._sources: dict[Named, Holder] = {}
        widths = [self._design.format_of(each).width for each in self._graph.parameters]
        self._address_bits = width_of(0, len(widths) - 1) if widths else 0
        self._data_bits = max(widths, default=0)

    def source(self) -> RtlSource:
        scope, top = self._scope, self._hierarchy.top
        scope.head += [*self._control(), *self._input_registers(), *self._parameters()]
        scope.head += self._state_registers()
        datapath = Datapath(self._hierarchy, self._schedule, scope, self._sources)
        self._write_states(datapath)
        scope.tail += self._output(datapath)
        body = scope.body() + scope.sink(scope.stage)
        text = module_text(top, list(self._comment(datapath)), self._ports(), indented(body))
        return RtlSource(
            top,
            {**self._hierarchy.files, f"{top}.sv": text},
            self._inputs,
            self._outputs,
            self._address_bits,
            self._data_bits,
            latency_cycles=self._latency_cycles,
            cycles_per_step=self._schedule.interval,
            multipliers=datapath.multipliers,
            probes=tuple(datapath.probes.get(at) for at in range(len(self._graph.probes))),
        )

    @property
    def _latency_cycles(self) -> int:
        return self._schedule.output_cycle + 2

    def _bus(self, signals: Sequence[Named]) -> Bus:
        fields, offset = [], 0
        for signal in signals:
            fields.append(Field(signal.name, offset, self._design.format_of(signal)))
            offset += _whole_bytes(fields[-1].format.width)
        return Bus(tuple(fields), offset)

    def _comment(self, datapath: Datapath) -> Iterator[str]:
        summary = as_comment(self._graph.summary)
        yield f"Kernel {self._graph.name}{': ' if summary else ''}{summary}"
        yield ""
        yield f"Architecture: {self._architecture}. Multipliers: {datapath.multipliers}."
        yield f"Latency: {self._latency_cycles} cycles. Cycles per step: {self._schedule.interval}."
        yield "s16f15 is signed, 16 bits wide, with 15 fraction bits: value = code / 2^15."
        yield "Results round half up and saturate unless their format says otherwise."
        yield "x_t1 is an exact value on the way to x, and x_c5 keeps x from cycle 5 on."
        for name, bus in (("s_axis_tdata", self._inputs), ("m_axis_tdata", self._outputs)):
            yield ""
            yield from with_notes(
                (
                    (
                        f"{name}[{each.offset}+:{each.format.width}]",
                        f"{each.name}, {range_note(each.format)}",
                    )
                    for each in bus.fields
                ),
                "",
            )

    def _ports(self) -> list[tuple[str, str]]:
        ports = [
            ("input  wire clk", ""),
            ("input  wire rst", "Synchronous. Restores the states and parameters."),
            (f"input  wire {self._input_data.declaration}", ""),
            ("input  wire s_axis_tvalid", ""),
            ("output wire s_axis_tready", ""),
            (f"output logic [{self._outputs.width - 1}:0] m_axis_tdata", ""),
            ("output logic m_axis_tvalid", ""),
            ("input  wire m_axis_tready", ""),
        ]
        if self._graph.parameters:
            ports += [
                (f"input  wire [{self._address_bits - 1}:0] parameter_address", ""),
                (f"input  wire [{self._data_bits - 1}:0] parameter_data", ""),
                ("input  wire parameter_valid", "Holds up new steps until the write is taken."),
                ("output wire parameter_ready", "Set when no step is being computed."),
            ]
        return ports

    def _control(self) -> Iterator[str]:
        stage, interval = self._scope.stage, self._schedule.interval
        obstacles = [
            "rst",
            *["busy"] * (interval > 1),
            *["parameter_valid"] * bool(self._data_bits),
        ]
        yield "// stage[n] is set while a step is in cycle n. All stop while the output is full."
        yield from [f"logic {stage.declaration};", "logic spare_valid;"]
        yield "wire advance = !spare_valid;"
        yield "wire takes_input = s_axis_tvalid && s_axis_tready;"
        older = f"{stage.read(stage.width - 2)}, " if stage.width > 1 else ""
        yield "always_ff @(posedge clk) if (rst) stage <= '0;"
        yield f"else if (advance) stage <= {{{older}takes_input}};"
        if interval > 1:
            yield "logic busy;"
            yield "always_ff @(posedge clk) if (rst) busy <= 1'b0;"
            yield f"else if (advance) busy <= takes_input || (busy && !{stage.bit(interval - 2)});"
        yield f"assign s_axis_tready = advance && {' && '.join(f'!{each}' for each in obstacles)};"

    def _register(self, signal: Named, last_cycle: float) -> Wire:
        fmt = self._design.format_of(signal)
        wire = self._scope.wire(self._scope.namer.name(signal.name), fmt.width, fmt.signed)
        self._sources[signal] = Holder(wire, last_cycle, wire.name)
        return wire

    def _initial(self, signal: Named) -> str:
        wire = self._sources[signal].wire
        code = Literal(self._design.codes_of(signal)[0]).sized(wire.width).strip("()")
        return f"{wire.name} <= {code};"

    def _input_registers(self) -> Iterator[str]:
        wires = [self._register(each, self._schedule.interval - 1) for each in self._graph.inputs]
        yield from ["", "// Inputs", *(f"logic {wire.declaration};" for wire in wires)]
        yield "always_ff @(posedge clk) if (takes_input) begin"
        for wire, field in zip(wires, self._inputs.fields, strict=True):
            bits = self._input_data.read(field.offset + wire.width - 1, field.offset)
            yield f"    {wire.name} <= {bits};"
        yield "end"

    def _parameters(self) -> Iterator[str]:
        parameters, stage = self._graph.parameters, self._scope.stage
        if not parameters:
            return
        wires = [self._register(parameter, FOR_EVER) for parameter in parameters]
        yield from ["", "// Parameters"]
        for wire, parameter in zip(wires, parameters, strict=True):
            yield f"logic {wire.declaration};  // {range_note(self._design.format_of(parameter))}"
        interval = self._schedule.interval
        late = f"(|{stage.read(stage.width - 1, interval - 1)})"
        yield f"assign parameter_ready = !rst && {'!busy && ' * (interval > 1)}!{late};"
        yield "always_ff @(posedge clk) if (rst) begin"
        yield from (f"    {self._initial(parameter)}" for parameter in parameters)
        yield "end else if (parameter_valid && parameter_ready) begin"
        for address, wire in enumerate(wires):
            chosen = f"parameter_address == {self._address_bits}'d{address}"
            yield f"    if ({chosen}) {wire.name} <= parameter_data[{wire.width - 1}:0];"
        yield "end"

    def _state_registers(self) -> Iterator[str]:
        yield from ["", "// States"] if self._graph.states else []
        for state in self._graph.states:
            wire = self._register(state, self._schedule.write_cycle(state))
            yield f"logic {wire.declaration};  // {range_note(self._design.format_of(state))}"
        yield ""

    def _write_states(self, datapath: Datapath) -> None:
        for state, value in self._schedule.netlist.updates.items():
            cycle = self._schedule.write_cycle(state)
            write = f"{self._sources[state].wire.name} <= {datapath.wire_of(value, cycle).read()};"
            self._scope.sections[cycle].resets.append(self._initial(state))
            self._scope.sections[cycle].state_writes.append(write)

    def _output(self, datapath: Datapath) -> Iterator[str]:
        cycle, parts = self._schedule.output_cycle, []
        for result in self._schedule.netlist.results:
            wire = datapath.wire_of(result, cycle)
            padding = _whole_bytes(wire.width) - wire.width
            parts += [wire.read(), *[f"{padding}'d0"] * (padding > 0)]
        size = f"[{self._outputs.width - 1}:0]"
        yield from [
            "",
            "// The spare register takes the result that is in flight when tready falls.",
        ]
        yield f"wire {size} result_data = {{{', '.join(reversed(parts))}}};"
        yield f"wire has_result = advance && {self._scope.stage.bit(cycle)};"
        yield f"logic {size} spare_data;"
        yield from _OUTPUT_STAGE.splitlines()


def _whole_bytes(bits: int) -> int:
    return -(-bits // 8) * 8
