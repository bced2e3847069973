import numpy as np
import pytest

from fixed_point import FixedExecutor, FloatExecutor, Interpreter, KernelError, kernel
from fixed_point.graph import Op, Role
from fixed_point.library import (
    Complex,
    Curve,
    atan2,
    cos,
    exp2,
    inverse_sqrt,
    log2,
    phasor,
    reciprocal,
    sin,
)
from fixed_point.lowering.program import Kind

BITS = [6, 8, 11, 12, 13, 16, 19, 20, 24, 28, 32]
SIZES = (0.003, 40.0)
POWERS = (-5.5, 4.0)


def functions(k, bits=16):
    angle, y, x, size, power = map(k.input, ("angle", "y", "x", "size", "power"))
    k.output("sin", sin(angle, bits=bits))
    k.output("cos", cos(angle, bits=bits))
    k.output("atan2", atan2(y, x, bits=bits))
    k.output("reciprocal", reciprocal(size, within=SIZES, bits=bits))
    k.output("negative", reciprocal(-size, within=SIZES, bits=bits))
    k.output("inverse_sqrt", inverse_sqrt(size, within=SIZES, bits=bits))
    k.output("log2", log2(size, within=SIZES, bits=bits))
    k.output("exp2", exp2(power, within=POWERS, bits=bits))


def arguments(count):
    random = np.random.default_rng(0)
    edges = np.clip(np.outer(2.0 ** np.arange(-9, 7), [1 - 2**-30, 1]).ravel(), *SIZES)
    given = {
        "angle": np.append(np.arange(-16, 16) / 8, random.uniform(-2, 2, count)),
        "y": np.append(np.resize([-1, 0, 1, 0.5], 32), random.normal(size=count)),
        "x": np.append(np.repeat([-1, 0, 1, 2], 8), random.normal(size=count)),
        "size": np.append(edges, np.exp(random.uniform(*np.log(SIZES), count))),
        "power": np.append(np.linspace(*POWERS, 32), random.uniform(*POWERS, count)),
    }
    return {name: np.round(values * 2**44) / 2**44 for name, values in given.items()}


def worst_errors(given, found):
    turns, size = 2 * np.pi * given["angle"], given["size"]
    errors = {
        "sin": found["sin"] - np.sin(turns),
        "cos": found["cos"] - np.cos(turns),
        "atan2": found["atan2"] - np.arctan2(given["y"], given["x"]) / (2 * np.pi),
        "reciprocal": found["reciprocal"] * size - 1,
        "negative": found["negative"] * size + 1,
        "inverse_sqrt": found["inverse_sqrt"] * np.sqrt(size) - 1,
        "log2": found["log2"] - np.log2(size),
        "exp2": found["exp2"] / 2 ** given["power"] - 1,
    }
    return {name: np.abs(error).max() for name, error in errors.items()}


def check_bounds(design, bits, target, count):
    executor = target(design(kernel(functions).with_options(bits=bits), "s56f44"))
    given = arguments(count)
    for name, error in worst_errors(given, executor.run(given)).items():
        assert 1 / 64 < error * 2**bits <= 1, name
    assert not executor.overflows
    assert not executor.undefined


@pytest.mark.parametrize("bits", BITS)
def test_each_function_meets_its_bound_and_is_not_needlessly_better(design, bits):
    check_bounds(design, bits, Interpreter, 100)


@pytest.mark.parametrize(
    "bits",
    [bits if bits == 16 else pytest.param(bits, marks=pytest.mark.slow) for bits in range(6, 33)],
)
def test_the_bounds_hold_on_a_dense_sample(design, bits):
    check_bounds(design, bits, FixedExecutor, 200_000)


def test_float_computes_the_true_functions():
    given = arguments(1000)
    found = FloatExecutor(kernel(functions).with_options(bits=6)).run(given)
    assert max(worst_errors(given, found).values()) < 1e-14


def test_the_axes_are_exact_and_the_symmetries_hold(design):
    executor = Interpreter(design(functions, "s56f44"))
    given = arguments(50) | {"y": np.zeros(82)}
    found, mirrored = executor.run(given), executor.run(given | {"angle": -given["angle"]})
    assert found["sin"][:8:2].tolist() == [0, 1, 0, -1]
    assert found["cos"][:8:2].tolist() == [1, 0, -1, 0]
    assert found["atan2"][:32:8].tolist() == [0.5, 0, 0, 0]
    assert np.array_equal(mirrored["sin"], -found["sin"])
    assert np.array_equal(mirrored["cos"], found["cos"])


@pytest.mark.parametrize(("bits", "multiplies", "pieces"), [(12, 1, 64), (16, 2, 16), (24, 3, 32)])
def test_sines_share_small_tables(bits, multiplies, pieces):
    @kernel
    def three(k):
        k.output("s", sin(k.inputs("angle", 3), bits=bits))

    tables = [named for named in three.graph.signals.values() if named.role is Role.TABLE]
    assert [len(table.values) for table in tables] == [pieces + 1] * (multiplies + 1)
    products = [node for node in three.graph.nodes if node.op is Op.MULTIPLY]
    by_signals = [node for node in products if Op.LITERAL not in [a.op for a in node.arguments]]
    assert len(by_signals) == 3 * multiplies


def test_at_30_bits_every_product_fits_a_signed_64_bit_word(design):
    values = design(kernel(functions).with_options(bits=30)).program.top.needed()
    products = [value for value in values if value.kind is Kind.MULTIPLY]
    assert max(value.width + (not value.signed) for value in products) <= 64


@pytest.mark.parametrize("size", [0, 1e-9, 1000])
def test_an_argument_far_out_of_range_is_counted_as_an_overflow(design, size):
    def inverse(k):
        k.output("y", reciprocal(k.input("x"), within=(0.5, 3)))

    executor = Interpreter(design(inverse))
    assert 0 < executor.step(x=size)["y"] <= 16
    assert executor.overflows.total() == 1


@pytest.mark.parametrize(
    "xs", [np.linspace(-0.3, 1.1, 9), [-0.3, 0, 0.05, 0.7, 1.1], [0, 1]], ids=len
)
def test_a_curve_is_numpys_interpolation(design, xs):
    ys = np.cos(3 * np.asarray(xs))

    def looked_up(k):
        curve, x = Curve(k, "curve", xs, ys, bits=20), k.input("x")
        k.output("y", curve(x))
        k.output("slope", curve.slope(x))

    x = np.random.default_rng(2).uniform(-0.6, 1.4, 200)
    found = Interpreter(design(looked_up)).run({"x": x})
    piece = np.clip(np.searchsorted(xs, x) - 1, 0, len(xs) - 2)
    assert found["y"] == pytest.approx(np.interp(x, xs, ys), abs=2**-20 * np.abs(np.diff(ys)).max())
    assert found["slope"] == pytest.approx((np.diff(ys) / np.diff(xs))[piece], abs=1e-8)


def test_complex_arithmetic_is_pythons(design):
    def formulas(a, b, turned):
        return [a + b, a - 2j, 1 - a, -a * b, 3 * a.conjugate(), a / b, a / 3, a * turned]

    def arithmetic(k):
        a, b = (Complex(k.inputs(f"{name}r", 2), k.inputs(f"{name}i", 2)) for name in "ab")
        turned = phasor(k, "turn", k.input("angle"), bits=28)
        for index, result in enumerate(formulas(a, b, turned)):
            named = result.named(k, f"z{index}")
            k.output(f"out{index}", [named.real, named.imag])
        k.output("phase", a[1].phase(bits=28))
        k.output("magnitude", a.magnitude())

    a, b = np.array([1 + 2j, -0.5 - 3j]), np.array([0.25 - 1j, 2 + 1j])
    found = Interpreter(design(arithmetic, "s40f32")).step(
        ar=a.real, ai=a.imag, br=b.real, bi=b.imag, angle=0.1
    )
    for index, expected in enumerate(formulas(a, b, np.exp(0.2j * np.pi))):
        assert [1, 1j] @ found[f"out{index}"] == pytest.approx(expected, abs=1e-7)
    assert found["phase"] == pytest.approx(np.angle(a[1]) / (2 * np.pi), abs=1e-8)
    assert found["magnitude"] == pytest.approx(np.abs(a))


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda k, x: sin(x, bits=40), "bits must be a whole number from 6 to 32, not 40"),
        (lambda k, x: 2 * cos(x), "a cosine must be rounded before use"),
        (lambda k, x: log2(x, within=(0, 1)), r"within must be \(low, high\), above 0"),
        (lambda k, x: exp2(x, within=(1, 0)), r"within must be \(low, high\), at most 26 apart"),
        (lambda k, x: Curve(k, "c", [0, 1, 1], [1, 2, 3]), 'the xs of the curve "c" must rise'),
        (lambda k, x: Curve(k, "c", [0, 1], [1]), 'the curve "c" needs xs and ys of one length'),
    ],
)
def test_a_mistake_points_to_the_users_line(use, message):
    @kernel
    def wrong(k):
        k.output("y", use(k, k.input("x")))

    with pytest.raises(KernelError, match=rf"test_functions.py line \d+: {message}"):
        _ = wrong.graph
