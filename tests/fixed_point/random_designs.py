"""Seeded random kernels and stimulus, which use every primitive at awkward widths."""

import random

import numpy as np

from fixed_point import (
    Design,
    Format,
    Kernel,
    KernelError,
    Overflow,
    Rounding,
    choose,
    floor,
    maximum,
    minimum,
    select,
    sqrt,
    wrap,
)
from fixed_point.formats.arrays import as_stored

WIDTHS = [1, 2, 3, 5, 8, 8, 12, 16, 16, 17, 24, 31, 32, 33, 48, 63, 64]
NARROW_WIDTHS = [1, 2, 4, 5, 6, 7, 8, 9, 12, 16]
KEYWORDS = [
    *("int", "register", "wire", "module", "begin", "signed", "state", "in", "out", "i", "clk"),
    *("rst", "always", "switch", "int32_t", "INT32_MAX", "stage", "wide_t", "saturate_32", "new"),
    *("bit", "logic", "s_axis_tdata", "advance", "time", "input", "main", "a__b", "int_", "list"),
]


def random_format(rng, widths):
    width = rng.choice(widths)
    return Format(
        width,
        rng.randint(-3, width + 3) if rng.random() < 0.4 else max(width - rng.randint(1, 5), 0),
        signed=rng.random() < 0.7,
        rounding=rng.choice(list(Rounding)),
        overflow=rng.choice([Overflow.SATURATE, *Overflow]),
    )


def _expression(rng, pool, table, depth):
    if depth == 0 or rng.random() < 0.15:
        return rng.choice(pool[-6:] if rng.random() < 0.5 else pool)

    def part():
        return _expression(rng, pool, table, depth - 1)

    def flag():
        return rng.choice(
            [
                lambda: part() < part(),
                lambda: part() >= part(),
                lambda: part() == part(),
                lambda: ~(part() > 0.5) & (part() != 0),
                lambda: (part() <= 0) | (part() > 1),
                lambda: (part() < 0) ^ (part() < 0.25),
            ]
        )()

    return rng.choice(
        [
            lambda: part() + part(),
            lambda: part() - part(),
            lambda: part() * rng.choice(pool),
            lambda: part() * rng.choice(pool),
            lambda: rng.choice(pool) ** 2,
            lambda: part() * rng.choice([3, -0.75, 10, 0.359375, -1]) + rng.choice([0, 1, -0.125]),
            lambda: -part(),
            lambda: abs(part()),
            lambda: part() >> rng.randint(-4, 6),
            lambda: select(flag(), part(), part()),
            lambda: minimum(part(), part()),
            lambda: maximum(part(), rng.choice([part(), 0])),
            lambda: floor(part()),
            lambda: wrap(part(), period=2 ** rng.randint(-2, 3)),
            lambda: part() % 2 ** rng.randint(-2, 3),
            lambda: table[part() * 4],
            lambda: choose(part(), [part(), 1, part()]),
            flag,
        ]
    )()


def _body(k, rng, size, inner):
    keywords = rng.sample(KEYWORDS, 8)
    names = iter([*keywords[3:], *(f"n{at}" for at in range(99))])
    pool = [k.input(keywords[0]), *k.inputs("x", 2), k.parameter(keywords[1], 0)]
    pool.append(k.constant("gain", 0))
    states = [k.state(keywords[2]), k.state("held", initial=pool[3])]
    pool += states
    table = k.table("curve", [0] * rng.randint(1, 9))
    for at in range(size):
        value = _expression(rng, pool, table, 2)
        kind = rng.random()
        if kind < 0.15:
            value = value / _expression(rng, pool, table, 1)
        elif kind < 0.25:
            value = sqrt(value)
        pool.append(k.output(next(names), value))
        if inner and at == size // 2:
            lanes = np.array([rng.sample(pool, 2) for _ in range(rng.randint(1, 4))], object)
            first = inner.graph.input_ports[0].name
            outputs = k.map(inner, x=lanes, **{first: pool[-1]})
            pool += list(outputs[inner.graph.output_ports[-1].name])
    for state in states:
        state.next = rng.choice([state, 0]) + _expression(rng, pool, table, 1)
    k.output("last", pool[-1] - states[0].next + states[1])


def _with_random_numbers(design, rng):
    """Fills constants, tables, defaults and initial values with codes that suit their formats."""
    for key, signal in design.graph.signals.items():
        if signal.values and not key.endswith("first_step"):
            fmt = design.formats[key]
            design._codes[key] = tuple(random_code(rng, fmt) for _ in signal.values)
    return design


def random_design(seed, size=8):
    rng = random.Random(seed)
    while True:
        body_seed, block_seed = rng.random(), rng.random()

        def lane(k, seed=block_seed):
            _body(k, random.Random(seed), 2, None)

        def shaken(k, seed=body_seed, inner=Kernel(lane) if rng.random() < 0.5 else None):  # noqa: B008
            _body(k, random.Random(seed), size, inner)

        kernel = Kernel(shaken, name=f"shaken_{seed}")
        widths = WIDTHS if seed % 3 else NARROW_WIDTHS
        for _ in range(10):
            keys = [key for key in kernel.graph.signals if not key.endswith("first_step")]
            design = Design(kernel, {key: random_format(rng, widths) for key in keys})
            try:
                _with_random_numbers(design, rng).program  # noqa: B018
            except KernelError:  # Past 128 bits.
                continue
            return design


def random_code(rng, fmt):
    edges = [fmt.min_code, fmt.max_code, 0, 1, -1, fmt.min_code + 1, fmt.max_code - 1]
    if rng.random() < 0.25:
        return fmt.from_bits(rng.choice(edges))
    bits = rng.choice([fmt.width, rng.randint(1, fmt.width)])
    code = rng.choice([1, -1]) * rng.getrandbits(bits) << rng.choice([0, 0, rng.randint(0, bits)])
    return fmt.from_bits(code)


def random_codes(design, signals, steps, seed=0):
    rng = random.Random(seed)
    formats = [design.format_of(signal) for signal in signals]
    rows = [[as_stored(random_code(rng, fmt)) for fmt in formats] for _ in range(steps)]
    return np.array(rows, np.int64).reshape(steps, len(formats))
