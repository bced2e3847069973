"""The kernel that the hand-written modules beside it follow."""

import numpy as np

from fixed_point import Format, Model, Scenario, kernel


@kernel
def level(k):
    estimate = k.state("estimate", initial=0.5)
    innovation = k.signal("innovation", k.input("measured") + k.input("offset") - estimate)
    estimate.next = estimate + k.parameter("gain", 0.25) * innovation
    k.output("level", estimate.next)
    k.output("rising", innovation > 0)


def gentle_waves(seed, steps):
    count = steps or 500
    noise = np.random.default_rng(seed).normal(0, 0.05, (2, count))
    return Scenario({"measured": np.sin(np.arange(count) / 40) + noise[0], "offset": noise[1]})


ROWS = {
    "measured": "s12f8",
    "offset": "s6f8",
    "gain": "u8f8",
    "innovation": "s14f12",
    "estimate": "s16f12",
    "level": "s10f6 floor",
}
model = Model(level, {name: Format.parse(text) for name, text in ROWS.items()}, gentle_waves)
