"""Finding I and Q in a table, an array file or a SigMF recording."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bittrue_support import InputError
from bittrue_support.arrays import is_array_file, read_arrays
from bittrue_support.errors import listing, suggestion
from bittrue_support.files import shown
from bittrue_support.tables import Column
from bittrue_support.tables.columns import key_of
from firmware_model.carrier.files import sigmf, text
from firmware_model.carrier.files.source import (
    CHUNK_SAMPLES,
    SampleSource,
    binary_chunks,
    joined,
)
from firmware_model.carrier.modulation import Labels, Modulation, Samples

_IN_PHASE = ("i", "re", "real", "in_phase", "real_part")
_QUADRATURE = ("q", "im", "imag", "quadrature", "imaginary", "imag_part", "imaginary_part")
_MOST_LABEL_ERROR = 0.5  # RMS, in half spacings.

_Array = NDArray[Any]


@dataclass(frozen=True)
class Side:
    """The words that mark one end of the link, in a file that may hold both."""

    words: tuple[str, ...]

    def names(self, axis: Sequence[str]) -> tuple[str, ...]:
        """Names for an axis, best first: "rx_i", "i_rx" and so on, and then the bare "i"."""
        pairs = list(product(self.words, axis))
        return (*map("_".join, pairs), *(f"{b}_{a}" for a, b in pairs), *axis)


RECEIVED = Side(("rx", "received", "sample", "samples", "signal", "iq"))
SENT = Side(("tx", "sent", "ref", "reference", "known", "symbol", "symbols"))


def open_samples(path: Path, side: Side = RECEIVED, names: Sequence[str] = ()) -> SampleSource:
    """`names` are the columns or variables of I and Q, or the one that holds both."""
    if len(names) > 2:
        raise InputError(f"name I and Q, or one complex variable, not {listing(names)}")
    if path.suffix.lower() in (sigmf.META, sigmf.DATA, sigmf.ARCHIVE):
        return sigmf.open_sigmf(path)
    if is_array_file(path):
        return _streamed_npy(path) or _from_arrays(path, read_arrays(path), side, names)
    if len(names) == 1:
        return SampleSource(path, partial(text.complex_column, path, names[0]))
    usual = [Column("i", side.names(_IN_PHASE)), Column("q", side.names(_QUADRATURE))]
    columns = [Column(name) for name in names] or usual
    return SampleSource(path, partial(text.two_columns, path, columns, headerless=not names))


def read_labels(path: Path, modulation: Modulation) -> Labels:
    """The constellation points in a file of sent symbols, at whatever scale it has."""
    parts, gain = [], 0.0
    for chunk in open_samples(path, SENT).chunks():
        gain = gain or _gain_to_unit_constellation(chunk, modulation)
        labels = modulation.labels(chunk * gain)
        error = np.sqrt(np.mean(np.abs(chunk * gain - modulation.points[labels]) ** 2))
        if not error < _MOST_LABEL_ERROR * modulation.half_spacing:
            raise InputError.at(path, None, f"does not hold clean {modulation} symbols")
        parts.append(labels)
    if not parts:
        raise InputError.at(path, None, "holds no symbols")
    return np.concatenate(parts)


def _gain_to_unit_constellation(symbols: Samples, modulation: Modulation) -> float:
    """A short header's mean power would mislead, so its peak is tried as each level."""
    peak = float(np.abs(symbols.view(np.float64)).max()) or 1.0
    gains = np.arange(modulation.levels - 1, 0, -2) * modulation.half_spacing / peak
    errors = [np.abs(symbols * gain - modulation.nearest(symbols * gain)).mean() for gain in gains]
    return float(gains[np.argmin(np.round(errors / gains / peak, 3))])


def _streamed_npy(path: Path) -> SampleSource | None:
    """A plain NPY file of any size. Others, and damaged ones, are left to the array reader."""
    try:
        mapped = np.load(path, mmap_mode="r") if path.suffix.lower() == ".npy" else None
    except (ValueError, OSError, EOFError):
        return None
    if not isinstance(mapped, np.memmap) or not _holds_both(array := mapped.squeeze()):
        return None
    if array.dtype.kind == "c":
        count, planar = array.size, False
    else:
        count = array.size // 2
        planar = (array.shape[1] == 2) != array.flags.c_contiguous
    read = partial(binary_chunks, path, mapped.offset, count, array.real.dtype, planar=planar)
    return SampleSource(path, read, count)


def _from_arrays(
    path: Path, arrays: Mapping[str, _Array], side: Side, names: Sequence[str]
) -> SampleSource:
    for name in names:
        if name not in arrays:
            raise InputError.at(path, None, f"has no {shown(name)}; {suggestion(name, arrays)}")
    chosen = [arrays[name].squeeze() for name in names or _likely_names(path, arrays, side)]
    if len(chosen) == 1 and _holds_both(both := chosen[0]):
        rows = both if len(both) == 2 else both.T
        chosen = [both.real, both.imag] if both.dtype.kind == "c" else list(rows)
    if not (len(chosen) == 2 and chosen[0].shape == chosen[1].shape and all(map(_is_axis, chosen))):
        raise InputError.at(path, None, _wrong_shapes(chosen))
    in_phase, quadrature = chosen

    def read() -> Iterator[Samples]:
        for first in range(0, len(in_phase), CHUNK_SAMPLES):
            part = slice(first, first + CHUNK_SAMPLES)
            yield joined(in_phase[part], quadrature[part])

    return SampleSource(path, read, len(in_phase))


def _likely_names(path: Path, arrays: Mapping[str, _Array], side: Side) -> list[str]:
    def called(words: Sequence[str], among: Sequence[str]) -> list[str]:
        for word in words:
            if found := [name for name in among if key_of(name.split(".")[-1]) == key_of(word)]:
                return found
        return []

    both = [name for name, array in arrays.items() if _holds_both(array.squeeze())]
    axes = [called(side.names(axis), list(arrays)) for axis in (_IN_PHASE, _QUADRATURE)]
    if len(named := called(side.words, both)) == 1:
        return named
    if len(axes[0]) == len(axes[1]) == 1:
        return axes[0] + axes[1]
    if len(both) == 1 or len(arrays) == 1:
        return both or list(arrays)
    cause = f"which of {listing(map(shown, both or arrays))} are the samples? Name them"
    raise InputError.at(path, None, f"{cause} with --columns, or call them {side.words[0]}")


def _holds_both(array: _Array) -> bool:
    if array.dtype.kind == "c":
        return array.ndim == 1
    return array.dtype.kind in "fiu" and array.ndim == 2 and 2 in array.shape


def _is_axis(array: _Array) -> bool:
    return array.ndim == 1 and array.dtype.kind in "fiu"


def _wrong_shapes(arrays: Sequence[_Array]) -> str:
    found = " and ".join(f"{array.dtype} of shape {array.shape}" for array in arrays)
    return f"holds {found}; samples are one complex vector, or two real ones for I and Q"
