import math
from itertools import product

import numpy as np
import pytest

from fixed_point.tuning.search import Search


@pytest.mark.parametrize("seed", range(8))
def test_it_comes_within_a_bit_a_word_of_the_optimum_for_independent_noise(seed):
    random = np.random.default_rng(seed)
    gains = dict(zip("abcd", 2 ** random.uniform(2, 8, 4), strict=True))
    costs = dict(zip("abcd", random.choice([1, 1, 3, 20], 4), strict=True))

    def share(widths, enough=None):
        return math.hypot(*(gains[name] / 2**width for name, width in widths.items()))

    def cost(widths):
        return sum(costs[name] * width for name, width in widths.items())

    found = Search(share, dict.fromkeys(gains, 60), dict.fromkeys(gains, 24), 1.0).cheapest(costs)
    every = (dict(zip(gains, widths, strict=True)) for widths in product(range(2, 13), repeat=4))
    best = min(cost(widths) for widths in every if share(widths) <= 1)
    assert share(found) <= 1
    assert best <= cost(found) <= best + sum(costs.values())


def test_two_errors_that_cancel_by_luck_are_not_relied_on():
    def share(widths, enough=None):
        return abs(100 / 2 ** widths["a"] - 100 / 2 ** widths["b"])

    found = Search(share, {"a": 60, "b": 60}, {"a": 9, "b": 9}, 1.0).cheapest({"a": 1, "b": 1})
    assert found == {"a": 8, "b": 8}
