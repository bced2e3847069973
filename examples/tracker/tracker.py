"""A two-state Kalman filter: position and speed, from noisy positions. See docs/tutorial.md."""

import numpy as np

from fixed_point import Model, Outputs, Scenario, Step, kernel

STEP_S = 0.125
NOISE_M = 0.5
ACCELERATION_M_S2 = 1.0


@kernel
def tracker(k: Step) -> None:
    """Constant-velocity Kalman filter."""
    measured = k.input("measured_m")
    x = k.state("x", initial=[0.0, 0.0])
    p = k.state("p", initial=np.diag([4.0, 4.0]), symmetric=True)
    f = np.array([[1, STEP_S], [0, 1]])
    push = ACCELERATION_M_S2 * np.array([STEP_S**2 / 2, STEP_S])
    q = k.constant("q", np.outer(push, push))

    prior_x = k.signal("prior_x", f @ x)
    prior_p = k.signal("prior_p", f @ p @ f.T + q, symmetric=True)
    variance = k.signal("variance_m2", prior_p[0, 0] + k.parameter("noise_m2", NOISE_M**2))
    gain = k.signal("gain", prior_p[:, 0] / variance)
    innovation = k.signal("innovation_m", measured - prior_x[0])

    x.next = prior_x + gain * innovation
    p.next = prior_p - np.outer(gain, prior_p[0])
    k.output("position_m", x.next[0])
    k.output("speed_m_s", x.next[1])


def weaving(seed: int, steps: int | None) -> Scenario:
    """A target that weaves about the origin."""
    random = np.random.default_rng(seed)
    time_s = STEP_S * np.arange(steps or 4000)
    rates = random.uniform(0.1, 0.25, (3, 1))
    position_m = 10 * np.sin(rates * time_s).sum(axis=0)
    measured_m = position_m + random.normal(0, NOISE_M, len(time_s))
    return Scenario({"measured_m": measured_m}, truth={"position_m": position_m}, time_s=time_s)


def score(scenario: Scenario, outputs: Outputs) -> dict[str, float]:
    if "position_m" not in scenario.truth:
        return {}
    error_m = outputs["position_m"] - scenario.truth["position_m"]
    return {"position_rmse_m": float(np.sqrt(np.mean(error_m**2)))}


model = Model(tracker, scenario=weaving, metrics=score)
