"""The block filters of Jignesh, Corcoran and Lowery in plain NumPy, with whole matrices.

The state is the phase at the block's midpoint and its advance per block (N times the paper's ω).
"""

from math import tau

import numpy as np

from firmware_model.carrier.modulation import Reals, Samples
from firmware_model.carrier.settings import (
    START_PHASE_VARIANCE,
    Filter,
    Structure,
    Tuning,
    Variances,
)
from firmware_model.carrier.tracking import TRANSITION, Carrier, Tracked, steady_gain

_SIGMA_WEIGHTS = np.array([2, 1, 1, 1, 1]) / 6  # Two states and κ = 1.


class ReferenceTracker:
    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        self.restart(Carrier(0.0, 0.0), Tuning().variances(structure, snr_db=15.0))

    def restart(self, carrier: Carrier, variances: Variances) -> None:
        self._state = tau * np.array(
            [carrier.phase_turns, carrier.frequency * self.structure.lanes]
        )
        self._covariance = np.diag([START_PHASE_VARIANCE, self.structure.start_advance_variance])
        self._variances = variances
        self._steady_gain = steady_gain(variances) if self.structure.steady_gain else None

    def track(self, blocks: Samples) -> Tracked:
        structure = self.structure
        offsets, observed = structure.offsets, np.array(structure.observed_lanes)
        tilt_weights = np.sign(offsets) * structure.advance_per_tilt
        symbols, states = np.empty_like(blocks), np.empty((len(blocks), 2))
        for index, block in enumerate(blocks):
            phase, advance = self._state
            derotated = block * np.exp(-1j * (phase + offsets * advance / structure.lanes))
            stripped = derotated * self._decide(derotated).conj()
            correction = self._correct(stripped[observed].mean(), tilt_weights @ stripped.imag)
            symbols[index] = derotated * np.exp(-1j * correction[0])
            states[index] = self._state + correction
            self._state = TRANSITION @ states[index]
            self._state[0] %= tau
        phase_turns, advance_turns = states.T / tau
        return Tracked(symbols, (phase_turns + 0.5) % 1 - 0.5, advance_turns / structure.lanes)

    def _decide(self, derotated: Samples) -> Samples:
        """The nearest points, except that a sample far enough out goes to its quadrant's corner."""
        modulation = self.structure.modulation
        quadrant = np.where(derotated.real < 0, -1, 1) + 1j * np.where(derotated.imag < 0, -1, 1)
        corner = quadrant * modulation.points.real.max()
        far_out = np.abs(derotated) ** 2 > modulation.corner_power
        return np.where(far_out, corner, modulation.nearest(derotated))

    def _correct(self, stripped: complex, advance_error: float) -> Reals:
        """The change of state that a block calls for. Also moves the covariance on a block."""
        linear = self.structure.filter is Filter.LKF
        errors = np.array([np.angle(stripped) if linear else stripped.imag, advance_error])
        if self._steady_gain is not None:
            return np.asarray(self._steady_gain @ errors)
        if linear:
            cross = self._covariance
            spread = cross + np.diag(self._variances.observation)
        else:
            expected, spread, cross = self._unscented()
            errors = np.array([stripped.real, *errors]) - expected
        gain = np.linalg.solve(spread, cross.T).T
        updated = self._covariance - gain @ spread @ gain.T
        self._covariance = TRANSITION @ updated @ TRANSITION.T + np.diag(self._variances.process)
        return np.asarray(gain @ errors)

    def _unscented(self) -> tuple[Reals, Reals, Reals]:
        """Mean and covariances of eq. 4's observation, seen from the predicted carrier."""
        root = np.linalg.cholesky(3 * self._covariance).T
        points = np.vstack([np.zeros(2), root, -root])
        seen = np.column_stack([np.cos(points[:, 0]), np.sin(points[:, 0]), points[:, 1]])
        expected = _SIGMA_WEIGHTS @ seen
        weighted = _SIGMA_WEIGHTS[:, None] * (seen - expected)
        axis_noise, advance_noise = self._variances.observation
        observation = np.diag([axis_noise, axis_noise, advance_noise])
        return expected, (seen - expected).T @ weighted + observation, points.T @ weighted
