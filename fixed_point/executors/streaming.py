"""Doubles in and out of a native build, converted a few steps at a time while they are in cache.

For a kernel with many lanes, converting whole arrays in NumPy takes longer than the kernel does.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fixed_point.design import Design
from fixed_point.executors.library import EXPORTED
from fixed_point.formats.format import Format, Rounding
from fixed_point.graph import Port

_MOST_BITS = 31
_BUFFER_CODES = 2048


def can_stream(design: Design) -> bool:
    """Whether each port has one narrow format, and the inputs round as the processor does."""
    graph = design.graph
    ports = (*graph.input_ports, *graph.output_ports)
    return (
        bool(graph.blocks)
        and len(graph.inputs) + len(graph.outputs) <= _BUFFER_CODES
        and all(design.format_of(each).rounding is Rounding.HALF_EVEN for each in graph.inputs)
        and all(len(set(map(design.format_of, port.elements))) == 1 for port in ports)
        and all(_format(design, port).width <= _MOST_BITS for port in ports)
    )


def whole_ports(design: Design, inputs: Mapping[str, ArrayLike]) -> list[NDArray[np.float64]]:
    """An array for each input port, or none unless all are contiguous doubles of its shape."""
    arrays = [np.asarray(inputs.get(port.name, ())) for port in design.graph.input_ports]
    steps = arrays[0].shape[:1]
    fit = all(
        array.dtype == np.float64
        and array.flags.c_contiguous
        and array.shape == (*steps, *port.shape)
        and array.ndim > len(port.shape)
        and array.size > 0
        for array, port in zip(arrays, design.graph.input_ports, strict=True)
    )
    return arrays if fit else []


def stream_source(design: Design, prefix: str) -> str:
    """`run_values`, which gives up and returns 0 at a value that is out of range or no number."""
    graph = design.graph
    most = _BUFFER_CODES // (len(graph.inputs) + len(graph.outputs))
    ports = [f"const double *restrict in_{at}" for at in range(len(graph.input_ports))]
    ports += [f"double *restrict out_{at}" for at in range(len(graph.output_ports))]
    loads, stores = [], []
    for at, port in enumerate(graph.input_ports):
        fmt = _format(design, port)
        # Adding 1.5 * 2^52 rounds half to even, and leaves the code in the low bits.
        loads.append(f"""
        for (int i = 0; i < {len(port.elements)}; i++) {{
            const double scaled = *in_{at}++ * {(1 / fmt.lsb).hex()};
            const union {{ double value; int64_t bits; }} sum = {{scaled + 0x1.8p52}};
            *in = (int64_t)((uint64_t)sum.bits - 0x4338000000000000u);
            unfit |= ((uint64_t)*in++ + {-fmt.min_code}u) >> {fmt.width};
        }}""")
    for at, port in enumerate(graph.output_ports):
        stores.append(f"""
        for (int i = 0; i < {len(port.elements)}; i++)
            *out_{at}++ = (int32_t)*out++ * {_format(design, port).lsb.hex()};""")
    return f"""
{EXPORTED} int run_values({prefix}_state_t *kept, int64_t is_fresh, const int64_t *codes,
    int64_t steps, uint32_t *counts, {", ".join(ports)})
{{
    for (; steps > 0; steps -= {most}, is_fresh = 0) {{
        const int count = steps < {most} ? steps : {most};
        int64_t inputs[{most * len(graph.inputs)}], outputs[{most * len(graph.outputs)}];
        int64_t *in = inputs, *out = outputs;
        uint64_t unfit = 0;
        for (int step = 0; step < count; step++) {{{"".join(loads)}}}
        if (unfit) return 0;
        run_steps(kept, is_fresh, codes, count, inputs, outputs, 0, counts);
        for (int step = 0; step < count; step++) {{{"".join(stores)}}}
    }}
    return 1;
}}
"""


def _format(design: Design, port: Port) -> Format:
    return design.format_of(port.elements[0])
