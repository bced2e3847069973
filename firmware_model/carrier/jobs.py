"""The file ends of the commands: a source at the symbol rate, and sinks that write."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from math import isclose
from pathlib import Path

import numpy as np

from bittrue_support import InputError
from bittrue_support.progress import announce, progress
from bittrue_support.tables import table_writer
from firmware_model.carrier.files import SampleSource, sample_writer
from firmware_model.carrier.link.channel import Link, transmit_chunks
from firmware_model.carrier.modulation import DifferentialCode, Modulation, Samples
from firmware_model.carrier.receiver.acquisition import FEWEST_SYMBOLS
from firmware_model.carrier.receiver.stream import Stretch
from firmware_model.carrier.receiver.timing import MOST_WAVEFORM_SAMPLES, recover_timing

Sink = Callable[[Stretch], object]


def symbol_chunks(
    source: SampleSource, baud: float, rate_hz: float | None, roll_off: float
) -> Iterator[Samples]:
    """A sample for each symbol. `rate_hz` overrides the file's; with neither, it is `baud`."""
    rate_hz = source.rate_hz if rate_hz is None else rate_hz
    if rate_hz is not None and not isclose(rate_hz, baud, rel_tol=1e-4):
        waveform = source.whole(MOST_WAVEFORM_SAMPLES, "a waveform that needs timing recovery")
        timed = recover_timing(waveform, rate_hz / baud, roll_off)
        announce(f"{source.path}: symbol clock found at {timed.clock_error_ppm:+.1f} ppm")
        yield timed.symbols
        return
    count = 0
    with progress("Symbols", source.count) as advance:
        for chunk in source.chunks():
            yield chunk
            count += len(chunk)
            advance(len(chunk))
    if count < FEWEST_SYMBOLS:
        cause = f"has {count} samples, and a lock takes at least {FEWEST_SYMBOLS}"
        raise InputError.at(source.path, None, cause)


@contextmanager
def symbol_sink(path: Path, baud: float) -> Iterator[Sink]:
    """Writes the symbols at unit mean power."""
    with sample_writer(path, baud) as write:
        yield lambda stretch: write(stretch.at_unit_power)


@contextmanager
def decision_sink(path: Path, modulation: Modulation, differential: bool) -> Iterator[Sink]:
    """Writes each symbol's bits as a number, and the lock indicator."""
    code = DifferentialCode(modulation)
    with table_writer(path, ["data", "locked"]) as write:

        def add(stretch: Stretch) -> None:
            labels = modulation.labels(stretch.symbols)
            data = code.decode(labels) if differential else labels
            write({"data": data, "locked": np.full(len(labels), int(stretch.locked))})

        yield add


def write_simulation(link: Link, symbols: int, seed: int, out: Path, sent: Path | None) -> None:
    with ExitStack() as stack:
        write_received = stack.enter_context(sample_writer(out, link.baud))
        write_sent = stack.enter_context(sample_writer(sent, link.baud)) if sent else None
        advance = stack.enter_context(progress("Symbols", symbols))
        for part in transmit_chunks(link, symbols, seed):
            write_received(part.received)
            if write_sent:
                write_sent(link.modulation.points[part.sent])
            advance(len(part.sent))
