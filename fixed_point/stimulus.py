"""A stimulus for any kernel: from a table or an array file, or at random."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bittrue_support import InputError
from bittrue_support.arrays import is_array_file, read_arrays
from bittrue_support.errors import listing
from bittrue_support.progress import announce
from bittrue_support.tables import Column, read_table
from fixed_point.design import Design, find_format
from fixed_point.executors.ports import input_blocks
from fixed_point.formats.format import Format
from fixed_point.graph import Graph, Port
from fixed_point.language.kernel import Kernel
from fixed_point.model import Scenario

_Arrays = dict[str, NDArray[Any]]
_BITS_IN_DOUBLE = 53


def read_stimulus(
    path: Path | str, kernel: Kernel, formats: Mapping[str, Format] | None = None
) -> Scenario:
    """A column or array for each input, by name. Inputs too wide for a double stay integers."""
    graph = kernel.graph
    if not is_array_file(path):
        return Scenario(_from_table(path, graph, formats or {}))
    arrays = read_arrays(path)
    try:
        inputs = _from_arrays(path, graph, arrays)
        if not len(input_blocks(graph, inputs)[0]):
            raise InputError("has no steps")
    except InputError as error:
        raise InputError.at(path, None, str(error)) from None
    return Scenario(inputs)


def random_scenario(design: Design, seed: int, steps: int) -> Scenario:
    """Each input spread evenly over its format's range."""
    random = np.random.default_rng(seed)
    inputs = {}
    for port in design.graph.input_ports:
        formats = map(design.format_of, port.elements)
        columns = [
            each.quantise(random.uniform(each.min_value, each.max_value, steps)) for each in formats
        ]
        inputs[port.name] = np.column_stack(columns).reshape(steps, *port.shape)
    return Scenario(inputs)


def _from_table(path: Path | str, graph: Graph, formats: Mapping[str, Format]) -> _Arrays:
    known = {signal.name: find_format(signal, formats) for signal in graph.inputs}
    wide = {
        name
        for name, fmt in known.items()
        if fmt and fmt.width > _BITS_IN_DOUBLE and fmt.fraction_bits <= 0
    }
    columns = [Column(name, kind="integer" if name in wide else "number") for name in known]
    table = read_table(path, columns, headerless=True)
    values = {name: table.integers(name) if name in wide else table[name] for name in known}
    return {
        port.name: np.column_stack([values[each.name] for each in port.elements]).reshape(
            len(table), *port.shape
        )
        for port in graph.input_ports
    }


def _from_arrays(path: Path | str, graph: Graph, arrays: _Arrays) -> _Arrays:
    ports = graph.input_ports
    numeric = {name: array for name, array in arrays.items() if array.dtype.kind in "biufc"}
    found = {port.name: _for_port(port, numeric) for port in ports}
    if all(array is not None for array in found.values()):
        return {name: array for name, array in found.items() if array is not None}
    if len(numeric) != 1 or (len(ports) > 1 and any(each is not None for each in found.values())):
        missing = listing(f'"{name}"' for name, array in found.items() if array is None)
        raise InputError(f"has no array for the input {missing}; it holds {listing(arrays)}")
    ((name, array),) = numeric.items()
    columns = _as_real(np.atleast_1d(array))
    if np.prod(columns.shape[1:]) != len(graph.inputs):
        raise InputError(
            f'"{name}" has shape {array.shape}, and {graph.name} needs a row per step with '
            f"{listing(signal.name for signal in graph.inputs)}"
        )
    announce(f'{path}: "{name}" was taken as {listing(port.name for port in ports)}')
    stops = np.cumsum([len(port.elements) for port in ports])
    parts = np.split(columns.reshape(len(columns), len(graph.inputs)), stops[:-1], axis=1)
    pairs = zip(ports, parts, strict=True)
    return {port.name: part.reshape(len(part), *port.shape) for port, part in pairs}


def _for_port(port: Port, arrays: _Arrays) -> NDArray[Any] | None:
    if (whole := _named(port.name, arrays)) is not None:
        whole = _as_real(whole) if port.shape[-1:] == (2,) else whole
        return whole[:, 0] if not port.shape and whole.shape[1:] == (1,) else whole
    parts = [part for each in port.elements if (part := _named(each.name, arrays)) is not None]
    if len(parts) < len(port.elements):
        return None
    if len({part.shape for part in parts}) > 1 or parts[0].ndim != 1:
        raise InputError(f'the elements of "{port.name}" must be vectors of one length')
    return np.column_stack(parts).reshape(len(parts[0]), *port.shape)


def _named(name: str, arrays: _Arrays) -> NDArray[Any] | None:
    """By its exact name, or else in any letter case and inside any struct."""
    if name in arrays:
        return arrays[name]
    fitting = [key for key in arrays if key.rpartition(".")[2].casefold() == name.casefold()]
    if len(fitting) > 1:
        raise InputError(f'{listing(fitting)} could each be the input "{name}"; rename all but one')
    return arrays[fitting[0]] if fitting else None


def _as_real(array: NDArray[Any]) -> NDArray[Any]:
    return np.stack([array.real, array.imag], axis=-1) if array.dtype.kind == "c" else array
