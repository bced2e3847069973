import re
from pathlib import Path

import numpy as np
import pytest

from fixed_point import FixedExecutor

MANUAL = Path(__file__).parents[3] / "docs" / "library.md"


def test_the_first_example_finds_the_speed(design):
    names = {}
    exec(re.search(r"```python\n(.*?)```", MANUAL.read_text("utf-8"), re.DOTALL)[1], names)
    position_m = 0.3 * np.arange(200) + np.random.default_rng(0).normal(0, 0.5, 200)
    found = FixedExecutor(design(names["tracker"], "s28f20")).run({"position_m": position_m})
    assert found["estimate"][100:, 1].mean() == pytest.approx(3, abs=0.05)
