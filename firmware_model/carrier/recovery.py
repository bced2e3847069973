"""A whole run of the receiver, and what there is to say about it afterwards."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from math import log10, nan

from firmware_model.carrier.kernel_tracker import KernelTracker
from firmware_model.carrier.model import design_of
from firmware_model.carrier.modulation import Labels, Samples
from firmware_model.carrier.receiver.acquisition import NoLockError
from firmware_model.carrier.receiver.ambiguity import KnownSymbols
from firmware_model.carrier.receiver.stream import Receiver, Stretch
from firmware_model.carrier.scoring import Score, Scorer
from firmware_model.carrier.settings import Structure, Tuning
from firmware_model.carrier.tracking import Tracker
from fixed_point import Target


@dataclass(frozen=True)
class Recovery:
    structure: Structure
    symbols: int
    locked_symbols: int
    acquisitions: int
    why_unlocked: str
    frequency: float
    """The mean in lock, as a fraction of the symbol rate."""
    snr_db: float
    """Estimated blind, at acquisition."""
    cycle_slips: int | None
    """None where there were neither sent symbols nor a repeating header to count them by."""
    score: Score | None

    @property
    def locked_share(self) -> float:
        return self.locked_symbols / self.symbols

    @property
    def overall_ber(self) -> float:
        """The BER when half the bits out of lock count as wrong."""
        in_lock = self.score.ber.value if self.score else nan
        return in_lock * self.locked_share + (1 - self.locked_share) / 2

    def figures(self, baud: float) -> dict[str, float | None]:
        figures = {
            "symbols": self.symbols,
            "locked_symbols": self.locked_symbols,
            "locked_share": self.locked_share,
            "acquisitions": self.acquisitions,
            "offset_hz": self.frequency * baud,
            "snr_db": self.snr_db,
            "cycle_slips": self.cycle_slips,
        }
        if score := self.score:
            figures |= {
                "bits": score.bits,
                "bit_errors": score.bit_errors,
                "symbol_errors": score.symbol_errors,
                "ber": score.ber.value,
                "ber_low": score.ber.low,
                "ber_high": score.ber.high,
                "evm": score.evm,
                "q_snr_db": score.q_snr_db,
                "q_ber_db": score.q_ber_db,
            }
        return figures


@contextmanager
def tracker_on(target: Target, structure: Structure) -> Iterator[Tracker]:
    """The kernel with its built-in formats, on a target."""
    with target(design_of(structure)) as executor:
        yield KernelTracker(structure, executor)


def recover(
    chunks: Iterable[Samples],
    tracker: Tracker,
    *,
    tuning: Tuning | None = None,
    known: KnownSymbols | None = None,
    sent: Labels | None = None,
    differential: bool = False,
    sinks: Sequence[Callable[[Stretch], object]] = (),
) -> Recovery:
    """Runs the receiver over a stream, and hands every stretch to each sink.

    `sent` is only for the score; the receiver never sees it.
    """
    receiver, modulation = Receiver(tracker, tuning), tracker.structure.modulation
    scorer = None
    if sent is not None:
        scorer = Scorer(sent, modulation, differential=differential, resolved=known is not None)
    stretches = receiver.recover(chunks)
    symbols = locked = 0
    frequency_sum = share_sum = 0.0
    for stretch in known.resolve(stretches) if known else stretches:
        symbols = stretch.stop
        if stretch.locked:
            count = len(stretch.symbols)
            locked += count
            frequency_sum += float(stretch.frequency.mean()) * count
            share_sum += stretch.signal_share * count
        if scorer:
            scorer.add(stretch)
        for sink in sinks:
            sink(stretch)
    if not locked:
        raise NoLockError(receiver.why_unlocked)
    score = scorer.score if scorer else None
    slips = known.slips if known and known.repeats else score.cycle_slips if score else None
    return Recovery(
        tracker.structure,
        symbols,
        locked,
        receiver.acquisitions,
        receiver.why_unlocked,
        frequency_sum / locked,
        10 * log10(share_sum / (locked - share_sum)),
        slips,
        score,
    )
