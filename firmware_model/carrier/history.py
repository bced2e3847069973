"""What a report shows of a run, gathered in bounded memory however long the run is."""

from math import isnan, nan
from typing import TypedDict

import numpy as np

from firmware_model.carrier.modulation import Reals, Samples
from firmware_model.carrier.receiver.stream import Stretch
from firmware_model.carrier.recovery import Recovery

_CONSTELLATION_SYMBOLS = 4000
_MOST_POINTS = 20_000
_MOST_OUTAGES = 200


class View(TypedDict):
    """What the plots need, as plain lists that a recording can hold. None marks an outage."""

    received: list[list[float]]
    recovered: list[list[float]]
    points: list[list[float]]
    time_s: list[float | None]
    residual_deg: list[float | None]
    """The phase, less that of the mean frequency offset."""
    offset_hz: list[float | None]


class History:
    """A sink for `recover`. The track has a row of symbol number, unwrapped phase in turns and
    frequency for every few blocks, and a row of NaN where lock was lost."""

    def __init__(self, lanes: int) -> None:
        self.received: Samples = np.empty(0, np.complex128)
        self.recovered: Samples = np.empty(0, np.complex128)
        self.outages: list[tuple[int, int]] = []
        """The first few ranges of symbols that were out of lock."""
        self._lanes = lanes
        self._rows: Reals = np.empty((0, 4))
        self._last: Reals | None = None
        self._blocks, self._stride, self._locks = 0, 1, 0

    @property
    def track(self) -> Reals:
        breaks = np.flatnonzero(np.diff(self._rows[:, 3])) + 1
        return np.insert(self._rows[:, :3], breaks, nan, axis=0)

    def view(self, recovery: Recovery, baud: float) -> View:
        symbol, phase_turns, frequency = self.track.T
        return View(
            received=_pairs(self.received / np.sqrt(np.mean(np.abs(self.received) ** 2))),
            recovered=_pairs(self.recovered),
            points=_pairs(recovery.structure.modulation.points),
            time_s=_listed(symbol / baud),
            residual_deg=_listed(360 * (phase_turns - recovery.frequency * symbol)),
            offset_hz=_listed(frequency * baud),
        )

    def __call__(self, stretch: Stretch) -> None:
        if stretch.locked:
            room = _CONSTELLATION_SYMBOLS - len(self.received)
            self.received = np.r_[self.received, stretch.received[:room]]
            self.recovered = np.r_[self.recovered, stretch.symbols[:room]]
            self._extend_track(stretch)
            return
        self._locks += 1
        if self.outages and self.outages[-1][1] == stretch.first:
            self.outages[-1] = self.outages[-1][0], stretch.stop
        elif len(self.outages) < _MOST_OUTAGES:
            self.outages.append((stretch.first, stretch.stop))

    def _extend_track(self, stretch: Stretch) -> None:
        count = len(stretch.frequency)
        middles = stretch.first + self._lanes * np.arange(count) + (self._lanes - 1) / 2
        rows = np.column_stack(
            [middles, stretch.phase_turns, stretch.frequency, np.full(count, self._locks)]
        )
        before = np.vstack([rows[0] if self._last is None else self._last, rows[:-1]])
        # A block can gain many turns, so the frequency has to say how many.
        gained = (rows[:, 0] - before[:, 0]) * before[:, 2]
        rows[:, 1] += np.cumsum(np.rint(before[:, 1] + gained - rows[:, 1]))
        self._last = rows[-1]
        self._rows = np.vstack([self._rows, rows[-self._blocks % self._stride :: self._stride]])
        self._blocks += count
        while len(self._rows) > _MOST_POINTS:
            self._rows, self._stride = self._rows[::2], 2 * self._stride


def _pairs(samples: Samples) -> list[list[float]]:
    return [axis.round(4).tolist() for axis in (samples.real, samples.imag)]


def _listed(values: Reals) -> list[float | None]:
    return [None if isnan(value) else value for value in values.tolist()]
