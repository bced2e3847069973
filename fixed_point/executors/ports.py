"""Between arrays named after a kernel's ports and its flat columns."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bittrue_support import InputError
from bittrue_support.errors import listing, suggestion
from fixed_point.formats.format import Exact
from fixed_point.graph import Graph, Port

Outputs = dict[str, NDArray[np.float64]]


def input_blocks(graph: Graph, inputs: Mapping[str, ArrayLike]) -> list[NDArray[Any]]:
    """Finite 2-D arrays whose columns, side by side, are `graph.inputs`.

    An array port comes whole, or element by element.
    """
    named = [pair for port in graph.input_ports for pair in _blocks(graph, port, inputs)]
    first_name, first = named[0]
    for name, block in named:
        if len(block) != len(first):
            raise InputError(
                f'input "{name}" has {len(block)} steps, and "{first_name}" has {len(first)}'
            )
    return [block for _, block in named]


def outputs_by_port(graph: Graph, values: NDArray[np.float64]) -> Outputs:
    outputs, start = {}, 0
    for port in graph.output_ports:
        stop = start + len(port.elements)
        outputs[port.name] = values[:, start:stop].reshape(len(values), *port.shape)
        start = stop
    return outputs


def output_columns(graph: Graph, outputs: Outputs) -> Outputs:
    """The outputs with each array split into its named elements."""
    return {
        element.name: outputs[port.name].reshape(-1, len(port.elements))[:, index]
        for port in graph.output_ports
        for index, element in enumerate(port.elements)
    }


def parameter_values(graph: Graph, values: Mapping[str, ArrayLike]) -> dict[int, Exact]:
    """Values by their index in `graph.parameters`. A name is an array's or an element's."""
    ports = {named.name: Port(named.name, (), (named,)) for named in graph.parameters}
    ports |= {port.name: port for port in graph.parameter_ports}
    index_of = {named: index for index, named in enumerate(graph.parameters)}
    found: dict[int, Exact] = {}
    for name, value in values.items():
        if name not in ports:
            known = [port.name for port in graph.parameter_ports]
            raise InputError(f'{graph.name} has no parameter "{name}"; {suggestion(name, known)}')
        array = np.asarray(value)
        if array.shape != ports[name].shape:
            raise InputError(f'parameter "{name}" has shape {ports[name].shape}, not {array.shape}')
        for element, number in zip(ports[name].elements, array.ravel().tolist(), strict=True):
            if not _is_finite_number(number):
                raise InputError(f'parameter "{element.name}" must be a number, not {number!r}')
            found[index_of[element]] = number
    return found


def _blocks(
    graph: Graph, port: Port, inputs: Mapping[str, ArrayLike]
) -> list[tuple[str, NDArray[Any]]]:
    if port.name in inputs:
        array = _finite(port.name, inputs[port.name], port.shape)
        return [(port.name, array.reshape(len(array), len(port.elements)))]
    names = [element.name for element in port.elements]
    if all(name in inputs for name in names):
        return [(name, _finite(name, inputs[name], ())[:, np.newaxis]) for name in names]
    given = listing(inputs) or "none"
    raise InputError(f'{graph.name} needs the input "{port.name}"; the stimulus has {given}')


def _finite(name: str, values: ArrayLike, shape: tuple[int, ...]) -> NDArray[Any]:
    array = np.asarray(values)
    if array.ndim == 0 or array.shape[1:] != shape:
        wanted = ", ".join(["steps", *map(str, shape)])
        raise InputError(f'input "{name}" must have shape ({wanted}), not {array.shape}')
    if array.dtype.kind not in "biufO":
        raise InputError(f'input "{name}" must hold real numbers, not {array.dtype}')
    is_object = array.dtype.kind == "O"
    good = np.vectorize(_is_finite_number, [bool])(array) if is_object else np.isfinite(array)
    if not good.all():
        place = tuple(np.argwhere(~good)[0])
        raise InputError(f'input "{name}" is {array[place]} at step {place[0]}')
    return array


def _is_finite_number(value: object) -> bool:
    return math.isfinite(value) if isinstance(value, float) else isinstance(value, Exact)
