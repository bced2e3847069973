"""What the search may change: groups of signals that share a format."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import lru_cache

from bittrue_support import InputError
from bittrue_support.errors import suggestion
from fixed_point.design import row_names
from fixed_point.formats.format import FLAG, MAX_FRACTION_BITS, MAX_WIDTH, Format, Overflow
from fixed_point.graph import Graph, Named, Role, split_indices
from fixed_point.model import Model

Interval = tuple[float, float]

_MOST_SEPARATE_ELEMENTS = 32


class Freedom(Enum):
    ALL = auto()
    RANGE = auto()  # Whole numbers stay whole.
    PRECISION = auto()  # What wraps, or is set at run time, keeps its range.
    NONE = auto()


@dataclass(frozen=True)
class Word:
    name: str
    signals: tuple[Named, ...]
    given: Format
    """The model's own format. Its rounding and overflow modes stay."""
    freedom: Freedom
    reason: str = ""
    """Why it is not wholly free."""

    @property
    def keys(self) -> list[str]:
        return [signal.key for signal in self.signals]

    @property
    def role(self) -> Role:
        return self.signals[0].role

    @property
    def has_free_range(self) -> bool:
        return self.freedom in (Freedom.ALL, Freedom.RANGE)

    @property
    def has_free_precision(self) -> bool:
        return self.freedom in (Freedom.ALL, Freedom.PRECISION)

    def span(self, ranges: Mapping[str, Interval]) -> Interval:
        ends = [end for key in self.keys for end in ranges.get(key, ())] or [0.0]
        return min(ends), max(ends)


Formats = dict[str, Format]
"""By the name of a word."""


def by_key(words: Sequence[Word], formats: Formats) -> dict[str, Format]:
    return {key: formats[word.name] for word in words for key in word.keys}


def total_bits(words: Sequence[Word], formats: Formats) -> int:
    return sum(len(word.signals) * formats[word.name].width for word in words)


def hull(first: Mapping[str, Interval], second: Mapping[str, Interval]) -> dict[str, Interval]:
    ends = {key: (*first.get(key, ()), *second.get(key, ())) for key in {**first, **second}}
    return {key: (min(each), max(each)) for key, each in ends.items()}


@lru_cache(maxsize=4096)
def sized(fmt: Format, integer_bits: int, fraction_bits: int) -> Format:
    """The format with these bits. Where they make no legal width, the fraction bits give way."""
    width = min(max(integer_bits + fraction_bits, 1), MAX_WIDTH)
    fraction_bits = min(max(width - integer_bits, -MAX_FRACTION_BITS), MAX_FRACTION_BITS)
    return replace(fmt, width=width, fraction_bits=fraction_bits)


def with_width(fmt: Format, width: int) -> Format:
    return sized(fmt, fmt.integer_bits, width - fmt.integer_bits)


def find_words(
    model: Model, ranges: Mapping[str, Interval], pinned: Collection[str], tune_parameters: bool
) -> list[Word]:
    """Every signal but the flags. `ranges` are those seen in float."""
    graph, formats = model.kernel.graph, model.design.formats
    _check_pins(graph, pinned)
    groups: dict[str, list[Named]] = {}
    for key, name in _word_names(model).items():
        if formats[key] != FLAG:
            groups.setdefault(name, []).append(graph.signals[key])

    words = []
    for name, signals in groups.items():
        word = Word(name, tuple(signals), formats[signals[0].key], Freedom.ALL)
        if any(row in pinned for key in word.keys for row in row_names(key)):
            freedom, reason = Freedom.NONE, "pinned"
        else:
            freedom, reason = _freedom(word, word.span(ranges), tune_parameters)
        words.append(replace(word, freedom=freedom, reason=reason))
    return words


def _freedom(word: Word, span: Interval, tune_parameters: bool) -> tuple[Freedom, str]:
    roles = {signal.role for signal in word.signals}
    is_whole = word.given.fraction_bits == 0
    if roles <= {Role.CONSTANT, Role.TABLE}:
        return Freedom.ALL, ""
    if Role.PARAMETER in roles:
        # The stimulus shows one value of a parameter, and the user may set any other.
        return (
            Freedom.PRECISION if tune_parameters and not is_whole else Freedom.NONE
        ), "parameter"
    if span == (0, 0):
        return Freedom.NONE, "always zero"
    if word.given.overflow is Overflow.WRAP:
        return (Freedom.NONE if is_whole else Freedom.PRECISION), "wraps"
    if is_whole:
        # A count grows with the length of the run, so no stimulus shows its range.
        return (Freedom.NONE, "counts") if Role.STATE in roles else (Freedom.RANGE, "whole numbers")
    return Freedom.ALL, ""


def _word_names(model: Model) -> dict[str, str]:
    """An input's elements share a format, so that it stays an array in C; so do a long array's.

    So do an array's constants of one size, which keeps the linear phase of a symmetric filter.
    """
    graph, formats = model.kernel.graph, model.design.formats
    families: dict[str, list[str]] = {}
    for key in graph.signals:
        families.setdefault(split_indices(key)[0], []).append(key)
    ported = {port.name for port in graph.input_ports if port.shape}
    alike = {name for name, keys in families.items() if len({formats[key] for key in keys}) == 1}
    twins: dict[tuple[str, str, Format], str] = {}

    def name_of(signal: Named) -> str:
        has_row = any(row in model.formats for row in row_names(signal.key))
        if isinstance(signal.default_format, Named) and not has_row:
            return name_of(signal.default_format)
        family = split_indices(signal.key)[0]
        is_long = len(families.get(family, ())) > _MOST_SEPARATE_ELEMENTS
        is_together = is_long or family in ported
        if is_together and family in alike:
            return family
        if signal.role is Role.CONSTANT:
            size = f"{abs(float(signal.values[0])):.12g}"
            return twins.setdefault((family, size, formats[signal.key]), signal.key)
        return signal.key

    return {key: name_of(signal) for key, signal in graph.signals.items()}


def _check_pins(graph: Graph, pinned: Collection[str]) -> None:
    known = dict.fromkeys(row for key in graph.signals for row in row_names(key))
    for name in pinned:
        if name not in known:
            raise InputError(f'{graph.name} has no signal "{name}"; {suggestion(name, known)}')
