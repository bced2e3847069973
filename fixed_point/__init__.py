"""Formats, the kernel language, executors, and the C and SystemVerilog emitters."""

from fixed_point.analysis.comparison import Comparison, compare
from fixed_point.analysis.proposal import propose_formats
from fixed_point.design import Design
from fixed_point.emit.c.unit import emit_c
from fixed_point.emit.rtl.top import emit_rtl
from fixed_point.executors.executor import BitTrueExecutor, Executor, Target
from fixed_point.executors.fixed import FixedExecutor
from fixed_point.executors.floating import FloatExecutor
from fixed_point.executors.interpreter import Interpreter
from fixed_point.executors.ports import Outputs
from fixed_point.formats.format import Format, Overflow, Rounding
from fixed_point.formats.table import read_formats, write_formats
from fixed_point.graph import KernelError
from fixed_point.language.functions import (
    choose,
    clamp,
    floor,
    maximum,
    minimum,
    select,
    sqrt,
    total,
    wrap,
)
from fixed_point.language.kernel import Kernel, block, kernel
from fixed_point.language.signal import Signal, SignalArray
from fixed_point.language.step import Step
from fixed_point.model import Model, Scenario
from fixed_point.tolerance import Tolerance
from fixed_point.tuning import Stimuli, Tuning, tune

__all__ = [
    "BitTrueExecutor",
    "Comparison",
    "Design",
    "Executor",
    "FixedExecutor",
    "FloatExecutor",
    "Format",
    "Interpreter",
    "Kernel",
    "KernelError",
    "Model",
    "Outputs",
    "Overflow",
    "Rounding",
    "Scenario",
    "Signal",
    "SignalArray",
    "Step",
    "Stimuli",
    "Target",
    "Tolerance",
    "Tuning",
    "block",
    "choose",
    "clamp",
    "compare",
    "emit_c",
    "emit_rtl",
    "floor",
    "kernel",
    "maximum",
    "minimum",
    "propose_formats",
    "read_formats",
    "select",
    "sqrt",
    "total",
    "tune",
    "wrap",
    "write_formats",
]
