"""What a caller wants from a table, and which heading that is."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property, lru_cache
from typing import Literal, NamedTuple

from bittrue_support.tables.units import conversion, is_time

_BRACKETED = re.compile(r"(.+?)\s*[(\[{]([^()\[\]{}]*)[)\]}]")
_LONGEST_HEADING = 200


@dataclass(frozen=True)
class Column:
    """A column to read.

    `name` and then each of `aliases` is sought, whatever its letter case and punctuation. With
    `unit`, `Column("time_s", unit="s")` also finds "Time (ms)" or "time/h" and converts it.
    """

    name: str
    aliases: tuple[str, ...] = ()
    _: KW_ONLY
    unit: str | None = None
    kind: Literal["number", "integer", "text"] = "number"
    required: bool = True
    gaps: bool = False
    """Whether cells may be empty. An empty number reads as NaN."""
    first_of_several: bool = False
    """Whether the first will do if several headings fit equally well."""
    position: int | None = None
    """Where the column is, from 0, for a caller that has seen the header."""
    stated_unit: str | None = None
    """The unit of the cells, for a caller that knows better than the heading."""

    @cached_property
    def keys(self) -> tuple[str, ...]:
        """The names to seek, best first."""
        names = [self.name, *self.aliases]
        for reading in readings(self.name):
            if self.unit and reading.unit and conversion(reading.unit, self.unit):
                names.insert(1, reading.key)
        return tuple(map(key_of, names))


class Reading(NamedTuple):
    """One way to split a heading into a name and a unit."""

    key: str
    unit: str | None
    surely_a_unit: bool = False


class Match(NamedTuple):
    rank: tuple[int, int]
    position: int
    unit: str | None


def key_of(name: str) -> str:
    """A name without its letter case and punctuation."""
    words = re.findall(r"(?:[^\W_]|\|)+", unicodedata.normalize("NFKC", name).casefold())
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(words))


@lru_cache(maxsize=4096)
def readings(heading: str) -> tuple[Reading, ...]:
    text = unicodedata.normalize("NFKC", heading[:_LONGEST_HEADING])
    text = " ".join(text.split()).lstrip("#%~/ ")
    found = []
    if bracketed := _BRACKETED.fullmatch(text):
        if not bracketed[2].isdigit():
            found.append(Reading(key_of(bracketed[1]), bracketed[2].strip() or None, True))
    else:
        for mark in list(re.finditer(r" in |[/#_ ,.-]+", text))[-4:]:
            name, unit = text[: mark.start()], text[mark.end() :]
            if name and unit:
                found.append(Reading(key_of(name), unit, "/" in mark[0]))
    return (Reading(key_of(text), None), *found)


def best_matches(column: Column, headings: Sequence[str]) -> list[Match]:
    """The headings that fit the column best. More than one means that the file is ambiguous."""
    if column.position is not None:
        if column.position >= len(headings):
            return []
        return [Match((0, 0), column.position, unit_in(headings[column.position], column.unit))]
    matches = [
        match
        for position, heading in enumerate(headings)
        if (match := _match(column, position, heading)) is not None
    ]
    best = min((match.rank for match in matches), default=None)
    rivals = [match for match in matches if match.rank == best]
    if is_time(column.unit):  # Beside t, T is the temperature.
        rivals = [match for match in rivals if headings[match.position] == "t"] or rivals
    return rivals[:1] if column.first_of_several else rivals


def unit_in(heading: str, wanted: str | None) -> str | None:
    """The unit that a heading states, if any."""
    stated = [(unit, sure) for _, unit, sure in readings(heading) if unit]
    fitting = [unit for unit, _ in stated if wanted and conversion(unit, wanted)]
    return next(iter(fitting + [unit for unit, sure in stated if sure]), None)


def _match(column: Column, position: int, heading: str) -> Match | None:
    if heading == column.name:
        return Match((-1, 0), position, unit_in(heading, column.unit) if column.unit else None)
    matches = []
    for key, unit, surely_a_unit in readings(heading):
        if not key or key not in column.keys:
            continue
        order = column.keys.index(key)
        if unit is None:
            stated = unit_in(heading, column.unit) if column.unit else None
            matches.append(Match((order, 0), position, stated))
        elif column.unit and conversion(unit, column.unit):
            matches.append(Match((order, 1), position, unit))
        elif surely_a_unit:
            matches.append(Match((len(column.keys) + order, 0), position, unit))
    return min(matches, key=lambda match: match.rank, default=None)
