"""The paper's first baseline: a constant-velocity Kalman filter on position fixes."""

import numpy as np

from firmware_model.uwb.kf.reference import START_VARIANCE_M2_S2
from firmware_model.uwb.settings import Settings
from fixed_point import Step, block, kernel, select
from fixed_point.library import Estimate, predict, update


@kernel
def uwb_kf(k: Step) -> None:
    """Smooths position fixes, one axis at a time."""
    axes = k.map(
        axis,
        fix_m=k.inputs("fix_m", 2),
        variance_m2=k.input("fix_variance_m2"),
        step_s=k.input("step_s"),
        start=k.input("start", flag=True),
        noise_m2_s3=k.parameter("noise_m2_s3", Settings.kf_noise_m2_s3),
    )
    k.output("position_m", axes.mean[:, 0])
    k.output("velocity_m_s", axes.mean[:, 1])
    k.output("variance_m2", axes.position_variance_m2)


@block
def axis(k: Step) -> None:
    fix, variance, step_s = k.input("fix_m"), k.input("variance_m2"), k.input("step_s")
    start = k.input("start", flag=True)
    mean = k.state("mean", np.zeros(2))
    covariance = k.state("covariance", np.zeros((2, 2)), symmetric=True)
    rate = k.signal("velocity_noise", k.input("noise_m2_s3") * step_s)
    mixed = k.signal("mixed_noise", rate * step_s * 0.5)
    own = k.signal("position_noise", mixed * step_s * k.constant("two_thirds", 2 / 3))
    motion, noise = np.array([[1, step_s], [0, 1]]), np.array([[own, mixed], [mixed, rate]])
    prior = predict(k, "prior", Estimate(mean, covariance), motion, noise)
    post = update(k, "post", prior, fix - prior.mean[0], [1, 0], variance, joseph=False)
    mean.next = select(start, np.array([fix, 0]), post.mean)
    fresh = np.diag(np.array([variance, START_VARIANCE_M2_S2]))
    covariance.next = select(start, fresh, post.covariance)
    k.output("mean", mean.next)
    k.output("position_variance_m2", covariance.next[0, 0])
