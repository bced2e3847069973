"""Columns of doubles to rows of codes in one native pass, where NumPy would take eight."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from fixed_point.design import Design
from fixed_point.executors.library import EXPORTED, Library
from fixed_point.formats.format import Codes, Rounding

_MOST_BITS = 53  # Every code is then a double.
_ROUNDED = {
    Rounding.FLOOR: "__builtin_floor(x)",
    Rounding.HALF_EVEN: "__builtin_rint(x)",
    Rounding.HALF_UP: "__builtin_floor(x) + (x - __builtin_floor(x) >= 0.5)",
}


def encoder_source(design: Design) -> str:
    """`encode_columns`, which gives up and returns 0 at a value out of range or no number."""
    if not _is_supported(design):
        return ""
    loads = [
        f"""
        x = *(const double *)(starts[{at}] + step * strides[{at}]) * {(1 / fmt.lsb).hex()};
        x = {_ROUNDED[fmt.rounding]};
        if (!(x >= {fmt.min_code}.0 && x <= {fmt.max_code}.0)) return 0;
        *codes++ = (int64_t)x;"""
        for at, fmt in enumerate(map(design.format_of, design.graph.inputs))
    ]
    return f"""
{EXPORTED} int encode_columns(int64_t steps, const char *const *starts, const intptr_t *strides,
    int64_t *restrict codes)
{{
    for (int64_t step = 0; step < steps; step++) {{
        double x;{"".join(loads)}
    }}
    return 1;
}}
"""


def encoded(design: Design, library: Library, inputs: Mapping[str, ArrayLike]) -> Codes | None:
    """None if anything is out of the ordinary. The general path then counts or explains it."""
    columns = [np.asarray(inputs.get(port.name, "")) for port in design.graph.input_ports]
    if not (
        columns
        and all(each.dtype in (np.float64, np.bool_) and each.flags.aligned for each in columns)
        and {each.shape for each in columns} == {(columns[0].size,)}
        and _is_supported(design)
    ):
        return None
    columns = [each.astype(np.float64, copy=False) for each in columns]
    starts = np.array([each.ctypes.data for each in columns], np.uintp)
    strides = np.array([each.strides[0] for each in columns], np.intp)
    codes = np.empty((len(columns[0]), len(columns)), np.int64)
    return codes if library.call("encode_columns", len(codes), starts, strides, codes) else None


def _is_supported(design: Design) -> bool:
    return not any(port.shape for port in design.graph.input_ports) and all(
        fmt.width <= _MOST_BITS and fmt.fraction_bits >= 0 and fmt.rounding in _ROUNDED
        for fmt in map(design.format_of, design.graph.inputs)
    )
