"""Counts errors and cycle slips against the symbols that were sent, a stretch at a time."""

from dataclasses import dataclass
from math import nan, sqrt

import numpy as np

from bittrue_support import CheckError
from firmware_model.carrier.metrics import Interval, ber_interval, q_from_ber_db, q_from_evm_db
from firmware_model.carrier.modulation import (
    QUARTER_TURNS,
    DifferentialCode,
    Labels,
    Modulation,
    Samples,
)
from firmware_model.carrier.receiver.ambiguity import SEARCH_SYMBOLS, locate, quarter_turns
from firmware_model.carrier.receiver.stream import Stretch

_PROBE_SYMBOLS = 256
_SLIP_WINDOW_SYMBOLS = 64
_ALIGNED_LIKENESS = 0.5


@dataclass(frozen=True)
class Score:
    """Of the symbols in lock. EVM is against the sent symbols, after fitting one real gain."""

    modulation: Modulation
    symbols: int
    bits: int
    bit_errors: int
    symbol_errors: int
    cycle_slips: int
    evm: float

    @property
    def ber(self) -> Interval:
        return ber_interval(self.bit_errors, self.bits) if self.bits else Interval(nan, nan, nan)

    @property
    def q_ber_db(self) -> float:
        return q_from_ber_db(self.modulation, self.ber.value)

    @property
    def q_snr_db(self) -> float:
        return q_from_evm_db(self.evm)


class Scorer:
    """The sent labels may start anywhere, and repeat as a waveform generator's do.

    Unless the stream is `resolved` already, the first 64 symbols in lock act as a known
    preamble. Nothing else mends the quadrant, so a slip costs what it would cost a receiver.
    """

    def __init__(
        self,
        sent: Labels,
        modulation: Modulation,
        *,
        differential: bool = False,
        resolved: bool = False,
    ) -> None:
        self._sent, self._modulation, self._resolved = sent, modulation, resolved
        self._codes = [DifferentialCode(modulation) for _ in range(2)] if differential else []
        self._lead: int | None = None
        self._stop = -1
        self._preamble_turn = self._last_turn = 0
        self._symbols = self._counted = self._bit_errors = self._symbol_errors = self._slips = 0
        self._energy = self._sent_energy = self._agreement = 0.0

    def add(self, stretch: Stretch) -> None:
        if not stretch.locked:
            return
        symbols, fresh = stretch.symbols, stretch.first != self._stop
        if self._lead is None:
            self._lead = self._align(symbols) - stretch.first
        self._stop = stretch.stop
        labels = self._sent[(np.arange(stretch.first, stretch.stop) + self._lead) % len(self._sent)]
        sent = self._modulation.points[labels]
        starts = np.arange(max(len(sent) // _SLIP_WINDOW_SYMBOLS, 1)) * _SLIP_WINDOW_SYMBOLS
        agreement = np.add.reduceat(symbols * sent.conj(), starts)
        turns = quarter_turns(agreement)
        if not self._symbols:
            self._last_turn = int(turns[0])
            self._preamble_turn = 0 if self._resolved else self._last_turn
        self._slips += int(np.count_nonzero(np.diff(turns, prepend=self._last_turn)))
        self._last_turn = int(turns[-1])
        # Differential data does not care about the quadrant, so neither does its EVM.
        undone = turns if self._codes else self._preamble_turn
        self._agreement += float((agreement * QUARTER_TURNS[-undone]).real.sum())
        self._energy += float(np.vdot(symbols, symbols).real)
        self._sent_energy += float(np.vdot(sent, sent).real)
        self._symbols += len(symbols)
        self._count_errors(symbols * QUARTER_TURNS[-self._preamble_turn], labels, fresh)

    @property
    def score(self) -> Score:
        evm = nan
        if self._agreement > 0:
            evm = sqrt(max(self._energy * self._sent_energy / self._agreement**2 - 1, 0))
        return Score(
            self._modulation,
            self._symbols,
            self._counted * self._modulation.bits,
            self._bit_errors,
            self._symbol_errors,
            self._slips,
            evm,
        )

    def _count_errors(self, symbols: Samples, labels: Labels, fresh: bool) -> None:
        decided = self._modulation.labels(symbols)
        if self._codes:
            # The first symbol of a lock has nothing to differ from.
            decided = self._codes[0].decode(decided)[int(fresh) :]
            labels = self._codes[1].decode(labels)[int(fresh) :]
        self._counted += len(labels)
        self._bit_errors += int(np.bitwise_count(decided ^ labels).sum())
        self._symbol_errors += int(np.count_nonzero(decided != labels))

    def _align(self, symbols: Samples) -> int:
        """Where in the sent symbols these begin."""
        # The end of a window is surer than its start, where a signal may only just have come on.
        probe = symbols[-_PROBE_SYMBOLS:]
        skipped = len(symbols) - len(probe)
        span = min(len(self._sent), SEARCH_SYMBOLS) + len(probe) - 1
        sent = self._modulation.points[np.resize(self._sent[:span], span)]
        for searched in (sent[: 4 * len(symbols)], sent):
            place, likeness = locate(probe, searched)
            if likeness > max(_ALIGNED_LIKENESS, 5 / sqrt(len(probe))):
                return place - skipped
        mirrored = locate(probe.conj(), sent)[1] > _ALIGNED_LIKENESS
        hint = "; they do with Q negated, so I and Q are swapped or one is inverted" * mirrored
        raise CheckError(f"the recovered symbols do not match the sent ones at any delay{hint}")
