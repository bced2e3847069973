"""What every back end offers, whether it is float, fixed point, RTL or a microcontroller."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bittrue_support import InputError
from fixed_point.design import Design
from fixed_point.executors.ports import (
    Outputs,
    input_blocks,
    parameter_values,
)
from fixed_point.formats.arrays import encode_counting
from fixed_point.formats.format import Codes
from fixed_point.graph import Graph, Role


class Executor(ABC):
    """Runs steps of a kernel, keeping its state from call to call."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.overflows: Counter[str] = Counter()
        """Values that did not fit, by signal. RTL and MCU targets count only the inputs."""
        self.undefined: Counter[str] = Counter()
        """Divisions by zero and roots of negative numbers, by signal."""

    @abstractmethod
    def run(self, inputs: Mapping[str, ArrayLike]) -> Outputs:
        """Takes an entry per step for each input, and gives the same for each output."""

    @abstractmethod
    def set_parameters(self, values: Mapping[str, ArrayLike]) -> None:
        """Sets some parameters, from the next step on."""

    @abstractmethod
    def reset(self) -> None:
        """Puts the states and parameters back to their initial values."""

    def step(self, **inputs: ArrayLike) -> Outputs:
        """Runs a single step."""
        outputs = self.run({name: np.asarray(value)[np.newaxis] for name, value in inputs.items()})
        return {name: values[0] for name, values in outputs.items()}

    def close(self) -> None:  # noqa: B027
        """Lets go of a simulator or device."""

    def _count_alarms(self, counts: NDArray[np.integer]) -> None:
        """Adds a row of (overflows, undefined results) for each of `graph.signals`."""
        if counts.any():
            for key, row in zip(self.graph.signals, counts.tolist(), strict=True):
                for counter, count in zip((self.overflows, self.undefined), row, strict=True):
                    if count:
                        counter[key] += count

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class BitTrueExecutor(Executor):
    """An executor that works on integer codes. All of them give the same bits."""

    def __init__(self, design: Design) -> None:
        super().__init__(design.graph)
        self.design = design

    @abstractmethod
    def run_codes(self, inputs: Codes) -> Codes:
        """A row per step, with the columns of `graph.inputs` in and `graph.outputs` out."""

    @abstractmethod
    def set_parameter_code(self, index: int, code: int) -> None:
        """Sets `graph.parameters[index]`."""

    def run(self, inputs: Mapping[str, ArrayLike]) -> Outputs:
        return self.decode(self.run_codes(self.encode(inputs)))

    def set_parameters(self, values: Mapping[str, ArrayLike]) -> None:
        for index, code in parameter_codes(self.design, values).items():
            self.set_parameter_code(index, code)

    def encode(self, inputs: Mapping[str, ArrayLike]) -> Codes:
        """The inputs as codes, counting those that are out of range."""
        return encode_inputs(self.design, inputs, self.overflows)

    def decode(self, codes: Codes) -> Outputs:
        outputs, start = {}, 0
        for port in self.graph.output_ports:
            stop = start + len(port.elements)
            runs = self.design.format_runs(Role.OUTPUT, start, stop)
            parts = [fmt.decode(codes[:, start:stop][:, columns]) for columns, fmt in runs]
            values = parts[0] if len(parts) == 1 else np.hstack(parts)
            outputs[port.name], start = values.reshape(len(codes), *port.shape), stop
        return outputs

    def checked_codes(self, inputs: ArrayLike) -> Codes:
        """The argument of `run_codes` as a contiguous array of the right shape."""
        codes = np.asarray(inputs)
        if codes.ndim != 2 or codes.shape[1] != len(self.graph.inputs):
            raise InputError(
                f"{self.graph.name} takes {len(self.graph.inputs)} codes a step, "
                f"not an array of shape {codes.shape}"
            )
        if codes.dtype.kind not in "iub":
            raise InputError(f"codes are integers, not {codes.dtype}")
        return np.ascontiguousarray(codes, dtype=np.int64)


Target = Callable[[Design], Executor]
"""A way to run designs. The executor classes are targets."""


def encode_inputs(
    design: Design, inputs: Mapping[str, ArrayLike], overflows: Counter[str] | None = None
) -> Codes:
    """A stimulus as codes, a row per step."""
    parts, start = [], 0
    for block in input_blocks(design.graph, inputs):
        stop = start + block.shape[1]
        for columns, fmt in design.format_runs(Role.INPUT, start, stop):
            values = block[:, columns]
            codes, count = encode_counting(fmt, values)
            parts.append(codes)
            if count and overflows is not None:
                signals = design.graph.inputs[start:stop][columns]
                for signal, column in zip(signals, values.T, strict=True):
                    overflows += Counter({signal.key: encode_counting(fmt, column)[1]})
        start = stop
    return parts[0] if len(parts) == 1 else np.hstack(parts)


def parameter_codes(design: Design, values: Mapping[str, ArrayLike]) -> dict[int, int]:
    """The codes of some parameters, by their index in `graph.parameters`."""
    parameters = design.graph.parameters
    return {
        index: design.checked_code(parameters[index], value)
        for index, value in parameter_values(design.graph, values).items()
    }
