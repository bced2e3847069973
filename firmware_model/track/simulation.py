"""The toy Monte Carlo: helices, sampled and smeared, in the talk's five stages."""

from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from bittrue_support import InputError
from firmware_model.track.helix import GEV_PER_TESLA_CM, Floats, Helix
from firmware_model.track.hits import Hits
from firmware_model.track.settings import MOST_HITS, require_field, require_within

MOST_SIMULATED_HITS = 10_000_000
MUON_GEV = 0.1056584
_STOPPED_GEV = 0.02

TALK_HELIX = Helix.from_rows(np.array([0, 0, 0, 0.014, 6, -0.05])).reversed()
"""With λ < 0, the talk's steps of +0.04 cm in x run against its own φ."""
TALK_STEP_CM = 0.04 / float(np.sin(0.05))


class Stage(StrEnum):
    FIXED_STEP = "fixed-step"
    RANDOM_STEP = "random-step"
    """Steps from half to one and a half times their mean, as in every later stage."""
    GAUSSIAN = "gaussian"
    CAUCHY = "cauchy"
    ENERGY_LOSS = "energy-loss"
    """A muon that slows down, with Gaussian smearing."""


@dataclass(frozen=True)
class Toy:
    stage: Stage = Stage.GAUSSIAN
    tracks: int = 1000
    hits: int = 200
    step_cm: float = 0.8
    """The mean distance between hits, along the flight."""
    field_tesla: float = 0.5
    min_pt_gev: float = 0.05
    max_pt_gev: float = 5.0
    """pT is drawn evenly in its logarithm, with either charge and any φ."""
    min_lambda_rad: float = 0.0
    max_lambda_rad: float = 1.0
    """The size of λ is drawn evenly, with either sign."""
    talk_helix: bool = False
    """Whether every track is the talk's helix, with its step, in place of a random one."""
    smear_cm: float = 0.1
    """The standard deviation, or for Cauchy smearing the half width."""
    smear_axes: str = "xyz"
    loss_mev_per_cm: float = 0.025
    """At the speed of light. It grows as 1 / β². The default is near argon's at 10 bar."""

    def __post_init__(self) -> None:
        if self.stage not in tuple(Stage):
            raise InputError(f"stage must be one of {', '.join(Stage)}, not {self.stage!r}")
        object.__setattr__(self, "stage", Stage(self.stage))
        for name in ("tracks", "hits"):
            if not isinstance(getattr(self, name), int):
                raise InputError(f"{name} must be a whole number, not {getattr(self, name)!r}")
        require_within("hits", self.hits, 1, MOST_HITS)
        require_within(
            f"with {self.hits} hits, tracks", self.tracks, 1, MOST_SIMULATED_HITS // self.hits
        )
        require_within("step_cm", self.step_cm, 1e-3, 100)
        require_field(self.field_tesla)
        require_within("min_pt_gev", self.min_pt_gev, 1e-3, 1e3)
        require_within("max_pt_gev", self.max_pt_gev, self.min_pt_gev, 1e3)
        require_within("min_lambda_rad", self.min_lambda_rad, 0, 1.5)
        require_within("max_lambda_rad", self.max_lambda_rad, self.min_lambda_rad, 1.5)
        require_within("smear_cm", self.smear_cm, 0, 100)
        require_within("loss_mev_per_cm", self.loss_mev_per_cm, 0, 100)
        if not set(str(self.smear_axes)) <= set("xyz"):
            raise InputError(f'smear_axes takes letters from "xyz", not "{self.smear_axes}"')


def simulate(toy: Toy, seed: int = 0) -> Hits:
    """Tracks from the origin. One that comes to rest has fewer hits."""
    draws, steps, smears = map(np.random.default_rng, np.random.SeedSequence(seed).spawn(3))
    helix = TALK_HELIX[np.newaxis][[0] * toy.tracks] if toy.talk_helix else _drawn(toy, draws)
    jitter = 0 if toy.stage is Stage.FIXED_STEP else 0.5
    mean_step_cm = TALK_STEP_CM if toy.talk_helix else toy.step_cm
    rows = np.empty((toy.tracks, toy.hits, 6))
    counts, is_moving = np.zeros(toy.tracks, np.intp), np.ones(toy.tracks, bool)
    for hit in range(toy.hits):
        rows[:, hit] = helix.rows
        counts += is_moving
        flight_cm = mean_step_cm * steps.uniform(1 - jitter, 1 + jitter, toy.tracks)
        path_cm = flight_cm * np.cos(helix.lambda_rad)
        if toy.stage is Stage.ENERGY_LOSS:
            helix = _slowed(helix.advanced(path_cm / 2), flight_cm, toy).advanced(path_cm / 2)
            is_moving &= helix.p_gev(toy.field_tesla) > _STOPPED_GEV
        else:
            helix = helix.advanced(path_cm)
    truth = Helix.from_rows(rows[np.arange(toy.hits) < counts[:, np.newaxis]])
    position_cm = truth.position_cm + _smearing_cm(toy, smears, int(counts.sum()))
    return Hits([str(track) for track in range(toy.tracks)], counts, position_cm, truth)


def _drawn(toy: Toy, random: np.random.Generator) -> Helix:
    pt_gev = np.exp(random.uniform(np.log(toy.min_pt_gev), np.log(toy.max_pt_gev), toy.tracks))
    charge, side = random.choice([-1, 1], (2, toy.tracks))
    origin = np.zeros(toy.tracks)
    return Helix(
        origin,
        origin,
        origin,
        charge * GEV_PER_TESLA_CM * toy.field_tesla / pt_gev,
        random.uniform(-np.pi, np.pi, toy.tracks),
        side * random.uniform(toy.min_lambda_rad, toy.max_lambda_rad, toy.tracks),
    )


def _slowed(helix: Helix, flight_cm: Floats, toy: Toy) -> Helix:
    momentum = helix.p_gev(toy.field_tesla)
    energy = np.hypot(momentum, MUON_GEV)
    energy = energy - 1e-3 * toy.loss_mev_per_cm * flight_cm * (energy / momentum) ** 2
    left = np.sqrt(np.maximum(energy, np.hypot(_STOPPED_GEV / 2, MUON_GEV)) ** 2 - MUON_GEV**2)
    return replace(helix, curvature_per_cm=helix.curvature_per_cm * momentum / left)


def _smearing_cm(toy: Toy, random: np.random.Generator, count: int) -> Floats:
    if toy.stage in (Stage.FIXED_STEP, Stage.RANDOM_STEP):
        return np.zeros((count, 3))
    draw = random.standard_cauchy if toy.stage is Stage.CAUCHY else random.standard_normal
    return np.where([axis in toy.smear_axes for axis in "xyz"], toy.smear_cm * draw((count, 3)), 0)
