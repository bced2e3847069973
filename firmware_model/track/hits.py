"""The hits of many tracks, and their file."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bittrue_support.tables import Column, read_table, write_table
from firmware_model.track.helix import Floats, Helix

Indices = NDArray[np.intp]

AXES = ("x_cm", "y_cm", "z_cm")
_TRUTH = [f"true_{name}" for name in Helix.names()]
_TRACK = Column("track", ("track_id", "trk", "track_number", "id"), kind="text")


@dataclass(frozen=True, eq=False)
class Hits:
    """Each track's hits are together, in the order of flight. Every track has at least one."""

    labels: Sequence[str]
    counts: Indices
    position_cm: Floats
    """A row of x, y and z for each hit."""
    truth: Helix | None = None
    """The particle at each hit, if it was simulated."""

    def __len__(self) -> int:
        return len(self.labels)

    @cached_property
    def firsts(self) -> Indices:
        """The row of each track's first hit."""
        return np.cumsum(self.counts) - self.counts

    @property
    def lasts(self) -> Indices:
        return self.firsts + self.counts - 1

    @cached_property
    def track_of_hit(self) -> Indices:
        return np.repeat(np.arange(len(self)), self.counts)

    def taken(self, rows: Indices) -> "Hits":
        """Some rows, which keep each track's hits together. A track with none is left out."""
        owners = self.track_of_hit[rows]
        firsts = np.flatnonzero(np.diff(owners, prepend=-1))
        return Hits(
            [self.labels[owner] for owner in owners[firsts]],
            np.diff(firsts, append=len(rows)),
            self.position_cm[rows],
            None if self.truth is None else self.truth[rows],
        )

    def of_tracks(self, wanted: NDArray[np.bool_]) -> "Hits":
        return self.taken(np.flatnonzero(np.repeat(wanted, self.counts)))

    def head(self, tracks: int) -> "Hits":
        return self.taken(np.arange(self.counts[:tracks].sum()))

    def track(self, index: int) -> "Hits":
        return self.taken(self.firsts[index] + np.arange(self.counts[index]))


def read_hits(path: Path) -> Hits:
    """Reads `track, x_cm, y_cm, z_cm`. The rows of different tracks may be mixed."""
    columns = [Column(axis, unit="cm", gaps=True) for axis in AXES]
    truth_columns = [Column(name, required=False) for name in _TRUTH]
    table = read_table(path, [_TRACK, *columns, *truth_columns])
    numbers: dict[str, int] = {}
    owners = np.array([numbers.setdefault(label, len(numbers)) for label in table.text("track")])
    order = np.argsort(owners, kind="stable")
    has_truth = all(name in table for name in _TRUTH)
    truth = Helix.from_rows(table.stacked(*_TRUTH)[order]) if has_truth else None
    return Hits(list(numbers), np.bincount(owners), table.stacked(*AXES)[order], truth)


def write_hits(path: Path, hits: Hits) -> None:
    labels = np.repeat(np.array(hits.labels, object), hits.counts)
    columns = {"track": labels, **dict(zip(AXES, hits.position_cm.T, strict=True))}
    if hits.truth is not None:
        columns |= zip(_TRUTH, hits.truth.rows.T, strict=True)
    write_table(path, columns)
