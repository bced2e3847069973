"""The CTRUM UKF. A step is one range, one IMU sample, or just time passing."""

import numpy as np

from firmware_model.uwb.arithmetic import length_and_direction, within
from firmware_model.uwb.fix.kernel import Height
from firmware_model.uwb.settings import Settings
from firmware_model.uwb.ukf import constants as c
from firmware_model.uwb.ukf.levelling import level_change
from firmware_model.uwb.ukf.motion import Drive, predicted
from fixed_point import Signal, SignalArray, Step, kernel, maximum, minimum, select, sqrt
from fixed_point.library import Complex, cholesky, dot

_PARTS = (
    ("velocity_m_s", 2, c.TOP_SPEED_M_S),
    ("acceleration_m_s2", 2, c.TOP_ACCELERATION_M_S2),
    ("position_m", 3, c.REACH_M),
    ("bias_m", 1, 4),
    ("alignment", 2, 4),
)
"""The states in order: name, size and limit."""
_NOISES = (
    "velocity_noise_m_s",
    "acceleration_noise_m_s2",
    "speed_noise_per_s2",
    "turn_noise_rad_s2",
)


@kernel
def uwb_ukf(k: Step) -> None:
    """Tracks a tag from single ranges and an IMU, from the position that `start` gives it."""
    tracker = Filter(k, Height.from_parameters(k))
    anchor_m, range_m = k.inputs("anchor_m", 3), k.input("range_m")
    tracker.update(anchor_m, range_m, k.input("has_range", flag=True))
    tracker.finish(k.input("start", flag=True), k.inputs("start_m", 3), k.input("start_sigma_m"))


class Filter:
    """One step in three parts, so that a larger kernel can act between them.

    Making it predicts. Then call `update` and `finish`, once each.
    """

    def __init__(self, k: Step, height: Height) -> None:
        self._k, self._height = k, height
        self.step_s = k.signal("held_step_s", minimum(k.input("step_s"), c.LONGEST_STEP_S))
        self.range_sigma_m = self._setting("range_sigma_m")
        self._parts = [k.state(name, np.zeros(size)) for name, size, _ in _PARTS]
        self.mean = np.concatenate(self._parts)
        self._covariance = k.state("covariance", np.zeros((c.STATES,) * 2), symmetric=True)
        self.was_tracking = k.state("tracking", False)
        self._unaided_s = k.state("unaided_s", 0.0)
        self.tracking = (
            self.was_tracking
            & (self._unaided_s + self.step_s < c.LOST_AFTER_S)
            & (np.trace(self._covariance[c.PLACE, c.PLACE]) < c.LOST_VARIANCE_M2)
        )
        self._predict()

    def _predict(self) -> None:
        k, step_s, mean = self._k, self.step_s, self.mean
        expected = Complex(*mean[c.ACCELERATION]) * Complex(*mean[c.ALIGNMENT]).conjugate()
        held = within(np.array([expected.real, expected.imag]), c.MOST_FORCE_M_S2)
        live, level_change_m_s2 = level_change(k, step_s, k.signal("expected_m_s2", held))
        # An IMU that contradicts the ranges shrinks the alignment, and so loses its say.
        agreement = minimum(dot(mean[c.ALIGNMENT], mean[c.ALIGNMENT]), 1)
        distrust = k.signal("imu_distrust", 1 - select(live, agreement, 0))
        squared = k.signal("imu_distrust_squared", distrust * distrust)
        share = k.signal("noise_share", maximum(squared**2, self._setting("imu_noise_share")))
        scale = k.signal("noise_scale", share * k.signal("root_step", sqrt(step_s)))
        sigmas = k.signal("noise_sigma", [self._setting(name) * scale for name in _NOISES])
        forgetting = k.signal(
            "forgetting", step_s * select(live, c.ALIGNMENT_DRIFT_PER_S, c.ALIGNMENT_LOSS_PER_S)
        )
        slope = c.SLOPE_VARIANCE_S * dot(mean[c.VELOCITY], mean[c.VELOCITY])
        climb = k.signal("climb_variance_m2_s", self._setting("climb_noise_m") ** 2 + slope)
        uncertain = self._covariance[c.HEIGHT, c.HEIGHT] >= c.MOST_HEIGHT_VARIANCE_M2

        noise = np.zeros(c.STATES, object)
        noise[c.VELOCITY], noise[c.ACCELERATION] = sigmas[0] ** 2, sigmas[1] ** 2
        noise[c.HEIGHT] = select(self._height.known | uncertain, 0, climb * step_s)
        noise[c.ALIGNMENT] = forgetting
        root = cholesky(k, "root", self._covariance + np.diag(noise))
        decay_per_s = select(live, c.IMU_DECAY_PER_S, self._setting("acceleration_decay_per_s"))
        decay = k.signal("decay", minimum(decay_per_s * step_s, 1))
        drive = Drive(step_s, ~live, decay, sigmas[2:], level_change_m_s2, forgetting)
        self._prior, self._columns = predicted(k, mean, root, drive)

    def update(
        self, anchor_m: SignalArray, range_m: Signal, use: Signal, longest_m: Signal | int = 1000
    ) -> tuple[Signal, Signal]:
        """Gives the innovation, and whether the range passed the gate and was used.

        `longest_m` is a further limit on the innovation.
        """
        k, prior, columns = self._k, self._prior, self._columns
        sight = k.signal("sight_m", within(prior[c.POSITION] - anchor_m, 1000))
        distance, direction = length_and_direction(k, sight)
        innovation = k.signal("innovation_m", within(range_m - distance - prior[c.BIAS], 1000))
        seen = k.signal("range_root_m", dot(direction, columns[c.POSITION]) + columns[c.BIAS])
        sigma = k.signal("innovation_sigma_m", sqrt(dot(seen, seen) + self.range_sigma_m**2))
        inside = (abs(innovation) < c.GATE_SIGMAS * sigma) & (innovation < longest_m)
        accepted = k.signal("accepted", use & self.tracking & inside)
        # The adaptive noise that the paper proposes.
        widened = maximum(maximum(sigma, abs(innovation) * (1 / c.DOUBTED_SIGMAS)), 2**-10)
        inverse = k.signal("inverse_sigma_per_m", accepted / widened)
        gain = k.signal("gain", dot(columns, k.signal("whitened", seen * inverse)))
        surprise = k.signal("surprise", innovation * inverse)
        self._posterior = prior + k.signal("correction", gain * surprise)
        self._posterior_covariance = dot(columns, columns.T) - np.outer(gain, gain)
        self._accepted = accepted
        k.output("innovation_m", innovation)
        k.output("accepted", accepted)
        return innovation, accepted

    def finish(self, start: Signal, position_m: SignalArray, sigma_m: Signal) -> None:
        """Stores the states, or those of a fresh start, and declares the outputs."""
        k, height = self._k, self._height
        fresh, sigmas = np.zeros((2, c.STATES), object)
        fresh[c.PLACE] = position_m[:2]
        fresh[c.HEIGHT] = select(height.known, height.value_m, position_m[2])
        sigmas[c.VELOCITY] = c.START_VELOCITY_SIGMA_M_S
        sigmas[c.ACCELERATION] = c.START_ACCELERATION_SIGMA_M_S2
        sigmas[c.PLACE], sigmas[c.BIAS] = sigma_m, self._setting("bias_sigma_m")
        sigmas[c.HEIGHT] = select(height.known, 0, c.START_HEIGHT_SIGMA_M)
        variances = sigmas * sigmas
        variances[c.ALIGNMENT] = 0.5

        goes_on = self.tracking & ~start
        self.was_tracking.next = self.tracking | start
        unaided = goes_on & ~self._accepted
        self._unaided_s.next = select(unaided, self._unaided_s + self.step_s, 0)
        self._covariance.next = select(goes_on, self._posterior_covariance, np.diag(variances))
        mean = select(goes_on, self._posterior, fresh)
        for part, (name, size, limit) in zip(self._parts, _PARTS, strict=True):
            part.next, mean = within(mean[:size], limit), mean[size:]
            k.output(name, part.next)
        block = self._covariance.next[c.POSITION, c.POSITION]
        k.output("variance_m2", block.diagonal())
        k.output("covariance_xy_m2", block[0, 1])
        k.output("tracking", self.was_tracking.next)

    def _setting(self, name: str) -> Signal:
        default: float = getattr(Settings, name)
        return self._k.parameter(name, default)
