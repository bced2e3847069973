"""Known symbols: where they are in a stream, and which quarter turn they call for."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from math import pi

import numpy as np
from scipy import fft

from bittrue_support import CheckError, InputError
from firmware_model.carrier.modulation import QUARTER_TURNS, Counts, Samples
from firmware_model.carrier.receiver.stream import Stretch

SEARCH_SYMBOLS = 1 << 20
_FEWEST_KNOWN, _MOST_KNOWN = 16, 4096
_FOUND_LIKENESS = 0.8
_TRUSTED_LIKENESS = 0.6


def quarter_turns(agreement: Samples) -> Counts:
    """How many quarter turns the symbols are ahead, from sums of symbol × conj(sent)."""
    return np.rint(np.angle(agreement) / (pi / 2)).astype(np.int64) % 4


def locate(pattern: Samples, within: Samples) -> tuple[int, float]:
    """Where the pattern fits best at any phase, and how well: 1 is exactly, 0 not at all."""
    places = len(within) - len(pattern) + 1
    if places < 1:
        return 0, 0.0
    size = fft.next_fast_len(len(within))
    agreement = fft.ifft(fft.fft(within, size) * fft.fft(pattern, size).conj())[:places]
    running = np.cumsum(np.r_[0, np.abs(within) ** 2])
    energy = (running[len(pattern) :] - running[:places]) * np.vdot(pattern, pattern).real
    likeness = np.abs(agreement) / np.sqrt(np.maximum(energy, 1e-9))
    best = int(likeness.round(9).argmax())
    return best, float(likeness[best])


class KnownSymbols:
    """Turns a stream to agree with a header that comes once, or every `period` symbols.

    A header that disagrees with the one before counts as a cycle slip, and mends what follows.
    """

    def __init__(self, header: Samples, period: int | None = None) -> None:
        if not _FEWEST_KNOWN <= len(header) <= _MOST_KNOWN:
            raise InputError(
                f"give {_FEWEST_KNOWN} to {_MOST_KNOWN} known symbols, not {len(header):,}"
            )
        if period is not None and not len(header) <= period <= SEARCH_SYMBOLS:
            raise InputError(
                f"the period must be from the {len(header)} known symbols to {SEARCH_SYMBOLS:,}, "
                f"not {period:,}"
            )
        self.slips = 0
        self.repeats = period is not None
        self._header = header
        self._period = period

    def resolve(self, stretches: Iterable[Stretch]) -> Iterator[Stretch]:
        stream, held = iter(stretches), list[Stretch]()
        span = (self._period or SEARCH_SYMBOLS) + len(self._header) - 1
        for stretch in stream:
            if not held and not stretch.locked:
                yield stretch
                continue
            held.append(stretch)
            if stretch.stop - held[0].first >= span:
                break
        if not held:
            return
        searched = np.concatenate([stretch.symbols for stretch in held])[:span]
        place, likeness = locate(self._header, searched)
        if likeness < _FOUND_LIKENESS:
            raise CheckError(
                f"the known symbols are not in the {len(searched):,} symbols after the first lock"
            )
        turn = self._turns_at(searched, np.array([place]))[1][0]
        yield from self._turned(chain(held, stream), held[0].first + place, turn)

    def _turned(self, stretches: Iterable[Stretch], header_at: int, turn: int) -> Iterator[Stretch]:
        length, tail = len(self._header), np.empty(0, np.complex128)
        for stretch in stretches:
            turns = np.full(len(stretch.symbols), turn)
            if self._period:
                # The tail of the last stretch lets a header straddle the two.
                joined, first = np.r_[tail, stretch.symbols], stretch.first - len(tail)
                tail = joined[1 - length :]
                places = np.arange(
                    (header_at - first) % self._period, len(joined) - length + 1, self._period
                )
                for place, seen in zip(*self._turns_at(joined, places), strict=True):
                    if stretch.locked and seen != turn:
                        self.slips += 1
                        turns[max(first + place - stretch.first, 0) :] = turn = seen
            yield replace(stretch, symbols=stretch.symbols * QUARTER_TURNS[-turns])

    def _turns_at(self, symbols: Samples, places: Counts) -> tuple[Counts, Counts]:
        """Those places where the header is plain to see, and its quarter turns there."""
        found = symbols[places[:, None] + np.arange(len(self._header))]
        agreement = found @ self._header.conj()
        most = np.linalg.norm(found, axis=1) * np.linalg.norm(self._header)
        trusted = np.abs(agreement) > _TRUSTED_LIKENESS * most
        return places[trusted], quarter_turns(agreement[trusted])
