"""The kernel in doubles, with true functions in place of tables, and no rounding."""

import math
from collections.abc import Mapping
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fixed_point.design import Design
from fixed_point.executors.executor import Executor
from fixed_point.executors.float_source import SLOT_FIELDS, FloatSource
from fixed_point.executors.library import Library
from fixed_point.executors.ports import Outputs, input_blocks, outputs_by_port, parameter_values
from fixed_point.formats.arrays import encode_counting
from fixed_point.formats.format import Exact, Format, Overflow, Rounding
from fixed_point.graph import Graph, Named, Role
from fixed_point.language.kernel import Kernel

_Doubles = NDArray[np.float64]
_QUOTIENT_BY_ZERO = 2.0**64  # Where no format gives a largest value.
_libraries: WeakKeyDictionary[Graph, dict[bool, Library]] = WeakKeyDictionary()


class FloatExecutor(Executor):
    """Needs no formats. Given a design, a division by zero gives the same result as in fixed."""

    _observing = False

    def __init__(self, design: Design | Kernel) -> None:
        super().__init__(design.graph)
        self._source = FloatSource(self.graph)
        self._slots = np.zeros(len(self.graph.signals), [(name, float) for name in SLOT_FIELDS])
        self._slots["least"], self._slots["most"] = -_QUOTIENT_BY_ZERO, _QUOTIENT_BY_ZERO
        if isinstance(design, Design):
            self._slots["least"] = [fmt.min_value for fmt in design.formats.values()]
            self._slots["most"] = [fmt.max_value for fmt in design.formats.values()]
        self._approximates = False
        self.reset()

    def reset(self) -> None:
        def given(*signals: Named) -> _Doubles:
            return np.array([value for each in signals for value in self._given(each, each.values)])

        self._numbers = given(*self._source.numbers)
        self._held = given(*self.graph.states, *self.graph.parameters)

    def set_parameters(self, values: Mapping[str, ArrayLike]) -> None:
        for index, value in parameter_values(self.graph, values).items():
            held = self._given(self.graph.parameters[index], (value,))
            self._held[len(self.graph.states) + index] = held[0]

    def run(self, inputs: Mapping[str, ArrayLike]) -> Outputs:
        return outputs_by_port(self.graph, self.run_values(input_values(self.graph, inputs)))

    def run_values(self, inputs: _Doubles, trace: _Doubles | None = None) -> _Doubles:
        """A row per step, with the columns of `graph.inputs` in and `graph.outputs` out."""
        built = _libraries.setdefault(self.graph, {})
        if self._observing not in built:
            files = {"harness.c": self._source.text(observing=self._observing)}
            built[self._observing] = Library(self.graph.name, files, "-O1")
        rows = np.ascontiguousarray(inputs, np.float64).reshape(-1, len(self.graph.inputs))
        outputs = np.empty((len(rows), len(self.graph.outputs)))
        context = (self._held, self._numbers, self._slots, int(self._approximates))
        built[self._observing].call("run_steps", *context, len(rows), rows, outputs, trace)
        alarms = np.column_stack([self._slots["overflows"], self._slots["undefined"]])
        self._count_alarms(alarms.astype(np.int64))
        self._slots["overflows"] = self._slots["undefined"] = 0
        return outputs

    def _given(self, signal: Named, values: tuple[Exact, ...]) -> _Doubles:
        return np.array(values, np.float64)


class ObservingExecutor(FloatExecutor):
    """Float that keeps each signal's range, can trace, and can round to formats without a rebuild.

    With a format for every signal it gives the bit-true result wherever the exact intermediates
    fit a double's 53 bits, and otherwise differs by a rare last bit.
    """

    _observing = True

    def __init__(self, design: Design | Kernel) -> None:
        self._formats: Mapping[str, Format] = {}
        self._rounded: dict[tuple[Named, Format | None, tuple[Exact, ...]], _Doubles] = {}
        self._index = {key: at for at, key in enumerate(design.graph.signals)}
        self._ranges = np.tile([math.inf, -math.inf], (len(self._index), 1))
        super().__init__(design)

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """Each signal's least and greatest value so far, before rounding. None seen: no entry."""
        pairs = zip(self._index, self._ranges.tolist(), strict=True)
        return {key: (low, high) for key, (low, high) in pairs if low <= high}

    def round_to(self, formats: Mapping[str, Format], *, approximates: bool = True) -> None:
        """Rounds the signals with these keys and no others, and resets.

        `approximates` computes library functions from their tables, as fixed point does.
        """
        self._formats, self._approximates = formats, approximates
        self._slots["per_lsb"] = 0
        for key, fmt in formats.items():
            on_purpose = self.graph.periods.get(key) == 2.0**fmt.integer_bits
            wraps = (1 + on_purpose) * (fmt.overflow is Overflow.WRAP)
            rounding = list(Rounding).index(fmt.rounding)
            scale = (fmt.min_value, fmt.max_value, 1 / fmt.lsb, fmt.lsb)
            self._slots[self._index[key]] = (*scale, rounding, wraps, 0, 0, 0, 0)
        self.reset()

    def trace_values(self, inputs: _Doubles) -> tuple[_Doubles, _Doubles]:
        """The outputs, and the value at each of `graph.probes`."""
        trace = np.empty((len(inputs), len(self.graph.probes)))
        return self.run_values(inputs, trace), trace

    def run_values(self, inputs: _Doubles, trace: _Doubles | None = None) -> _Doubles:
        rounded = np.empty(inputs.shape)
        for column, signal in enumerate(self.graph.inputs):
            rounded[:, column] = self._observed(signal, inputs[:, column])
        self._slots["low"], self._slots["high"] = self._ranges.T
        outputs = super().run_values(rounded, trace)
        self._ranges = np.column_stack([self._slots["low"], self._slots["high"]])
        return outputs

    def _given(self, signal: Named, values: tuple[Exact, ...]) -> _Doubles:
        # A search resets thousands of times, with few of these changed.
        if (key := (signal, self._formats.get(signal.key), values)) not in self._rounded:
            self._rounded[key] = self._observed(signal, super()._given(signal, values))
        return self._rounded[key]

    def _observed(self, signal: Named, values: _Doubles) -> _Doubles:
        ends = self._ranges[self._index[signal.key]]
        ends[:] = values.min(initial=ends[0]), values.max(initial=ends[1])
        if (fmt := self._formats.get(signal.key)) is None:
            return values
        codes, overflows = encode_counting(fmt, values)
        if overflows and signal.role is Role.INPUT:
            self.overflows[signal.key] += overflows
        return fmt.decode(codes)


def input_values(graph: Graph, inputs: Mapping[str, ArrayLike]) -> _Doubles:
    """A stimulus as doubles, a row per step."""
    return np.hstack([np.asarray(block, np.float64) for block in input_blocks(graph, inputs)])
