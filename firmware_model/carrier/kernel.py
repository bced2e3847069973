"""Carrier recovery on a block of symbols a step, after Jignesh, Corcoran and Lowery.

Two loops run side by side. The phase loop goes through the lanes and holds no division. The
covariance does not depend on the samples, so it hands over its gain and is otherwise on its own.
"""

from math import ceil, log2, tau

import numpy as np

from firmware_model.carrier.lanes import lane, rotor, trim
from firmware_model.carrier.modulation import Reals
from firmware_model.carrier.settings import START_PHASE_VARIANCE, Filter, Structure, Tuning
from firmware_model.carrier.tracking import steady_gain
from fixed_point import Signal, SignalArray, Step, kernel, total, wrap
from fixed_point.language.blocks import BlockOutputs
from fixed_point.library import atan2

_DEFAULT_SNR_DB = 15.0


@kernel
def carrier(k: Step, structure: Structure = Structure()) -> None:  # noqa: B008
    """Kalman carrier recovery with a lane for each symbol of a block."""
    lanes = structure.lanes
    samples = k.inputs("sample", (lanes, 2))
    phase = k.state("predicted_turns", initial=k.parameter("start_phase_turns", 0.0))
    frequency = k.state("frequency", initial=k.parameter("start_frequency", 0.0))

    stripped = k.map(
        lane.with_options(modulation=structure.modulation, in_phase=structure.filter is Filter.LKF),
        sample=samples,
        offset_symbols=structure.offsets,
        middle_turns=phase,
        frequency=frequency,
    )
    errors, radians_per_error = _observe(k, structure, stripped)

    # All scaling is folded into the gain, so the loop has one multiplier after the lanes.
    gain = _steady_gain(k, structure) if structure.steady_gain else _kalman_gain(k, structure)
    in_turns = k.signal("gain_turns", gain * k.constant("turns_per_error", radians_per_error / tau))
    phase_gain = k.signal("phase_gain", in_turns[0] + in_turns[1])
    frequency_gain = k.signal("frequency_gain", in_turns[1] * k.constant("per_lane", 1 / lanes))
    phase.next = wrap(phase + lanes * frequency + phase_gain @ errors)
    frequency.next = frequency + frequency_gain @ errors

    correction = k.signal("correction_turns", (in_turns[0] @ errors) % 1)
    trimmed = k.map(trim, derotated=stripped.derotated, rotor=rotor(k, correction))
    k.output("symbol", trimmed.symbol)
    k.output("phase_turns", wrap(phase + correction))
    k.output("frequency", frequency.next)


def _observe(k: Step, structure: Structure, stripped: BlockOutputs) -> tuple[SignalArray, Reals]:
    """The errors of phase and of advance per block, and what turns each into radians.

    Sums are scaled by shifts, so that one formats table serves any number of lanes.
    """
    lanes, half = structure.lanes, structure.lanes // 2
    observed, stripped_q = structure.observed_lanes, stripped.stripped_q
    early, late = total(stripped_q[:half]), total(stripped_q[-half:])
    every = total([early, late, *stripped_q[half:-half]])
    quadrature = every if len(observed) == lanes else total(stripped_q[observed])

    per_sum = structure.modulation.half_spacing * np.array(
        [1 / len(observed), structure.advance_per_tilt]
    )
    shifts = [-ceil(log2(scale)) for scale in per_sum]
    radians_per_error = per_sum * np.exp2(shifts)
    if structure.filter is Filter.LKF:
        in_phase = total(stripped.stripped_i)
        mean = k.signal("mean", [in_phase >> shifts[0], quadrature >> shifts[0]])
        phase_error = k.signal("angle_turns", atan2(mean[1], mean[0], bits=12)) << 3
        radians_per_error[0] = tau / 8
    else:
        phase_error = quadrature >> shifts[0]
    return k.signal("error", [phase_error, (late - early) >> shifts[1]]), radians_per_error


def _steady_gain(k: Step, structure: Structure) -> SignalArray:
    return k.parameter("gain", steady_gain(Tuning().variances(structure, _DEFAULT_SNR_DB)))


def _kalman_gain(k: Step, structure: Structure) -> SignalArray:
    """This block's gain, for a state of phase and advance. Also moves the covariance on.

    The two observations have independent noise, so they are taken in turn with no matrix inverse.
    """
    default = Tuning().variances(structure, _DEFAULT_SNR_DB)
    process = k.parameter("process_variance", default.process)
    noise = k.parameter("observation_variance", default.observation)
    start = np.diag([START_PHASE_VARIANCE, structure.start_advance_variance])
    p = k.state("p", start, symmetric=True)

    advance_gain = k.signal("advance_gain", p[1] / k.signal("advance_spread", p[1, 1] + noise[1]))
    p_tilted = k.signal("p_tilted", p - np.outer(advance_gain, p[1]), symmetric=True)

    if structure.filter is Filter.UKF:
        slope = _unscented_slope(k, p[0, 0])
        cross = k.signal("cross", slope * p_tilted[0])
        seen, explained = slope * cross[0], k.signal("explained", slope * advance_gain[0])
    else:
        cross, seen, explained = p_tilted[0], p_tilted[0, 0], advance_gain[0]
    phase_gain = k.signal("sine_gain", cross / k.signal("phase_spread", seen + noise[0]))
    after = k.signal("p_updated", p_tilted - np.outer(phase_gain, cross), symmetric=True)

    moved = after[0, 1] + after[1, 1]
    p.next = [
        [after[0, 0] + after[0, 1] + moved + process[0], moved],
        [moved, after[1, 1] + process[1]],
    ]
    return k.signal("gain", np.column_stack([phase_gain, advance_gain - phase_gain * explained]))


def _unscented_slope(k: Step, variance: Signal) -> Signal:
    """All that the five sigma points say about the observation exp(jθ).

    Only two leave the predicted phase, by ±a with a² = 3·variance. Their cosines are equal, so
    the real part gets no gain; their sines make the imaginary part a line of slope sin(a) / a.
    """
    small = k.signal("sigma_variance", variance)
    series = k.signal("series", 0.5 - k.constant("fourth_order", 3 / 40) * small)
    return k.signal("slope", 1 - series * small)
