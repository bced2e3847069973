"""Every primitive against the oracle: in the interpreter, and at the edges of the widths in C."""

import itertools
import math
import operator
import random
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fixed_point as fp
from fixed_point import Design, FixedExecutor, Format, Interpreter, Kernel, KernelError
from fixed_point.formats.arrays import as_stored
from rtl_tests import RtlExecutor
from tests.fixed_point import oracle
from tests.fixed_point.random_designs import random_code, random_format

TABLE = [3, -1, 0.5, 7, -8]
BOTH_ALIKE = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "less": operator.lt,
    "at_least": operator.ge,
    "equal": operator.eq,
    "unequal": operator.ne,
    "cast": lambda a, b: a,
    "negate": lambda a, b: -a,
    "absolute": lambda a, b: abs(a),
    "modulo": lambda a, b: a % 4,
    "logic": lambda a, b: ((a > 0) & (b > 0)) | ((a < 0) ^ (b < 0)),
}
# Each is (in a kernel, on fractions).
PRIMITIVES = {name: (function, function) for name, function in BOTH_ALIKE.items()} | {
    "shift": (lambda a, b: (a >> 5) + (a << 2), lambda a, b: a / 32 + a * 4),
    "invert": (lambda a, b: ~(a > 0), lambda a, b: a <= 0),
    "select": (lambda a, b: fp.select(a, b, 0.75), lambda a, b: b if a else Fraction(3, 4)),
    "minimum": (fp.minimum, min),
    "maximum": (fp.maximum, max),
    "floor": (lambda a, b: fp.floor(a), lambda a, b: math.floor(a)),
    "wrap": (lambda a, b: fp.wrap(a), lambda a, b: a - math.floor(a + oracle.HALF)),
    "divide": (operator.truediv, None),
    "root": (lambda a, b: fp.sqrt(a), None),
    "lookup": (None, lambda a, b: TABLE[min(max(math.floor(a), 0), 4)]),
}


def expected_code(name, fmt, a, b):
    if name == "divide":
        return oracle.quotient_code(fmt, a, b)
    if name == "root":
        return oracle.root_code(fmt, a)
    return oracle.code_of(fmt, PRIMITIVES[name][1](a, b))


def design_of(cases):
    """A case is a primitive with the formats of its two operands and of its result."""

    def primitives(k):
        table = k.table("entries", TABLE)
        for at, (name, *_) in enumerate(cases):
            a, b = k.input(f"a{at}"), k.input(f"b{at}")
            k.output(f"y{at}", table[a] if name == "lookup" else PRIMITIVES[name][0](a, b))

    formats = {
        f"{port}{at}": fmt
        for at, (_, *three) in enumerate(cases)
        for port, fmt in zip("aby", three, strict=True)
    }
    return Design(Kernel(primitives), formats | {"entries": Format(6, 1)})


def check(executor, cases, rows):
    found = executor.run_codes(np.array([list(map(as_stored, row)) for row in rows]))
    for row, results in zip(rows, found.tolist(), strict=True):
        for at, (name, left, right, result) in enumerate(cases):
            a, b = oracle.value_of(left, row[2 * at]), oracle.value_of(right, row[2 * at + 1])
            assert results[at] == as_stored(expected_code(name, result, a, b)), (cases[at], a, b)


@pytest.mark.parametrize("name", PRIMITIVES)
@given(data=st.data())
@settings(max_examples=60)
def test_the_interpreter_equals_the_oracle(name, data):
    case = (name, *(data.draw(oracle.formats()) for _ in range(3)))
    pairs = st.tuples(oracle.codes(case[1]), oracle.codes(case[2]))
    check(
        Interpreter(design_of([case])), [case], data.draw(st.lists(pairs, min_size=1, max_size=4))
    )


def cases_at_width(width, names, rng):
    """One of the three formats has the width. A case past the limit of 128 bits is drawn again."""
    for name in names:
        while True:
            widths = [[width], *[[1, 7, 31, 32, 33, 63, 64, width]] * 2]
            rng.shuffle(widths)
            case = (name, *(random_format(rng, each) for each in widths))
            try:
                design_of([case]).program  # noqa: B018
            except KernelError:
                continue
            yield case
            break


def check_widths(target, widths, names, steps):
    rng = random.Random(widths[0])
    cases = [case for width in widths for case in cases_at_width(width, names, rng)]
    operands = [fmt for case in cases for fmt in case[1:3]]
    rows = [[random_code(rng, fmt) for fmt in operands] for _ in range(steps)]
    for ends in itertools.product((0, 1), repeat=2):
        rows.append([oracle.limits(fmt)[ends[at % 2]] for at, fmt in enumerate(operands)])
    with target(design_of(cases)) as executor:
        check(executor, cases, rows)


@pytest.mark.parametrize("widths", [(1, 2, 31, 32), (33, 53, 63, 64)], ids=str)
def test_compiled_c_equals_the_oracle_at_word_boundaries(widths):
    check_widths(FixedExecutor, widths, [*PRIMITIVES, "divide", "root"], steps=40)


@pytest.mark.slow
@pytest.mark.parametrize("first", range(1, 65, 4))
def test_compiled_c_equals_the_oracle_at_every_width(first):
    check_widths(FixedExecutor, range(first, first + 4), PRIMITIVES, steps=40)


@pytest.mark.slow
def test_rtl_equals_the_oracle_at_word_boundaries():
    check_widths(RtlExecutor, (1, 32, 33, 64), PRIMITIVES, steps=60)


def test_rtl_saturates_a_value_of_65_bits_on_verilator():
    cases = [("negate", Format(64, 22), Format(1, 0), Format(64, 61))]
    with RtlExecutor(design_of(cases)) as rtl:
        check(rtl, cases, [[85, 0], [-85, 0], [2**40, 0]])


@pytest.mark.parametrize("target", [Interpreter, FixedExecutor])
def test_traps_that_other_libraries_fall_into(target):
    u64 = Format(64, 0, signed=False)
    cases = [
        ("cast", Format(64, 62), Format(1, 0), Format(63, 61)),
        ("cast", Format(8, 0), Format(1, 0), Format(64, 62)),
        ("subtract", Format(4, 0), Format(5, 0), Format(4, 0, overflow="wrap")),
        ("multiply", u64, u64, Format(64, -64, signed=False)),
    ]
    row = [2**63 - 1, 0, 4, 0, 2, 8, -1, -1]
    found = target(design_of(cases)).run_codes(np.array([row]))
    assert found.tolist() == [[2**62 - 1, 2**63 - 1, -6, as_stored(2**64 - 2)]]

    @fp.kernel
    def summing(k):
        total = k.state("total")
        total.next = total + k.input("x")
        k.output("total", total.next)

    executor = target(Design(summing, {"x": Format(3, 0), "total": Format(3, 0)}))
    assert executor.run({"x": np.ones(10)})["total"][-1] == 3
    assert executor.overflows == {"total": 7}
