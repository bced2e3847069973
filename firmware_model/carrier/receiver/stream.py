"""The receiver's loop: acquire, track while in lock, and acquire again when lock is lost."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from math import sqrt

import numpy as np

from bittrue_support import InputError
from firmware_model.carrier.modulation import Counts, Reals, Samples
from firmware_model.carrier.receiver.acquisition import (
    ACQUISITION_SYMBOLS,
    DC_SYMBOLS,
    FEWEST_SYMBOLS,
    Acquisition,
    NoLockError,
    WrongSignalError,
    acquire,
)
from firmware_model.carrier.receiver.lock import (
    WINDOW_SYMBOLS,
    LevelControl,
    first_edge,
    in_lock,
    lengths,
)
from firmware_model.carrier.settings import Tuning
from firmware_model.carrier.tracking import Carrier, Tracker

_MOST_WINDOWS = 32  # In one call of the filter: enough to hide its overhead, and still in cache.


@dataclass(frozen=True)
class Stretch:
    """Consecutive symbols that are all in lock, or all out of it and only scaled.

    `symbols` fit the unit constellation, so with their noise they have `1 / signal_share` of its
    power. The estimates have an entry for each block, and none out of lock.
    """

    first: int
    received: Samples
    symbols: Samples
    locked: bool
    signal_share: float = 1.0
    phase_turns: Reals = field(default_factory=lambda: np.empty(0))
    frequency: Reals = field(default_factory=lambda: np.empty(0))

    @property
    def stop(self) -> int:
        return self.first + len(self.symbols)

    @property
    def at_unit_power(self) -> Samples:
        return self.symbols * sqrt(self.signal_share)


class Receiver:
    """Recovers one stream. The result does not depend on how the stream is cut into chunks."""

    def __init__(self, tracker: Tracker, tuning: Tuning | None = None) -> None:
        self.structure = tracker.structure
        self.acquisitions = 0
        self._tracker = tracker
        self._tuning = tuning or Tuning()
        self._tuning.variances(self.structure, snr_db=10.0)  # Refuses before any work is done.
        self._window = -(-WINDOW_SYMBOLS // self.structure.lanes) * self.structure.lanes
        self._refusals: Counter[str] = Counter()
        self._last_block: tuple[int, Carrier] | None = None

    @property
    def why_unlocked(self) -> str:
        """The cause that kept the most symbols out of lock."""
        return self._refusals.most_common(1)[0][0] if self._refusals else ""

    def recover(self, chunks: Iterable[Samples]) -> Iterator[Stretch]:
        """Stretches that cover every symbol once, in order."""
        queue = _Queue(chunks)
        if (count := len(queue.peek(FEWEST_SYMBOLS))) < FEWEST_SYMBOLS:
            raise InputError(f"{count} symbols are too few: a lock takes at least {FEWEST_SYMBOLS}")
        skipped_windows = 1
        while queue.resumes():
            try:
                yield from self._follow(queue, self._restart(queue))
                skipped_windows = 1
            except NoLockError as refusal:
                received, starts = self._windows(queue, skipped_windows)
                self._refusals[refusal.cause] += len(received)
                gains = LevelControl().gains(received, starts)
                scaled = received * np.repeat(gains, lengths(starts, len(received)))
                yield Stretch(queue.position, received, scaled, locked=False)
                queue.drop(len(received))
                # Telling formats apart is slow, and a wrong one is apt to stay so for its burst.
                wrong = isinstance(refusal, WrongSignalError) and len(queue.peek(1)) > 0
                skipped_windows = min(2 * skipped_windows, _MOST_WINDOWS) if wrong else 1

    def _restart(self, queue: "_Queue") -> Acquisition:
        """Starts the filter on the head of the queue."""
        lanes = self.structure.lanes
        queue.pause_at_edge(ACQUISITION_SYMBOLS, queue.peek(ACQUISITION_SYMBOLS).mean())
        found = acquire(queue.peek(DC_SYMBOLS), self.structure.modulation)
        quarter_turns = 0
        if self._last_block:
            # After a short outage the old carrier still tells which quadrant is right.
            first, old = self._last_block
            expected = old.phase_turns + old.frequency * (queue.position - first)
            quarter_turns = round(4 * (expected - found.first_block(lanes).phase_turns))
        self._tracker.restart(
            found.first_block(lanes, quarter_turns),
            self._tuning.variances(self.structure, found.snr_db),
        )
        return found

    def _follow(self, queue: "_Queue", found: Acquisition) -> Iterator[Stretch]:
        """Tracks up to the first window that is out of lock, which stays in the queue."""
        lanes, level, began_at = self.structure.lanes, LevelControl(), queue.position
        windows = 1
        while len(queue.peek(1)):
            received, starts = self._windows(queue, windows, found.dc)
            gains = level.gains(received, starts) / sqrt(found.signal_share)
            padding = -len(received) % lanes
            blocks = (np.pad(received, (0, padding)) if padding else received).reshape(-1, lanes)
            block_gains = np.repeat(gains, lengths(starts // lanes, len(blocks)))
            tracked = self._tracker.track(
                (blocks.view(np.float64) * block_gains[:, None]).view(np.complex128)
            )
            symbols = tracked.symbols.ravel()[: len(received)]
            lost = starts[~in_lock(symbols, starts)]
            if good := int(lost[0]) if len(lost) else len(received):
                kept = -(-good // lanes)
                phase, frequency = tracked.phase_turns[:kept], tracked.frequency[:kept]
                self.acquisitions += queue.position == began_at
                last_first = queue.position + (kept - 1) * lanes
                self._last_block = last_first, Carrier(phase[-1], frequency[-1])
                yield Stretch(
                    queue.position,
                    received[:good],
                    symbols[:good],
                    True,
                    found.signal_share,
                    phase,
                    frequency,
                )
                queue.drop(good)
            if queue.position == began_at:
                raise NoLockError("a carrier was found, but the filter could not hold it")
            if len(lost):
                return
            windows = min(2 * windows, _MOST_WINDOWS)

    def _windows(self, queue: "_Queue", count: int, dc: complex = 0) -> tuple[Samples, Counts]:
        """The next windows' samples, and their starts. A burst's last takes the remainder."""
        queue.pause_at_edge((count + 1) * self._window, dc)
        ahead = queue.peek((count + 1) * self._window, dc)
        if len(ahead) == (count + 1) * self._window:
            ahead = ahead[: -self._window]
        return ahead, np.arange(max(len(ahead) // self._window, 1)) * self._window


class _Queue:
    """Looks ahead in a stream of chunks. It seems to end where a burst or a silence does."""

    def __init__(self, chunks: Iterable[Samples]) -> None:
        self.position = 0
        self._chunks = iter(chunks)
        self._held: Samples = np.empty(0, np.complex128)
        self._pause_at: int | None = None

    def pause_at_edge(self, within: int, dc: complex) -> None:
        if self._pause_at is None and (edge := first_edge(self.peek(within, dc))):
            self._pause_at = self.position + edge

    def resumes(self) -> bool:
        """Passes the edge if it has been reached, and says whether any samples are left."""
        if self._pause_at == self.position:
            self._pause_at = None
        return len(self.peek(1)) > 0

    def peek(self, count: int, dc: complex = 0) -> Samples:
        if self._pause_at is not None:
            count = min(count, self._pause_at - self.position)
        parts, held = [self._held] if len(self._held) else [], len(self._held)
        while held < count and (chunk := next(self._chunks, None)) is not None:
            parts.append(np.ascontiguousarray(chunk, np.complex128))
            held += len(chunk)
        if parts:
            self._held = np.concatenate(parts) if len(parts) > 1 else parts[0]
        return self._held[:count] - dc if dc else self._held[:count]

    def drop(self, count: int) -> None:
        self._held = self._held[count:]
        self.position += count
