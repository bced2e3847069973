"""The bit-true model at native speed: the emitted C, with counters added."""

from collections.abc import Mapping
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from fixed_point.design import Design
from fixed_point.emit.c.body import Probing, as_loops
from fixed_point.emit.c.unit import probed_c
from fixed_point.executors.encoding import encoded, encoder_source
from fixed_point.executors.executor import BitTrueExecutor
from fixed_point.executors.library import EXPORTED, Library
from fixed_point.executors.ports import Outputs
from fixed_point.executors.streaming import can_stream, stream_source, whole_ports
from fixed_point.formats.arrays import as_stored
from fixed_point.formats.format import Codes, Format

_MOST_PROBES_PER_CALL = 2**31  # The counters have 32 bits.
# Threading jumps turns a block's selects into branches, and its loop then cannot be vectorised.
_KEEP_SELECTS = '#ifndef __clang__\n#pragma GCC optimize("no-thread-jumps")\n#endif\n'
# Tuned for a recent processor, GCC spills to vector registers, which slows a long scalar step.
_SPILL_TO_STACK = (
    '#if defined __x86_64__ && !defined __clang__\n#pragma GCC target("tune=generic")\n#endif\n'
)
_libraries: WeakKeyDictionary[Design, dict[Probing, Library]] = WeakKeyDictionary()


class FixedExecutor(BitTrueExecutor):
    """Compiles on first use, and keeps the build in the cache."""

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        design.program  # noqa: B018 - A design too wide to build fails here, not at its first step.
        # No member is wider than 8 bytes, so this holds the C struct whatever its layout.
        self._state = np.zeros(len(self.graph.states) + 1, np.int64)
        self._parameters = np.zeros(len(self.graph.parameters), np.int64)
        self._is_fresh = True
        self._can_stream = can_stream(design)
        self.reset()

    def reset(self) -> None:
        self._is_fresh = True
        for index, parameter in enumerate(self.graph.parameters):
            self.set_parameter_code(index, self.design.codes_of(parameter)[0])

    def set_parameter_code(self, index: int, code: int) -> None:
        fmt = self.design.format_of(self.graph.parameters[index])
        self._parameters[index] = as_stored(fmt.from_bits(code))

    def run(self, inputs: Mapping[str, ArrayLike]) -> Outputs:
        arrays = whole_ports(self.design, inputs) if self._can_stream else []
        if arrays and (steps := len(arrays[0])) * len(self.graph.probes) < _MOST_PROBES_PER_CALL:
            outputs = {
                port.name: np.empty((steps, *port.shape)) for port in self.graph.output_ports
            }
            state, counts = self._state.copy(), np.zeros((len(self.graph.signals), 2), np.uint32)
            held = (state, int(self._is_fresh), self._parameters)
            library = _library(self.design, Probing.COUNTS)
            if library.call("run_values", *held, steps, counts, *arrays, *outputs.values()):
                self._state, self._is_fresh = state, False
                self._count_alarms(counts)
                return outputs
        return super().run(inputs)

    def encode(self, inputs: Mapping[str, ArrayLike]) -> Codes:
        library = _libraries.get(self.design, {}).get(Probing.COUNTS)  # Not worth a build.
        codes = encoded(self.design, library, inputs) if library else None
        return super().encode(inputs) if codes is None else codes

    def run_codes(self, inputs: Codes) -> Codes:
        return self._run(self.checked_codes(inputs), None)

    def trace_codes(self, inputs: Codes) -> tuple[Codes, Codes]:
        """The outputs, and the code at each of `graph.probes`."""
        codes = self.checked_codes(inputs)
        trace = np.empty((len(codes), len(self.graph.probes)), np.int64)
        return self._run(codes, trace), trace

    def _run(self, inputs: Codes, trace: Codes | None) -> Codes:
        library = _library(self.design, Probing.COUNTS if trace is None else Probing.TRACE)
        outputs = np.empty((len(inputs), len(self.graph.outputs)), np.int64)
        most_steps = _MOST_PROBES_PER_CALL // len(self.graph.probes)
        for start in range(0, len(inputs), most_steps):
            steps = min(most_steps, len(inputs) - start)
            counts = np.zeros((len(self.graph.signals), 2), np.uint32)
            held = (self._state, int(self._is_fresh), self._parameters)
            rows = (inputs[start:], outputs[start:], None if trace is None else trace[start:])
            library.call("run_steps", *held, steps, *rows, counts)
            self._is_fresh = False
            self._count_alarms(counts)
        return outputs


def _library(design: Design, probing: Probing) -> Library:
    built = _libraries.setdefault(design, {})
    if probing not in built:
        optimisation = (
            "-O1" if probing is Probing.TRACE else "-O3" if design.graph.blocks else "-O2"
        )
        built[probing] = Library(design.name, _files(design, probing), optimisation)
    return built[probing]


def _files(design: Design, probing: Probing) -> dict[str, str]:
    source, graph = probed_c(design, probing), design.graph
    name, members = source.prefix, source.input_members
    formats = map(design.format_of, graph.inputs)
    loads = [
        f"in.{member} = {_within_width('*inputs++', fmt)};"
        for member, fmt in zip(members, formats, strict=True)
    ]
    stores = [f"*outputs++ = out.{member};" for member in source.output_members]
    settings = [f"parameters.{member} = *codes++;" for member in source.parameter_members]
    line_break = "\n"
    harness = f"""{source.files[f"{name}.c"].replace(f'"{name}.h"', '"kernel.h"', 1)}
{EXPORTED} void run_steps({name}_state_t *kept, int64_t is_fresh, const int64_t *codes,
    int64_t steps, const int64_t *restrict inputs, int64_t *restrict outputs,
    int64_t *restrict trace, uint32_t *restrict counts)
{{
    {name}_state_t state = *kept;
    {name}_parameters_t parameters = {name}_default_parameters;
    if (is_fresh) {name}_init(&state);
    {line_break.join(settings)}
    for (; steps > 0; steps--) {{
        {name}_inputs_t in;
        {name}_outputs_t out;
        {line_break.join(as_loops(loads))}
        {name}_step(&state, &parameters, &in, &out, counts, trace);
        {line_break.join(as_loops(stores))}
        {f"trace += {len(graph.probes)};" if probing is Probing.TRACE else ""}
    }}
    *kept = state;
}}
"""
    if probing is Probing.COUNTS:
        harness += stream_source(design, name) if can_stream(design) else ""
        harness += encoder_source(design)
    step = f"void {name}_step("
    return {
        "kernel.h": source.files[f"{name}.h"].replace(step, f"static inline {step}"),
        "harness.c": (_KEEP_SELECTS if graph.blocks else _SPILL_TO_STACK) + harness,
    }


def _within_width(code: str, fmt: Format) -> str:
    """Drops the bits above the width, as the RTL's ports do."""
    spare_bits = 64 - fmt.width
    shifted = f"((uint64_t){code} << {spare_bits})"
    return f"{'(int64_t)' if fmt.signed else ''}{shifted} >> {spare_bits}"
