import numpy as np
import pytest

from fixed_point import Interpreter, KernelError, kernel
from fixed_point.graph import Op
from fixed_point.library import cholesky, dot, solve_lower, solve_positive, solve_upper


def positive(size, count, rank=None):
    roots = np.random.default_rng(size).normal(size=(count, size, rank or size + 3))
    return roots @ roots.transpose(0, 2, 1)


@pytest.mark.parametrize(
    "shapes", [((3,), (3,)), ((2, 3), (3,)), ((3,), (3, 2)), ((2, 5), (5, 4))], ids=str
)
def test_dot_is_the_matrix_product(design, shapes):
    def product(k):
        k.output("c", dot(k.inputs("a", shapes[0]), k.inputs("b", shapes[1])))

    a, b = (np.random.default_rng(1).integers(-9, 9, shape) for shape in shapes)
    assert np.array_equal(Interpreter(design(product)).step(a=a, b=b)["c"], a @ b)


def test_zeros_and_ones_cost_no_multiply():
    @kernel
    def sparse(k):
        k.output("y", dot([[1, k.input("dt")], [0, 1]], k.inputs("x", 2)))

    assert sum(node.op is Op.MULTIPLY for node in sparse.graph.nodes) == 1


@pytest.mark.parametrize("size", [1, 2, 5])
def test_cholesky_and_the_solves_agree_with_numpy(design, size):
    def solves(k):
        a, b = k.inputs("a", (size, size)), k.inputs("b", (size, 2))
        lower = k.output("lower", cholesky(k, "root", a))
        k.output("by_roots", solve_upper(k, "x", lower.T, solve_lower(k, "y", lower, b)))
        k.output("root_free", solve_positive(k, "z", a, b))
        k.output("vector", solve_positive(k, "v", a, b[:, 0]))

    a, b = positive(size, 10), np.random.default_rng(0).normal(size=(10, size, 2))
    found = Interpreter(design(solves)).run({"a": a, "b": b})
    expected = np.linalg.solve(a, b)
    assert found["lower"] == pytest.approx(np.linalg.cholesky(a), abs=1e-8)
    assert found["by_roots"] == pytest.approx(expected, abs=1e-7)
    assert found["root_free"] == pytest.approx(expected, abs=1e-7)
    assert found["vector"] == pytest.approx(expected[..., 0], abs=1e-7)


def factor(k):
    k.output("lower", cholesky(k, "root", k.inputs("a", (4, 4))))


@pytest.mark.parametrize("rank", [1, 2, 3])
def test_cholesky_survives_pivots_that_rounding_takes_to_zero_or_below(design, rank):
    a = positive(4, 150, rank)
    executor = Interpreter(design(factor, "s24f12"))
    lower = executor.run({"a": a})["lower"]
    assert (lower[:, 3, 3] == 0).any()
    assert not executor.undefined
    assert not executor.overflows
    assert np.median(np.abs(lower @ lower.transpose(0, 2, 1) - a).max(axis=(1, 2))) < 0.005
    assert (np.abs(lower) < 2 * np.sqrt(np.einsum("nii->ni", a))[..., None] + 0.05).all()


@pytest.mark.parametrize("solve", [solve_lower, solve_upper, solve_positive])
def test_a_zero_pivot_zeroes_its_own_element_only(design, solve):
    def solving(k):
        k.output("out", solve(k, "x", k.inputs("a", (3, 3)), k.inputs("b", 3)))

    executor = Interpreter(design(solving))
    assert executor.step(a=np.diag([2, 0, 4]), b=[1, 1, 1])["out"].tolist() == [0.5, 0, 0.25]
    assert not executor.undefined


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda k, a: dot(a, a), r"shapes \(2, 3\) and \(2, 3\) cannot be multiplied"),
        (lambda k, a: cholesky(k, "l", a), r"square matrix must have shape \(2, 2\), not \(2, 3\)"),
        (lambda k, a: solve_lower(k, "x", a[:, :2], a[0]), "right side must have 2 rows"),
    ],
)
def test_a_wrong_shape_points_to_the_users_line(use, message):
    @kernel
    def wrong(k):
        k.output("out", use(k, k.inputs("a", (2, 3))))

    with pytest.raises(KernelError, match=rf"test_matrices.py line \d+: .*{message}"):
        _ = wrong.graph
