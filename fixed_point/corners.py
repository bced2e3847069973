"""Stimulus that a scenario never gives: the ends of every range, held until something saturates."""

from collections.abc import Mapping, Sequence

import numpy as np

from fixed_point.design import Design
from fixed_point.formats.arrays import as_stored
from fixed_point.formats.format import Codes, Format

_LONGEST_HOLD_STEPS = 48
_RUNS = 8

Run = tuple[Mapping[int, int], Codes]
"""From a reset: parameter codes by their index in `graph.parameters`, then rows of input codes."""


def corner_runs(design: Design, typical: Run, steps: int, seed: int) -> list[Run]:
    """Several runs, since a saturated state may never recover. Half have corner parameters."""
    random = np.random.default_rng(seed)
    parameters, inputs = typical
    return [
        (
            {**parameters, **(corner_parameters(design, random) if index % 2 else {})},
            corner_inputs(design, random, max(steps // _RUNS, 1), inputs),
        )
        for index in range(_RUNS)
    ]


def corner_inputs(
    design: Design, random: np.random.Generator, steps: int, typical: Codes | None = None
) -> Codes:
    """Input codes, a row per step. Some stretches are rows of `typical` with a few outliers."""
    formats = [design.format_of(signal) for signal in design.graph.inputs]
    edges = _edge_codes(formats, random, steps)
    codes = _codes_of_any_size(formats, random, steps)
    highest = np.array([as_stored(fmt.max_code) for fmt in formats])
    lowest = np.array([fmt.min_code for fmt in formats])
    start = 0
    while start < steps:
        longest = min(_LONGEST_HOLD_STEPS, max(steps // 4, 1))
        stretch = codes[start : start + random.integers(1, longest + 1)]
        edge_rows = edges[start : start + len(stretch)]
        match random.integers(6):
            case 0:
                stretch[:] = highest if random.random() < 0.5 else lowest
            case 1:
                stretch[:] = np.where(random.random(len(formats)) < 0.5, highest, lowest)
            case 2:
                stretch[:] = edge_rows[0]
            case 3:
                stretch[:] = edge_rows
            case 4 if typical is not None and len(typical):
                rows = (random.integers(len(typical)) + np.arange(len(stretch))) % len(typical)
                is_outlier = random.random(stretch.shape) < 0.2 / len(formats)
                stretch[:] = np.where(is_outlier, edge_rows, typical[rows])
        start += len(stretch)
    return codes


def corner_parameters(design: Design, random: np.random.Generator) -> dict[int, int]:
    """Codes for a random few of `graph.parameters`, by index."""
    formats = [design.format_of(signal) for signal in design.graph.parameters]
    if not formats:
        return {}
    draw = _edge_codes if random.random() < 0.5 else _codes_of_any_size
    codes = draw(formats, random, 1)[0]
    chosen = random.permutation(len(formats))[: random.integers(1, len(formats) + 1)]
    return {int(index): formats[index].from_bits(codes[index]) for index in chosen}


def _edge_codes(formats: Sequence[Format], random: np.random.Generator, steps: int) -> Codes:
    """The ends of the range, zero, their neighbours, and the powers of two that make ties."""
    columns = []
    for fmt in formats:
        ends = [fmt.min_code, fmt.min_code + 1, -1, 0, 1, fmt.max_code - 1, fmt.max_code]
        powers = [sign << bit for bit in range(fmt.width) for sign in (1, -1)]
        kinds = [
            random.choice(np.array([as_stored(fmt.fitted(code)) for code in kind]), steps)
            for kind in (ends, powers)
        ]
        columns.append(np.where(random.random(steps) < 0.7, *kinds))
    return np.stack(columns, axis=1)


def _codes_of_any_size(formats: Sequence[Format], random: np.random.Generator, steps: int) -> Codes:
    """Half are uniform over the range, and half are uniform in their number of bits."""
    columns = []
    for fmt in formats:
        unused = random.integers(fmt.width, size=steps) * random.integers(2, size=steps)
        shift = 64 - fmt.width + unused
        bits = random.integers(2**64, size=steps, dtype=np.uint64)
        if fmt.signed:
            columns.append(bits.view(np.int64) >> shift)
        else:
            columns.append((bits >> shift.astype(np.uint64)).view(np.int64))
    return np.stack(columns, axis=1)
