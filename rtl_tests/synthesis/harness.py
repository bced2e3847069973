"""Wraps a module so that it needs three pins, however wide its streams are."""

from fixed_point.emit.sources import Bus, RtlSource

_CONTROL_BITS = 4
_BITS_FOLDED_PER_LUT = 3

_TEXT = """\
// Every input of {top} comes from a register and every output reaches the pin, so synthesis
// removes nothing and all paths are timed. It is for measuring, and computes nothing of use.
module {name} (
    input  wire  clk,
    input  wire  serial_in,
    output logic serial_out
);
    logic [{last_source}:0] source;
    always_ff @(posedge clk) source <= {{source[{last_source} - 1:0], serial_in}};

    wire [{last_output}:0] m_axis_tdata;
    wire s_axis_tready, m_axis_tvalid, parameter_ready;
    (* keep_hierarchy *) {top} measured (
        .clk(clk),
        .rst(source[0]),
        .s_axis_tvalid(source[1]),
        .m_axis_tready(source[2]),
        .s_axis_tdata({{{input_data}}}),{parameter_ports}
        .s_axis_tready(s_axis_tready),
        .m_axis_tvalid(m_axis_tvalid),
        .m_axis_tdata(m_axis_tdata)
    );{no_parameters}

    wire [3 * {folds} - 1:0] results = {{{results}}};
    logic [{folds} - 1:0] folded;
    always_ff @(posedge clk) begin
        folded <= (folded << 1) ^ results[0+:{folds}] ^ results[{folds}+:{folds}]
            ^ results[2 * {folds}+:{folds}];
        serial_out <= folded[{folds} - 1];
    end
endmodule
"""


def harness_name(rtl: RtlSource) -> str:
    return f"{rtl.top}__harness"


def harness_text(rtl: RtlSource) -> str:
    address_bits, data_bits = rtl.parameter_address_bits, rtl.parameter_data_bits
    parameter_ports = (
        ".parameter_valid(source[3])",
        f".parameter_address(source[{_CONTROL_BITS}+:{address_bits}])",
        f".parameter_data(source[{_CONTROL_BITS + address_bits}+:{data_bits}])",
        ".parameter_ready(parameter_ready)",
    )
    results = [f"m_axis_tdata[{each.offset}+:{each.format.width}]" for each in rtl.outputs.fields]
    results += ["s_axis_tready", "m_axis_tvalid", "parameter_ready"]
    folds = -(-(_used_bits(rtl.outputs) + 3) // _BITS_FOLDED_PER_LUT)
    return _TEXT.format(
        name=harness_name(rtl),
        top=rtl.top,
        last_source=_CONTROL_BITS + max(_used_bits(rtl.inputs), address_bits + data_bits) - 1,
        last_output=rtl.outputs.width - 1,
        input_data=", ".join(reversed(_input_parts(rtl.inputs))),
        parameter_ports="".join(f"\n        {port}," for port in parameter_ports if address_bits),
        no_parameters="" if address_bits else "\n    assign parameter_ready = 1'b0;",
        results=", ".join(results),
        folds=folds,
    )


def _input_parts(bus: Bus) -> list[str]:
    """From the low end up. Padding takes no register."""
    parts, start = [], _CONTROL_BITS
    stops = [*(field.offset for field in bus.fields[1:]), bus.width]
    for field, stop in zip(bus.fields, stops, strict=True):
        parts.append(f"source[{start}+:{field.format.width}]")
        start += field.format.width
        if padding := stop - field.offset - field.format.width:
            parts.append(f"{padding}'d0")
    return parts


def _used_bits(bus: Bus) -> int:
    return sum(field.format.width for field in bus.fields)
