"""A low-pass biquad in direct form I: the model that biquad.sv is checked against."""

import numpy as np

from fixed_point import Format, Model, Scenario, Step, kernel

# Butterworth, with its corner at a tenth of the sample rate.
B = (0.0674553, 0.1349105, 0.0674553)
A = (1.0, -1.1429805, 0.4128016)


@kernel
def biquad(k: Step) -> None:
    """Second-order low-pass filter."""
    x = k.input("x")
    x1, x2, y1, y2 = (k.state(name) for name in ("x1", "x2", "y1", "y2"))
    b = k.constant("b", B)
    a = k.constant("a", A)
    feedforward = k.signal("feedforward", b[0] * x + b[1] * x1 + b[2] * x2)
    y = k.output("y", feedforward - a[1] * y1 - a[2] * y2)
    x1.next, x2.next = x, x1
    y1.next, y2.next = y, y1


def chirp(seed: int, steps: int | None) -> Scenario:
    """A sweep from zero to a quarter of the sample rate, with a little noise."""
    count = steps or 1_000_000  # Enough to meet a tie, which comes once in 65,536 steps.
    step = np.arange(count)
    noise = np.random.default_rng(seed).normal(0, 0.01, count)
    return Scenario({"x": 0.9 * np.sin(2 * np.pi * step**2 / (8 * count)) + noise})


SAMPLE = Format.parse("s16f15")
COEFFICIENT = Format.parse("s18f16")

model = Model(
    biquad,
    formats={
        **dict.fromkeys(("x", "x1", "x2", "y", "y1", "y2"), SAMPLE),
        "a": COEFFICIENT,
        "b": COEFFICIENT,
        "feedforward": Format.parse("s20f19 floor"),
    },
    scenario=chirp,
)
