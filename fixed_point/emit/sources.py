"""What the emitters give: the files, and what a harness must know to drive them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from fixed_point.formats.format import Format


@dataclass(frozen=True)
class CSource:
    """`NAME.h` and `NAME.c`, where NAME is `prefix`. The header declares:

    NAME_state_t, NAME_parameters_t, NAME_inputs_t, NAME_outputs_t
    extern const NAME_parameters_t NAME_default_parameters;
    void NAME_init(NAME_state_t *state);
    void NAME_step(NAME_state_t *state, const NAME_parameters_t *parameters,
                   const NAME_inputs_t *in, NAME_outputs_t *out);

    A member holds a code in an 8, 16, 32 or 64-bit type, the least that fits its format.
    The caller keeps inputs and parameters within their widths.
    """

    prefix: str
    files: Mapping[str, str]
    input_members: tuple[str, ...]
    """The member for each of `graph.inputs`, such as "current_a" or "sample[3]"."""
    output_members: tuple[str, ...]
    parameter_members: tuple[str, ...]


@dataclass(frozen=True)
class Field:
    """A signal's place in `tdata`. It starts on a byte, and the bits up to the next are padding."""

    name: str
    offset: int
    format: Format


@dataclass(frozen=True)
class Bus:
    """The layout of a `tdata`. Padding is ignored on the way in, and zero on the way out."""

    fields: tuple[Field, ...]
    width: int

    def pack(self, codes: Sequence[int]) -> int:
        pairs = zip(self.fields, codes, strict=True)
        return sum(field.format.to_bits(code) << field.offset for field, code in pairs)

    def unpack(self, word: int) -> list[int]:
        return [field.format.from_bits(word >> field.offset) for field in self.fields]


@dataclass(frozen=True)
class RtlProbe:
    """Where and when one of `graph.probes` shows in the RTL, if the output is never held up."""

    wire: str
    """Below the top module, such as "innovation_v" or "lane_3.error". As wide as its format."""
    cycle: int
    """Rising edges after the one that takes the step's input. Read the wire just before it."""


@dataclass(frozen=True)
class RtlSource:
    """SystemVerilog, a module to a file. The top module has these ports:

    clk, rst (synchronous, active high; restores states and parameters, drops steps in flight)
    s_axis_tdata, s_axis_tvalid, s_axis_tready
    m_axis_tdata, m_axis_tvalid, m_axis_tready
    parameter_address, parameter_data, parameter_valid, parameter_ready (if it has parameters)

    The address is an index into `graph.parameters`, and the code is in the low bits of the data.
    A write waits until the steps already taken are computed, and holds up new ones meanwhile.
    """

    top: str
    files: Mapping[str, str]
    inputs: Bus
    outputs: Bus
    parameter_address_bits: int
    """Zero without parameters."""
    parameter_data_bits: int
    latency_cycles: int
    """From the edge that takes an input to the edge at which its output can first be taken."""
    cycles_per_step: int
    """Between inputs taken, when neither side holds the stream up."""
    multipliers: int
    probes: tuple[RtlProbe | None, ...]
    """For each of `graph.probes`. None where the formats make the signal needless."""
