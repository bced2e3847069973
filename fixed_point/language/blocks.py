"""Instances of a block inside a kernel. The caller holds their states and parameters."""

from collections import Counter
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bittrue_support.errors import listing, suggestion
from fixed_point.graph import Graph, Named, Node, Op, Port, Role
from fixed_point.language.recorder import Recorder
from fixed_point.language.signal import Signal, SignalArray, as_signal
from fixed_point.language.source import mistake, users_line
from fixed_point.language.storage import State

if TYPE_CHECKING:
    from fixed_point.language.kernel import Kernel

TracedBlocks = dict[str, tuple["Kernel", Graph | None]]
"""The blocks of one kernel by name. A graph is None while it is being traced."""


class BlockOutputs:
    """The outputs of a block, as attributes or by name."""

    def __init__(self, block_name: str, outputs: Mapping[str, Signal | SignalArray]) -> None:
        self._block_name, self._outputs = block_name, outputs

    def __getitem__(self, name: str) -> Any:
        if name not in self._outputs:
            raise mistake(
                f'{self._block_name} has no output "{name}"; {suggestion(name, self._outputs)}'
            )
        return self._outputs[name]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return self[name]


class Instantiator:
    def __init__(self, recorder: Recorder, blocks: TracedBlocks) -> None:
        self._recorder, self._blocks = recorder, blocks
        self._instance_counts: Counter[str] = Counter()
        self._parameters: dict[Named, Node] = {}

    def instantiate(
        self, block: "Kernel", inputs: Mapping[str, object], *, mapped: bool
    ) -> BlockOutputs:
        graph = self._traced(block)
        ports = [port for port in graph.input_ports if port.elements[0].role is Role.INPUT]
        rows = _rows_of_arguments(graph.name, ports, inputs, mapped=mapped)
        first = self._instance_counts[graph.name]
        self._instance_counts[graph.name] += len(rows)

        arguments: list[Node] = []
        states: list[list[Node]] = []
        rounded: dict[tuple[Named, Node], Node] = {}  # What all instances share is rounded once.
        for instance, row in enumerate(rows, first):
            for named, value in zip(graph.inputs, row, strict=False):
                if (named, value) not in rounded:
                    own = self._own(graph, named, Role.SIGNAL, instance)
                    rounded[named, value] = Node(Op.QUANTISE, (value,), users_line(), own)
                arguments.append(rounded[named, value])
            arguments += self._parameter_nodes(graph)
            carried = [named for named in graph.inputs if named.role is Role.STATE]
            states.append([_leaf(self._own(graph, each, Role.STATE, instance)) for each in carried])
            arguments += states[-1]

        call = Node(Op.CALL, tuple(arguments), users_line(), index=first, callee=graph)
        results = np.empty((len(rows), len(graph.outputs)), object)
        for index, (instance, column) in enumerate(np.ndindex(results.shape)):
            result = Node(Op.RESULT, (call,), call.location, graph.outputs[column], index=index)
            results[instance, column] = Signal(result)
        for leaves, row_results in zip(states, results, strict=True):
            self._carry(leaves, row_results[len(row_results) - len(leaves) :])

        outputs, column = {}, 0
        for port in graph.output_ports[: len(graph.output_ports) - len(states[0])]:
            array = results[:, column : column + len(port.elements)].reshape(-1, *port.shape)
            outputs[port.name] = array if mapped else array[0]
            column += len(port.elements)
        return BlockOutputs(graph.name, outputs)

    def _traced(self, block: "Kernel") -> Graph:
        if not hasattr(block, "trace_as_block"):
            raise mistake("k.call and k.map take a function decorated with @block")
        if block.name not in self._blocks:
            self._blocks[block.name] = block, None
            self._blocks[block.name] = block, block.trace_as_block(self._blocks)
        earlier, graph = self._blocks[block.name]
        if not earlier.is_same_as(block):
            raise mistake(
                f'two different blocks are called "{block.name}"; give one .renamed("other")'
            )
        if graph is None:
            raise mistake(f"{block.name} calls itself, which hardware cannot do")
        return graph

    def _own(self, graph: Graph, named: Named, role: Role, instance: int | None) -> Named:
        """The caller's name for something of a block's, with the block's format."""
        name = f"{graph.name}_{named.name}" + ("" if instance is None else f"_{instance}")
        while name in self._recorder.names:
            name = f"to_{name}"
        return self._recorder.declare(name, role, named.values, named.default_format, named.key)

    def _parameter_nodes(self, graph: Graph) -> list[Node]:
        nodes = []
        for port in graph.input_ports:
            if port.elements[0].role is Role.PARAMETER:
                if port.elements[0] not in self._parameters:
                    own = [self._own(graph, each, Role.PARAMETER, None) for each in port.elements]
                    self._parameters |= zip(port.elements, map(_leaf, own), strict=True)
                    own_port = Port(f"{graph.name}_{port.name}", port.shape, tuple(own))
                    self._recorder.add_port(Role.PARAMETER, own_port)
                nodes += [self._parameters[element] for element in port.elements]
        return nodes

    def _carry(self, leaves: list[Node], next_values: SignalArray) -> None:
        for leaf, value in zip(leaves, next_values, strict=True):
            state = State(leaf, leaf.named, lambda named, rounded: as_signal(rounded))
            state.next = value
            self._recorder.states.append(state)


def _leaf(named: Named) -> Node:
    return Node(Op.LEAF, (), named.location, named)


def _rows_of_arguments(
    block_name: str, ports: list[Port], inputs: Mapping[str, object], *, mapped: bool
) -> list[list[Node]]:
    names = [port.name for port in ports]
    for name in inputs:
        if name not in names:
            raise mistake(f'{block_name} has no input "{name}"; {suggestion(name, names)}')
    if missing := [name for name in names if name not in inputs]:
        raise mistake(f"{block_name} needs a value for {listing(missing)}")

    arrays, counts = [], set()
    for port in ports:
        array = np.asarray(inputs[port.name], dtype=object)
        if mapped and array.ndim and array.shape[1:] == port.shape:
            counts.add(len(array))
        elif array.shape != port.shape:
            raise mistake(
                f'input "{port.name}" of {block_name} has shape {port.shape}, not {array.shape}'
            )
        nodes = np.array([as_signal(value).node for value in array.flat], object)
        arrays.append(nodes.reshape(-1, len(port.elements)))
    if mapped and (len(counts) != 1 or 0 in counts):
        raise mistake(
            "k.map needs arrays of one length, an entry for each instance; "
            f"the lengths here are {sorted(counts)}"
        )
    count = counts.pop() if mapped else 1
    return [
        [node for array in arrays for node in array[instance % len(array)]]
        for instance in range(count)
    ]
