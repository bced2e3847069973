"""Integer bits: from interval analysis where that costs little, else from what was seen."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from fixed_point.design import Design
from fixed_point.formats.format import FLAG, MAX_FRACTION_BITS, Format
from fixed_point.graph import KernelError, Role
from fixed_point.language.kernel import Kernel
from fixed_point.lowering.program import Kind, Value
from fixed_point.tuning.words import Formats, Interval, Word, by_key, sized

_BITS_FOR_A_PROOF = 1
_MOST_PASSES = 12
_UNBOUNDED = 2.0**MAX_FRACTION_BITS


def observed_scaling(
    word: Word, fmt: Format, ranges: Mapping[str, Interval], margin_bits: int
) -> Format:
    """`fmt` with the integer bits for the range that was seen, times 2 ** `margin_bits`.

    Having seen no negative value does not rule one out, so only the model can make it unsigned.
    """
    if not word.has_free_range:
        return fmt
    low, high = word.span(ranges)
    if word.role in (Role.CONSTANT, Role.TABLE):
        return _holding(fmt, low, high, signed=low < 0)
    peak = math.ldexp(max(-low, high), margin_bits)
    signed = word.given.signed or low < 0
    return _holding(fmt, -peak * signed, peak, signed=signed)


def proven_scaling(
    kernel: Kernel, words: Sequence[Word], observed: Formats, ranges: Mapping[str, Interval]
) -> Formats:
    """Sizes a word by its bound wherever that takes fewer bits than `observed`, or one more.

    Bounds follow from the formats before them, so passes repeat until nothing moves.
    """
    formats, given_up = observed, set[str]()
    for _ in range(_MOST_PASSES):
        try:
            bounds = _bounds(design_of(kernel, words, formats))
        except KernelError:  # Too wide to build, so nothing can be proven of it.
            return observed
        previous, formats = formats, dict(observed)
        for word in words:
            fmt = observed[word.name]
            if not word.has_free_range or any(key not in bounds for key in word.keys):
                continue
            ends = [*word.span(bounds), *word.span(ranges)]
            proven = _holding(fmt, min(ends), max(ends), signed=min(ends) < 0)
            affordable = fmt.integer_bits + _BITS_FOR_A_PROOF * (word.name not in given_up)
            if proven.integer_bits <= affordable:
                formats[word.name] = proven
            elif previous[word.name].integer_bits > fmt.integer_bits:
                given_up.add(word.name)  # As in an integrator, the bound grew with the format.
        if formats == previous:
            break
    return formats


def design_of(kernel: Kernel, words: Sequence[Word], formats: Formats) -> Design:
    rows = by_key(words, formats)
    return Design(kernel, {key: rows.get(key, FLAG) for key in kernel.graph.signals})


def proven_keys(design: Design) -> set[str]:
    """The signals that cannot overflow, whatever values the inputs, parameters and states take."""
    names = list(_names(design))
    at_risk = {value.named.key for value in names if not value.alarms[0].is_always(0)}
    return {value.named.key for value in names} - at_risk


def _names(design: Design) -> Iterator[Value]:
    for routine in (design.program.top, *design.program.blocks.values()):
        yield from (value for value in routine.probed if value.kind is Kind.NAME)


def _bounds(design: Design) -> dict[str, Interval]:
    """What each signal could reach if its own format did not hold it back."""
    bounds: dict[str, Interval] = {}
    for name in _names(design):
        key, (code,) = name.named.key, name.arguments
        lsb = design.formats[key].lsb
        if name.alarms[0].is_always(0):
            low, high = code.low * lsb, code.high * lsb
        elif code.kind is Kind.SATURATE:
            low, high = code.arguments[0].low * lsb, code.arguments[0].high * lsb
        else:
            low, high = -_UNBOUNDED, _UNBOUNDED
        earlier = bounds.get(key, (low, high))
        bounds[key] = min(low, earlier[0]), max(high, earlier[1])
    return bounds


def _holding(fmt: Format, low: float, high: float, *, signed: bool) -> Format:
    """The fewest integer bits that hold a range. -1 fits where 1 does not."""
    below = math.frexp(math.nextafter(-low, 0))[1] if low < 0 else None
    above = math.frexp(high)[1] if high > 0 else None
    needed = max((bits for bits in (below, above) if bits is not None), default=1)
    needed = max(needed, -MAX_FRACTION_BITS // 2)
    return sized(replace(fmt, signed=signed), needed + signed, fmt.fraction_bits)
