"""What the receiver needs of a filter, be it the NumPy reference or a kernel on some target."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.linalg import solve_discrete_are

from firmware_model.carrier.modulation import Reals, Samples
from firmware_model.carrier.settings import Structure, Variances

TRANSITION = np.array([[1.0, 1.0], [0.0, 1.0]])


@dataclass(frozen=True)
class Carrier:
    """The phase at a block's midpoint, and the frequency as a fraction of the symbol rate."""

    phase_turns: float
    frequency: float


@dataclass(frozen=True)
class Tracked:
    """The symbols without their carrier, and the estimates: a row for each block."""

    symbols: Samples
    phase_turns: Reals
    frequency: Reals


class Tracker(Protocol):
    @property
    def structure(self) -> Structure: ...

    def restart(self, carrier: Carrier, variances: Variances) -> None:
        """Makes the next block start from this carrier."""

    def track(self, blocks: Samples) -> Tracked:
        """Filters blocks of samples whose signal, without the noise, has unit power."""


def steady_gain(variances: Variances) -> Reals:
    """The Kalman gain once the covariance has settled."""
    process, observation = np.diag(variances.process), np.diag(variances.observation)
    scale = variances.observation[0]
    predicted = scale * solve_discrete_are(
        TRANSITION.T, np.eye(2), process / scale, observation / scale
    )
    return np.asarray(predicted @ np.linalg.inv(predicted + observation))
