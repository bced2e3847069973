"""The choices of a fit, and the limits that its reference and its kernels share."""

from dataclasses import dataclass
from enum import StrEnum

from bittrue_support import InputError

REACH_CM = 128
"""A hit must lie within this of the last one taken, on each axis."""
MOST_BEND = 0.75
"""1 - cos of the most that a track may turn between hits, which is 75 degrees."""
MOST_CURVATURE_PER_CM = 0.25
MOST_TAN_LAMBDA = 16
LAMBDA_LIMITS_RAD = (1 / 256, 1.5)
"""Of the size of λ, where x is the free parameter and so cot λ must stay finite."""
MOST_HITS = 10_000
MOST_EXTENT_CM = 2000
MOST_SIGMA_CM = 8.0
LEAST_PATH_SIGMA_CM = 0.003
"""Below this, the path kernel's formats cannot hold the covariance of 200 hits."""

SEED_SIGMAS = 6
"""How far from the first hit the one that gives the first direction must be."""
CURVATURE_VARIANCE = 1 / 1024
"""With the two below, what is known before any hit."""
PHI_VARIANCE = 1
TAN_LAMBDA_VARIANCE = 8

TALK_START = (0.1, 0.0, -0.1)
"""1/r, φ and λ. The talk lists λ = 0, where cot λ is infinite."""
TALK_VARIANCES = (1.0, 1.0, 0.25, 0.25, 0.25)
TALK_SIGMA_CM = 4.0
TALK_PROCESS_VARIANCE = 1e-9


class Method(StrEnum):
    """How far the filter moves along the track for each hit."""

    PATH = "path"
    """Along the helix to the hit's nearest approach."""
    KINEMATIC = "kinematic"
    """By the dx that brings the track nearest to the hit, with weights on the axes."""
    STANDARD = "standard"
    """To the hit's own x."""


class Start(StrEnum):
    HITS = "hits"
    TALK = "talk"


@dataclass(frozen=True)
class Settings:
    method: Method = Method.PATH
    start: Start = Start.HITS
    sigma_yz_cm: float = 0.1
    sigma_x_cm: float = 0.1
    weight_x_cm: float = 0.5
    weight_yz_cm: float = 4.0
    """With `weight_x_cm`, the talk's sigmas for the kinematic choice of dx."""
    gate: float | None = None
    """A hit whose chi-square, of two degrees of freedom, is above this is left out."""
    curvature_wander: float = 0.0
    """The relative random change of curvature over one metre of path, as from energy loss."""

    def __post_init__(self) -> None:
        for name, choices in (("method", Method), ("start", Start)):
            if getattr(self, name) not in tuple(choices):
                raise InputError(
                    f"{name} must be one of {', '.join(choices)}, not {getattr(self, name)!r}"
                )
            object.__setattr__(self, name, choices(getattr(self, name)))
        if self.start is Start.TALK and self.method is Method.PATH:
            raise InputError("the talk's start values go with the kinematic or standard method")
        if self.curvature_wander and self.method is not Method.PATH:
            raise InputError("curvature_wander goes with the path method")
        least_cm = LEAST_PATH_SIGMA_CM if self.method is Method.PATH else 1e-9
        require_within("sigma_yz_cm", self.sigma_yz_cm, least_cm, MOST_SIGMA_CM)
        require_within("sigma_x_cm", self.sigma_x_cm, 0, MOST_SIGMA_CM)
        require_within("weight_yz_cm", self.weight_yz_cm, 1e-6, 1e9)
        require_within("weight_x_cm", self.weight_x_cm, 0, 4 * self.weight_yz_cm)
        require_within("gate", 1 if self.gate is None else self.gate, 1, 10_000)
        require_within("curvature_wander", self.curvature_wander, 0, 0.5)

    @property
    def seed_cm(self) -> float:
        """The least distance across the field that gives a first direction."""
        return max(SEED_SIGMAS * self.sigma_yz_cm, 1 / 64)

    @property
    def seed_x_cm(self) -> float:
        """The same along the field, where the sign of λ must be right from the start."""
        return max(SEED_SIGMAS * self.sigma_x_cm, 1 / 1024)


def require_within(name: str, value: float, low: float, high: float) -> None:
    if not (isinstance(value, int | float) and low <= value <= high):
        raise InputError(f"{name} must be from {low:g} to {high:g}, not {value!r}")


def require_field(field_tesla: float) -> None:
    """The sign of the field says whether it points along +x or -x."""
    require_within("field_tesla", field_tesla, -100, 100)
    require_within("the size of the field in tesla", abs(field_tesla), 1e-3, 100)
