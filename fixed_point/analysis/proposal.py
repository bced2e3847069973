"""A first formats table, from the ranges that a stimulus reaches in float."""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction

import numpy as np

from fixed_point.analysis.cancellation import cancelled_ranges
from fixed_point.design import find_format
from fixed_point.executors.floating import ObservingExecutor
from fixed_point.executors.ports import input_blocks
from fixed_point.formats.format import MAX_FRACTION_BITS, MAX_WIDTH, Format, Overflow
from fixed_point.graph import Graph, KernelError, Named, Op, Role
from fixed_point.language.kernel import Kernel
from fixed_point.model import Scenario

_STATE_EXTRA_BITS = 8  # A state adds up increments far smaller than itself.


def propose_formats(
    kernel: Kernel,
    scenarios: Scenario | Iterable[Scenario],
    *,
    width: int = 24,
    margin_bits: int = 1,
    given: Mapping[str, Format] | None = None,
) -> dict[str, Format]:
    """`given`, and a row for each signal that has no format yet.

    Each gets `width` bits (a state gets 8 more), scaled to its range with `margin_bits` to spare.
    An input of whole numbers stays whole, and an angle from `wrap` or `%` gets a wrapping format.
    """
    graph = kernel.graph
    observer = ObservingExecutor(kernel)
    whole_inputs = {signal.key for signal in graph.inputs}
    for scenario in [scenarios] if isinstance(scenarios, Scenario) else scenarios:
        scenario.run_on(observer)
        whole_inputs &= _whole_inputs(graph, scenario)
    ranges = observer.ranges
    for port in graph.input_ports:  # One format for an array keeps it an array in C.
        keys = [element.key for element in port.elements if element.key in ranges]
        ends = [end for key in keys for end in ranges[key]]
        ranges |= {key: (min(ends), max(ends)) for key in keys}
        whole_inputs -= set() if whole_inputs.issuperset(keys) else set(keys)
    formats = _formats(graph, ranges, given or {}, whole_inputs, width, margin_bits)
    if cancelled := cancelled_ranges(graph, ranges, formats):
        ranges |= cancelled
        formats = _formats(graph, ranges, given or {}, whole_inputs, width, margin_bits)
    return formats


def _formats(
    graph: Graph,
    ranges: Mapping[str, tuple[float, float]],
    given: Mapping[str, Format],
    whole_inputs: set[str],
    width: int,
    margin_bits: int,
) -> dict[str, Format]:
    formats = dict(given)
    for key, signal in graph.signals.items():
        if find_format(signal, formats) is None and not isinstance(signal.default_format, Named):
            peak = max(map(abs, ranges.get(key, (0.0,))))
            if not peak < 2.0 ** (MAX_FRACTION_BITS // 2):
                cause = f'"{key}" grows without bound in float, so no format can hold it'
                raise KernelError.from_source(signal.location, cause)
            bits = min(width + _STATE_EXTRA_BITS * (signal.role is Role.STATE), MAX_WIDTH)
            if period := graph.periods.get(key):
                formats[key] = _for_angle(period, bits, signed=_is_centred(graph, key))
            else:
                formats[key] = _for_range(signal, peak, bits, margin_bits, key in whole_inputs)
    return formats


def _whole_inputs(graph: Graph, scenario: Scenario) -> set[str]:
    blocks = input_blocks(graph, scenario.inputs)
    flags = np.concatenate([np.all(block % 1 == 0, axis=0) for block in blocks])
    return {signal.key for signal, is_whole in zip(graph.inputs, flags, strict=True) if is_whole}


def _is_centred(graph: Graph, key: str) -> bool:
    return graph.naming_nodes[key].periodic_source().op is Op.WRAP


def _for_angle(period: Fraction, width: int, *, signed: bool) -> Format:
    return Format(width, width - round(math.log2(period)), signed=signed, overflow=Overflow.WRAP)


def _for_range(signal: Named, peak: float, width: int, margin_bits: int, is_whole: bool) -> Format:
    is_fixed = signal.role in (Role.CONSTANT, Role.TABLE)
    integer_bits = math.frexp(peak or 0.5)[1] + 1 + (0 if is_fixed else margin_bits)
    if is_whole and peak > 1 and integer_bits <= MAX_WIDTH:
        return Format(integer_bits, 0)
    fraction_bits = min(width - integer_bits, MAX_FRACTION_BITS)
    if is_fixed:
        exact_bits = max(Fraction(value).denominator.bit_length() - 1 for value in signal.values)
        if exact_bits < fraction_bits:
            return Format(max(integer_bits + exact_bits, 1), exact_bits)
    return Format(width, fraction_bits)
