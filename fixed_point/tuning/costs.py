"""What a design costs. The FPGA and MCU figures rank designs; `synth` and `verify` measure them."""

import math
from collections.abc import Callable
from enum import StrEnum

from fixed_point.design import Design
from fixed_point.lowering.program import COMPARISONS, Kind, Program, Routine, Value

_DSP_BITS, _LUTS_PER_DSP = 18, 100
_LUT_ENTRIES = 16
_WORD_BITS = 32


class Cost(StrEnum):
    BITS = "bits"
    FPGA = "fpga"
    MCU = "mcu"

    @property
    def unit(self) -> str:
        return {"bits": "bits", "fpga": "LUT equivalents", "mcu": "instructions a step"}[self]


def estimated_cost(design: Design, cost: Cost) -> float:
    """For the parallel RTL, or for the C on a 32-bit core with a long multiply."""
    of_value = {Cost.FPGA: _luts, Cost.MCU: _instructions}[cost]
    return _of_routine(design.program, design.program.top, of_value)


def _of_routine(program: Program, routine: Routine, of_value: Callable[[Value], float]) -> float:
    total = 0.0
    for value in routine.needed():
        if value.kind is Kind.CALL:
            block = program.blocks[value.origin.block]
            total += len(value.origin.instances()) * _of_routine(program, block, of_value)
        else:
            total += of_value(value)
    return total


def _luts(value: Value) -> float:
    """Logic for 4-input LUTs, with a flip-flop as half of one and a DSP block as a hundred."""
    widest = max((each.width for each in value.arguments), default=0)
    match value.kind:
        case Kind.MULTIPLY:
            left, right = (each.width for each in value.arguments)
            blocks = math.ceil(left / _DSP_BITS) * math.ceil(right / _DSP_BITS)
            return min(2 * left * right, _LUTS_PER_DSP * blocks + (blocks - 1) * _DSP_BITS)
        case Kind.DIVIDE | Kind.ROOT:
            return 2 * value.width * value.arguments[-1].width
        case Kind.LOOKUP:
            return value.width * len(value.named.values) * 1.5 / _LUT_ENTRIES
        case Kind.SOURCE | Kind.NAME:
            return value.width / 2
        case Kind.MINIMUM | Kind.MAXIMUM:
            return 2 * widest
        case Kind.ADD | Kind.SUBTRACT | Kind.ROUND | Kind.SATURATE | Kind.SELECT | Kind.ABSOLUTE:
            return value.width
    return widest / 2 if value.kind in COMPARISONS else 0


def _instructions(value: Value) -> float:
    words = _words(max(each.width for each in (value, *value.arguments)))
    match value.kind:
        case Kind.MULTIPLY:
            operand_words = max(_words(each.width) for each in value.arguments)
            return 1 if operand_words == 1 else {2: 4, 4: 40}[words]
        case Kind.DIVIDE:
            dividend_words = _words(value.arguments[0].width + value.bits)
            return {1: 4, 2: 80, 4: 20 * value.width}[dividend_words]
        case Kind.ROOT:
            return 6 * value.width * _words(2 * value.width)
        case Kind.SATURATE:
            return 1 if words == 1 else 5 * words
        case Kind.ROUND | Kind.LOOKUP | Kind.MINIMUM | Kind.MAXIMUM | Kind.SELECT | Kind.ABSOLUTE:
            return 2 * words
        case Kind.NAME | Kind.RESULT:
            return 0
    return words


def _words(bits: int) -> int:
    return 1 if bits <= _WORD_BITS else 2 if bits <= 2 * _WORD_BITS else 4
