"""What the two kernels share: the hit, the count of hits, and when a track starts afresh."""

from typing import Any

import numpy as np

from firmware_model.track.settings import MOST_HITS, REACH_CM, Settings
from fixed_point import Signal, SignalArray, Step, clamp, minimum, select

MOST_CHI_SQUARE = 2**20
"""Sums stop here. As a gate, it lets every hit in."""

_LEAST_VARIANCE_CM2 = 2**-40  # Rounded to zero, it would make the filter sure and so deaf.


def parameter_values(settings: Settings) -> dict[str, float]:
    """The value of every parameter that either kernel has."""
    return {
        "variance_yz_cm2": max(settings.sigma_yz_cm**2, _LEAST_VARIANCE_CM2),
        "variance_x_cm2": settings.sigma_x_cm**2,
        "seed_cm": settings.seed_cm,
        "seed_x_cm": settings.seed_x_cm,
        "gate": settings.gate or MOST_CHI_SQUARE,
        "wander_per_cm": settings.curvature_wander**2 / 100,
        "yz_weight": (settings.weight_x_cm / settings.weight_yz_cm) ** 2,
    }


def parameter(k: Step, name: str) -> Signal:
    return k.parameter(name, parameter_values(Settings())[name])


class Tally:
    """Takes a hit, and keeps the point that the track has reached and its counts."""

    def __init__(self, k: Step) -> None:
        self._k = k
        self._first = k.input("first", flag=True)
        self.hit = np.array([k.input(f"hit_{axis}_cm") for axis in "xyz"], object)
        self.point = [k.state(f"{axis}_cm") for axis in "xyz"]
        self.used = k.state("hits_used")
        apart = self.hit - self.point
        near_x, near_y, near_z = (abs(distance) < REACH_CM for distance in apart)
        self.in_reach = ~self._first & near_x & near_y & near_z
        self.apart = k.signal("apart_cm", select(self.in_reach, apart, 0))
        """From the point to the hit. It is zero for a hit that cannot be taken."""

    def judge(self, usable: Signal, waiting: Signal, chi_square: Signal, path_cm: Signal) -> None:
        """Takes the hit, passes over it while `waiting` for a seed, or counts it as a miss."""
        k = self._k
        held = k.signal("hit_chi_square", minimum(chi_square, MOST_CHI_SQUARE))
        self._taken = k.signal("taken", usable & ~waiting & (held <= parameter(k, "gate")))
        missed = k.state("hits_missed")
        misses = missed + (~self._taken & ~waiting)
        self._afresh = k.signal("afresh", self._first | (self.used == 0) | (misses > self.used))
        missed.next = select(self._afresh, 0, minimum(misses, MOST_HITS))

        total, length = k.state("chi_square"), k.state("path_cm")
        self.keep("hits_used", self.used, minimum(self.used + 1, MOST_HITS), 1)
        self.keep("chi_square", total, minimum(total + held, MOST_CHI_SQUARE), 0)
        self.keep("path_cm", length, clamp(length + path_cm, -(2**14), 2**14), 0)

    def keep(self, name: str | None, state: Any, updated: Any, afresh: Any) -> None:
        """Gives a state its next value, and sends that out if it has a name."""
        state.next = select(self._afresh, afresh, select(self._taken, updated, state))
        if name:
            self._k.output(name, state.next)

    def keep_estimate(
        self, point: SignalArray | list[Signal], covariance: Any, updated: SignalArray, afresh: Any
    ) -> None:
        """Keeps the point and the covariance, which goes out as its upper triangle, row by row."""
        for axis, state, value, hit in zip("xyz", self.point, point, self.hit, strict=True):
            self.keep(f"{axis}_cm", state, value, hit)
        self.keep(None, covariance, updated, afresh)
        self._k.output("covariance", covariance.next[np.triu_indices(5)])
