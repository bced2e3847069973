"""What a search found."""

from dataclasses import dataclass
from typing import NamedTuple

from fixed_point.formats.format import Format
from fixed_point.graph import Role
from fixed_point.tolerance import Tolerance
from fixed_point.tuning.costs import Cost
from fixed_point.tuning.trials import Check


class TunedSignal(NamedTuple):
    """One signal, or several that share a format."""

    name: str
    signals: int
    role: Role
    before: Format
    format: Format
    low: float
    high: float
    overflow: str
    """ "proven" cannot overflow; "observed" did not; "assumed" is an input or parameter, on whose
    range the proofs rest."""
    kept: str
    """Why the search was not free to change all of it. Empty if it was."""
    error_share: float | None
    """The share of the tolerance that its rounding uses alone. None if that was not searched."""


class Point(NamedTuple):
    total_bits: int
    cost: float
    share: float
    """Of the tolerance, on the worst stimulus."""


@dataclass(frozen=True)
class Tuning:
    formats: dict[str, Format]
    """A row for every signal but the flags, for `write_formats` or `Model.with_formats`."""
    tolerance: Tolerance
    cost: Cost
    signals: tuple[TunedSignal, ...]
    before: Point
    """The model's own formats."""
    tuned: Point
    uniform: Point | None
    """The shortest single word length that meets the tolerance, scaled and pinned alike."""
    uniform_width: int | None
    reachable: bool
    """False if even the longest words miss the tolerance. `formats` is then the best found."""
    searched: tuple[Check, ...]
    unseen: tuple[Check, ...]
    tuned_curve: tuple[Point, ...]
    """The result with a few bits more or fewer in every word."""
    uniform_curve: tuple[Point, ...]
    trials: int
    searches: int
    """More than 1 if a result failed its validation and the search began again."""
    ranges_from_unseen: bool
    """The unseen stimulus overflowed and so set integer bits. It validates only the precision."""

    @property
    def passed(self) -> bool:
        return all(check.passed for check in (*self.searched, *self.unseen))

    @property
    def total_bits(self) -> int:
        return self.tuned.total_bits

    @property
    def uniform_total_bits(self) -> int | None:
        return self.uniform.total_bits if self.uniform else None
