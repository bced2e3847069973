"""The calibration of one sensor over a sequence of sites, each refining the last."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from bittrue_support.cache import content_hash
from firmware_model.calibration.clouds.cloud import Cloud
from firmware_model.calibration.pose import Array, Pose, parameter_mask, parameter_names
from firmware_model.calibration.registration import voxels
from firmware_model.calibration.registration.adjustment import (
    Evidence,
    Mask,
    Prior,
    adjust,
    combine,
)
from firmware_model.calibration.registration.icp import Registration, register
from firmware_model.calibration.registration.overlap import PoorSiteError
from firmware_model.calibration.registration.settings import Precision, Settings
from fixed_point import Executor

_DISAGREEING_SIGMAS = 5.0
_POOLED_MOVES = 3  # A parameter's own few moves are steadied by those of all six.
_LEAST_GAIN = 1e-3
_SIGNIFICANCE = 0.01


@dataclass(frozen=True, eq=False)
class Mounting:
    """The best estimate so far. Arrays are in the order rx, ry, rz, tx, ty, tz."""

    pose: Pose
    """A free parameter is still at its starting value."""
    covariance: Array
    """In degrees and metres, with the free and held parameters taken as given."""
    free: tuple[str, ...]
    """Parameters that nothing has determined."""
    held: tuple[str, ...]

    @property
    def sigma(self) -> Array:
        """Infinite for a free parameter, and zero for a held one."""
        return self._unless_free(np.sqrt(np.abs(self.covariance.diagonal())), np.inf)

    @property
    def measured(self) -> Array:
        """The parameters, with NaN for the free ones."""
        return self._unless_free(self.pose.parameters, np.nan)

    def meets(self, precision: Precision) -> bool:
        return bool(np.all(self.sigma <= np.repeat([precision.degrees, precision.metres], 3)))

    def _unless_free(self, values: Array, mark: float) -> Array:
        return np.where(parameter_mask(self.free), mark, values)


@dataclass(frozen=True, eq=False)
class SiteResult:
    label: str
    digest: str
    """Of the clouds, so that a site is never counted twice."""
    rejection: str | None = None
    disagreed: bool = False
    correspondences: int = 0
    iterations: int = 0
    residual_mean_m: float = np.nan
    residual_sigma_m: float = np.nan
    parameters: Array = field(default_factory=lambda: np.full(6, np.nan))
    """With `sigma`, the calibration after this site."""
    sigma: Array = field(default_factory=lambda: np.full(6, np.inf))


@dataclass(frozen=True, eq=False)
class SiteView:
    """Enough of a site to draw it."""

    label: str
    reference_m: Array
    moving_m: Array
    residuals_m: Array
    sigma_m: float


@dataclass(eq=False)
class Calibration:
    """Give it each site's clouds, and read `mounting`."""

    prior: Prior = field(default_factory=Prior)
    settings: Settings = field(default_factory=Settings)
    sites: list[SiteResult] = field(default_factory=list)
    evidence: Evidence | None = None
    """Of all the accepted sites, without the prior."""
    surprises: Array = field(default_factory=lambda: np.zeros(6))
    """For each parameter, the sum of its squared moves from site to site, in expected sigmas."""
    moves: Array = field(default_factory=lambda: np.zeros(6))
    """How many those were."""
    latest_view: SiteView | None = None

    @property
    def variance_factors(self) -> Array:
        """How much more the sites scatter than their own precisions explain.

        It is 1 where chance could account for the scatter, so that chance does not widen a sigma.
        """
        pooled = (self.surprises.sum() + 6) / (self.moves.sum() + 6)  # It starts from 1.
        factors = (self.surprises + _POOLED_MOVES * pooled) / (self.moves + _POOLED_MOVES)
        is_real = _beyond_chance(self.surprises, self.moves)
        is_real |= _beyond_chance(self.surprises.sum(), self.moves.sum())
        return np.where(is_real, np.maximum(1, factors), 1)

    @property
    def mounting(self) -> Mounting | None:
        """None until a site has been accepted."""
        if self.evidence is None:
            return None
        formal = self._formal(self.evidence)
        widening = np.sqrt(self.variance_factors)
        if (observed := self.prior.weights > 0).any():  # Never beyond what the prior alone gives.
            most = np.array(self.prior.sigma)[observed] / formal.sigma[observed]
            widening[observed] = np.minimum(widening[observed], most)
        return replace(formal, covariance=formal.covariance * np.outer(widening, widening))

    @property
    def finished(self) -> bool:
        """Whether the precision of the settings has been reached."""
        goal, mounting = self.settings.precision, self.mounting
        return bool(goal and mounting and mounting.meets(goal))

    def add_site(
        self, reference: Cloud, moving: Cloud, executor: Executor | None = None, label: str = ""
    ) -> SiteResult:
        """Refines the mounting, or rejects the site with the reason.

        `executor` runs the `icp` kernel. Without one, the NumPy reference does the sums.
        """
        label = label or f"site {len(self.sites) + 1}"
        clouds = (voxels.sampled(cloud.points_m, 1000).tobytes() for cloud in (reference, moving))
        digest = content_hash(clouds)[:16]
        for earlier in self.sites:
            if earlier.digest == digest and not earlier.rejection:
                return SiteResult(label, digest, f"was already used, as {earlier.label}")
        self.sites = [site for site in self.sites if site.digest != digest]  # It has another try.
        start = mounting.pose if (mounting := self.mounting) else self.prior.pose
        try:
            found = register(reference, moving, start, self.prior, self.settings, executor)
            self._take(found)
        except PoorSiteError as error:
            self.sites.append(
                SiteResult(label, digest, str(error), type(error) is _DisagreementError)
            )
            return self.sites[-1]
        mounting, residuals_m = self.mounting, found.residuals_m
        assert mounting
        self.latest_view = SiteView(
            label, found.reference_m, found.moving_m, residuals_m, found.sigma_m
        )
        self.sites.append(
            SiteResult(
                label,
                digest,
                correspondences=len(residuals_m),
                iterations=found.iterations,
                residual_mean_m=float(residuals_m.mean()),
                residual_sigma_m=found.sigma_m,
                parameters=mounting.measured,
                sigma=mounting.sigma,
            )
        )
        return self.sites[-1]

    def failure(self) -> str | None:
        """Why the result should not be used, if it should not."""
        mounting, goal = self.mounting, self.settings.precision
        if mounting is None:
            if len(self.sites) == 1:
                return self.sites[0].rejection
            return "every site was rejected" if self.sites else "no site had its cloud"
        if sum(site.disagreed for site in self.sites) >= sum(
            not site.rejection for site in self.sites
        ):
            return "as many sites disagree with the result as made it; has the sensor moved?"
        if mounting.free:
            return (
                f"the surfaces seen do not determine {', '.join(mounting.free)}; add a site with "
                "surfaces that face other ways, or hold them or give them a prior sigma"
            )
        if goal and not mounting.meets(goal):
            return f"the precision of {goal} was not reached; add more sites"
        return None

    def _take(self, found: Registration) -> None:
        least = self.settings.site_precision
        if least and not self._formal(found.evidence).meets(least):
            raise PoorSiteError(f"by itself it does not reach the precision of {least}")
        if self.evidence is None:
            self.evidence = found.evidence
            return
        both = combine(self.evidence, found.evidence, self.prior.held)
        sigmas = np.sqrt(both.chi_square / max(both.freedoms, 1) / self.variance_factors.mean())
        # A gap that is lost in the noise is no fault, however many points make it significant.
        if sigmas > _DISAGREEING_SIGMAS and both.gap_m > found.sigma_m:
            raise _DisagreementError(
                f"it puts the points {both.gap_m:.2g} m from where the earlier sites do "
                f"({sigmas:.0f} sigmas); something moved"
            )
        before, after = self._formal(self.evidence), self._formal(both.evidence)
        self.evidence = both.evidence
        if before.free == after.free:
            expected = before.covariance.diagonal() - after.covariance.diagonal()
            told = expected > _LEAST_GAIN * before.covariance.diagonal()
            self.surprises[told] += (
                before.pose.parameters_to(after.pose)[told] ** 2 / expected[told]
            )
            self.moves[told] += 1

    def _formal(self, evidence: Evidence) -> Mounting:
        """With the sites' precisions taken at their word."""
        prior = self.prior
        free = evidence.unseen(prior.known)
        pose, _, covariance = adjust(
            evidence.pose,
            evidence.pivot_m,
            evidence.information,
            np.zeros(6),
            prior,
            prior.held | free,
        )
        return Mounting(pose, covariance, parameter_names(free), parameter_names(prior.held))


class _DisagreementError(PoorSiteError):
    """The site is sound in itself, and gives another pose than the earlier ones."""


def _beyond_chance(chi_square: ArrayLike, freedoms: ArrayLike) -> Mask:
    return np.asarray(chdtrc(np.maximum(freedoms, 1), chi_square) < _SIGNIFICANCE)
