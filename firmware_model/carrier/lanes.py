"""What is built once for each symbol of a block. A pair of signals is I, then Q."""

from math import tau

import numpy as np

from firmware_model.carrier.modulation import Modulation
from fixed_point import Signal, Step, block, select
from fixed_point.language.functions import approximation
from fixed_point.language.signal import Operand
from fixed_point.library import Complex

_ROTOR_ENTRIES = 512  # The error is 49 dB below the signal, and a look-up needs no multiplier.


@block
def lane(k: Step, modulation: Modulation = Modulation.QAM16, in_phase: bool = False) -> None:
    """Derotates one symbol by the predicted carrier, slices it and strips its modulation."""
    sample = Complex(*k.inputs("sample", 2))
    offset, frequency = k.input("offset_symbols"), k.input("frequency")
    phase = k.signal("phase_turns", (k.input("middle_turns") + offset * frequency) % 1)
    derotated = sample * Complex(*rotor(k, phase))
    i, q = k.output("derotated", [derotated.real, derotated.imag])

    # The symbol times the conjugate of its decision, whose levels are the odd whole numbers.
    thresholds = _thresholds(k, modulation, sample)
    for_i, for_q = ([axis < threshold for threshold in thresholds] for axis in (i, q))
    k.output("stripped_q", _times_level(q, for_i) - _times_level(i, for_q))
    if in_phase:
        k.output("stripped_i", _times_level(i, for_i) + _times_level(q, for_q))


@block
def trim(k: Step) -> None:
    """Turns one symbol by the correction that its own block gave. It is outside the loop."""
    symbol = Complex(*k.inputs("derotated", 2)) * Complex(*k.inputs("rotor", 2))
    k.output("symbol", [symbol.real, symbol.imag])


def rotor(k: Step, turns: Signal) -> list[Signal]:
    """What turns a symbol back by an angle in [0, 1). Each part is one look-up."""
    centres = -tau * (np.arange(_ROTOR_ENTRIES) + 0.5) / _ROTOR_ENTRIES
    index = turns * _ROTOR_ENTRIES
    return [
        approximation(k.table("cosine", np.cos(centres))[index], "cos_turns", turns),
        approximation(k.table("sine", np.sin(centres))[index], "sin_turns", -turns),
    ]


def _thresholds(k: Step, modulation: Modulation, sample: Complex) -> list[Operand]:
    """The slicer's boundaries along one axis. For a sample as far out as a corner, all are zero.

    A corner then stays right up to 45° of phase error. Without that, 16-QAM has a false lock at
    26°, from which it slips. The power does not depend on the carrier, so it is outside the loop.
    """
    if modulation is Modulation.QPSK:
        return [0]
    corner = k.signal(
        "corner", sample.power() > k.constant("corner_power", modulation.corner_power)
    )
    upper = k.constant("threshold", np.arange(2, modulation.levels, 2) * modulation.half_spacing)
    return [*select(corner, 0, -upper[::-1]), 0, *select(corner, 0, upper)]


def _times_level(value: Signal, below: list[Signal]) -> Signal:
    """The value times the level that the comparisons pick.

    The multiples are formed while the comparisons run, which saves a multiplier and its clock.
    """

    def among(first: int, last: int) -> Signal:
        if first == last:
            level = 2 * first - len(below)
            nearest_power: int = int(np.sign(level)) * (1 << round(np.log2(abs(level))))
            return value * nearest_power + value * (level - nearest_power)
        middle = (first + last) // 2
        return select(below[middle], among(first, middle), among(middle + 1, last))

    return among(0, len(below))
