"""Ranges for signals that are zero on paper, of which float shows only its own rounding.

The shift of a linear unscented transform is one, and so is every other tap of a half-band filter.
A format scaled to their 1e-18 would overflow on the first rounding error, or need over 128 bits.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

from fixed_point.design import find_format
from fixed_point.formats.format import Format
from fixed_point.graph import NAMING_OPS, Graph, Named, Node, Op, Role, split_indices

DUST = 1e-15
"""What is left of a zero that was worked out in doubles."""
_OF_ITS_NEIGHBOURS = 2.0**-48
_OF_ITS_TERMS = 2.0**-24
_OF_THEIR_ROUNDING = 2.0**-8

_Ranges = Mapping[str, tuple[float, float]]


class _Scale(NamedTuple):
    size: float
    """Of a value if none of its terms cancelled."""
    lsb: float
    """What the rounding of its terms moves it by."""


def cancelled_ranges(graph: Graph, ranges: _Ranges, formats: Mapping[str, Format]) -> _Ranges:
    """The size of its terms, for each signal that is far below both them and their rounding."""
    peaks = {key: max(-low, high) for key, (low, high) in ranges.items()}
    found = _dust_in_arrays(graph, peaks)

    def of_named(signal: Named) -> _Scale:
        fmt = find_format(signal, formats)
        return found.get(signal.key) or _Scale(peaks.get(signal.key, 0.0), fmt.lsb if fmt else 0.0)

    def visit(part: Graph) -> None:
        scales: dict[Node, _Scale] = {}
        for node in part.nodes:
            if node.op is Op.CALL:
                visit(node.block)
                continue
            if node.op is Op.RESULT:
                outputs = node.arguments[0].block.outputs
                scales[node] = of_named(outputs[node.index % len(outputs)])
                continue
            scale = _combined(node, [scales[each] for each in node.arguments])
            if node.op in NAMING_OPS:
                limit = min(scale.size * _OF_ITS_TERMS, scale.lsb * _OF_THEIR_ROUNDING)
                if 0 < peaks.get(node.named.key, 0.0) < limit:
                    found[node.named.key] = scale
            scales[node] = of_named(node.name) if node.name else scale

    visit(graph)
    return {key: (-size, size) for key, (size, _) in found.items()}


def _dust_in_arrays(graph: Graph, peaks: Mapping[str, float]) -> dict[str, _Scale]:
    constants = [key for key, signal in graph.signals.items() if signal.role is Role.CONSTANT]
    largest: dict[str, float] = {}
    for key in constants:
        family = split_indices(key)[0]
        largest[family] = max(largest.get(family, 0.0), peaks.get(key, 0.0))
    return {
        key: _Scale(size, 0.0)
        for key in constants
        if 0 < peaks[key] < min(DUST, (size := largest[split_indices(key)[0]]) * _OF_ITS_NEIGHBOURS)
    }


def _combined(node: Node, parts: list[_Scale]) -> _Scale:
    match node.op, parts:
        case Op.ADD | Op.SUBTRACT, [a, b]:
            return _Scale(a.size + b.size, a.lsb + b.lsb)
        case Op.MULTIPLY, [a, b]:
            return _Scale(a.size * b.size, a.size * b.lsb + b.size * a.lsb)
        case Op.DIVIDE, [a, b] if b.size:
            return _Scale(a.size / b.size, a.lsb / b.size)
        case Op.ROOT, [a]:
            return _Scale(math.sqrt(a.size), math.sqrt(a.lsb))
        case Op.SELECT, [_, a, b]:
            return _Scale(max(a.size, b.size), max(a.lsb, b.lsb))
        case Op.QUANTISE | Op.ABSOLUTE | Op.WRAP, [a]:
            return a
    return _Scale(abs(float(node.number)), 0.0)  # A literal, or nothing that cancels.
