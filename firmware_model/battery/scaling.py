"""Moves the binary points of formats.yaml to suit a cell and a step. The widths stay.

Voltages and SoC have the same range in every cell, but a coin cell's currents are a millionth of
a car cell's, and its resistances are greater to match.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

from firmware_model.battery.cell import DEMO_CELL, Cell
from fixed_point import Format, Kernel
from fixed_point.design import row_names
from fixed_point.graph import Named, Role

CURRENT_HEADROOM = 4
"""Pulse tests are often gentler than use, so currents hold this many times the cell's greatest."""

_POWER_OF_AMPERES = {"_per_a": -1, "_ohm": -1, "_a": 1}
_PARAMETER_HEADROOM_BITS = 4
_MOST_EXTRA_FRACTION_BITS = 10
_SIZED_BY_VALUE = (Role.CONSTANT, Role.TABLE, Role.PARAMETER)
_KEPT = ("initial_soc", "switch_current_a", "start_up_decay", "pair_decay")


def scaled_formats(kernel: Kernel, formats: Mapping[str, Format], cell: Cell) -> dict[str, Format]:
    """A format for each signal of the kernel, from a table that was written for the demo cell."""
    ampere_bits = _current_exponent(cell) - _current_exponent(DEMO_CELL)
    scaled = {}
    for key, signal in kernel.graph.signals.items():
        if (row := next((row for row in row_names(key) if row in formats), None)) is None:
            continue
        family = key.rstrip("_0123456789")
        power = next((n for unit, n in _POWER_OF_AMPERES.items() if family.endswith(unit)), 0)
        fmt = replace(formats[row], fraction_bits=formats[row].fraction_bits - power * ampere_bits)
        by_value = signal.role in _SIZED_BY_VALUE and family not in _KEPT
        scaled[key] = _around_values(fmt, signal) if by_value else fmt
    return scaled


def _current_exponent(cell: Cell) -> int:
    return math.frexp(CURRENT_HEADROOM * cell.max_current_a)[1]


def _around_values(fmt: Format, signal: Named) -> Format:
    """Parameters keep room above their default, so that they can be raised at run time."""
    most = fmt.fraction_bits + _MOST_EXTRA_FRACTION_BITS
    if (largest := max(abs(float(value)) for value in signal.values)) < 2.0 ** -(most + 1):
        return fmt
    headroom = _PARAMETER_HEADROOM_BITS if signal.role is Role.PARAMETER else 0
    fraction_bits = fmt.width - fmt.signed - math.frexp(largest)[1] - headroom
    return replace(fmt, fraction_bits=min(fraction_bits, most))
