"""A stream of samples from a file, and the binary layout that NPY and SigMF share."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bittrue_support import InputError
from bittrue_support.files import opened
from firmware_model.carrier.modulation import Samples

CHUNK_SAMPLES = 1 << 18
_LARGEST_VALUE = 1e100  # Its power must fit a double.


@dataclass(frozen=True)
class SampleSource:
    """`count` and `rate_hz` are None where the file does not state them."""

    path: Path
    read: Callable[[], Iterator[Samples]]
    count: int | None = None
    rate_hz: float | None = None

    def chunks(self) -> Iterator[Samples]:
        first = 0
        for chunk in self.read():
            values = chunk.view(np.float64)
            if not -_LARGEST_VALUE < values.min() <= values.max() < _LARGEST_VALUE:
                place = int(np.argmin(np.abs(values) < _LARGEST_VALUE))
                cause = f"sample {first + place // 2 + 1:,} is {values[place]:g}"
                raise InputError.at(self.path, None, cause)
            first += len(chunk)
            yield chunk

    def whole(self, most: int, purpose: str) -> Samples:
        """All the samples. `purpose` says in the refusal what cannot take more than `most`."""
        refusal = InputError.at(self.path, None, f"{purpose} may have at most {most:,} samples")
        if (self.count or 0) > most:
            raise refusal
        parts, held = [np.empty(0, np.complex128)], 0
        for chunk in self.chunks():
            parts.append(chunk)
            if (held := held + len(chunk)) > most:
                raise refusal
        return np.concatenate(parts)


def joined(in_phase: NDArray[Any], quadrature: NDArray[Any]) -> Samples:
    """Complex samples. Unsigned integers are offset binary, as ADCs give them."""
    samples = np.empty(len(in_phase), np.complex128)
    samples.real, samples.imag = in_phase, quadrature
    if in_phase.dtype.kind == "u":
        samples -= (1 + 1j) * 2 ** (8 * in_phase.itemsize - 1)
    return samples


def binary_chunks(
    path: Path, offset: int, count: int, part: np.dtype[Any], *, planar: bool = False
) -> Iterator[Samples]:
    """Reads I and Q of type `part`: alternating, or if `planar` all of I and then all of Q.

    A memory map would be shorter, but its pages would count as this process's memory.
    """
    with opened(path) as file:

        def values(first: int, length: int) -> NDArray[Any]:
            file.seek(offset + first * part.itemsize)
            data = file.read(length * part.itemsize)
            if len(data) < length * part.itemsize:
                raise InputError.at(path, None, f"is cut short: it should hold {count:,} samples")
            return np.frombuffer(data, part)

        for first in range(0, count, CHUNK_SAMPLES):
            length = min(CHUNK_SAMPLES, count - first)
            if planar:
                yield joined(values(first, length), values(count + first, length))
            else:
                yield joined(*values(2 * first, 2 * length).reshape(-1, 2).T)
