"""Running a stimulus into a CSV file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bittrue_support.progress import progress
from bittrue_support.tables import table_writer
from fixed_point import BitTrueExecutor, Executor, Outputs, Scenario
from fixed_point.executors.ports import output_columns

_VALUES_AT_ONCE = 200_000
_Columns = dict[str, NDArray[Any]]


def write_run(path: Path, executor: Executor, scenario: Scenario, *, codes: bool) -> Outputs:
    """A column for each output, after the time if the stimulus has one. Returns the outputs."""
    graph = executor.graph
    names = [signal.name for signal in graph.outputs]
    times = {} if scenario.time_s is None or "time_s" in names else {"time_s": scenario.time_s}
    steps_at_once = max(_VALUES_AT_ONCE // len(names), 1)
    executor.set_parameters(scenario.parameters)
    pieces = []
    with (
        table_writer(path, [*times, *names]) as write,
        progress("Running", scenario.steps) as advance,
    ):
        for start in range(0, scenario.steps, steps_at_once):
            rows = slice(start, start + steps_at_once)
            inputs = {name: values[rows] for name, values in scenario.inputs.items()}
            outputs, columns = _piece(executor, inputs, codes)
            write({name: values[rows] for name, values in times.items()} | columns)
            pieces.append(outputs)
            advance(len(columns[names[0]]))
    return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}


def _piece(
    executor: Executor, inputs: Mapping[str, NDArray[Any]], as_codes: bool
) -> tuple[Outputs, _Columns]:
    if not isinstance(executor, BitTrueExecutor):
        outputs = executor.run(inputs)
        return outputs, output_columns(executor.graph, outputs)
    codes = executor.run_codes(executor.encode(inputs))
    outputs = executor.decode(codes)
    columns: _Columns = output_columns(executor.graph, outputs)
    for signal, column in zip(executor.graph.outputs, codes.T, strict=True):
        fmt = executor.design.format_of(signal)
        if as_codes or fmt.fraction_bits == 0:  # Whole numbers stay exact past 53 bits.
            columns[signal.name] = column if fmt.signed else column.astype(np.uint64)
    return outputs, columns
