"""The settings of a calibration. Lengths that are left out follow from the clouds."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from bittrue_support.yaml_files import Section

_Length = Annotated[float, Field(gt=0)]


class Filters(Section):
    """Which of one sensor's points are used."""

    min_range_m: float = Field(default=0.0, ge=0)
    max_range_m: _Length | None = None
    min_intensity: float | None = None
    max_intensity: float | None = None
    voxel_m: _Length | None = None

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.max_range_m is not None and self.max_range_m <= self.min_range_m:
            raise ValueError("the greatest range must be above the least")
        return self


class Precision(Section):
    """The largest sigma of any angle, and of any translation."""

    degrees: float = Field(gt=0)
    metres: _Length

    def __str__(self) -> str:
        return f"{self.degrees:g} degrees and {self.metres:g} m"


class Settings(Section):
    precision: Precision | None = None
    """At which the calibration is finished."""
    site_precision: Precision | None = None
    """Which a site must reach by itself to be used."""
    reference: Filters = Filters()
    moving: Filters = Filters()
    neighbours: int = Field(default=12, ge=5, le=200)
    """Points that give a normal."""
    min_planarity: float = Field(default=0.1, ge=0, lt=1)
    correspondences: int = Field(default=2000, ge=50, le=30_000)
    max_distance_m: _Length | None = None
    """Between corresponding points at the start, which is how far off the start may be."""
    max_normal_angle_deg: float = Field(default=45.0, gt=0, le=90)
    weights: Literal["local", "uniform"] = "local"
    """`uniform` is the paper's one sigma for all; `local` scales it by each surface's roughness."""
    max_iterations: int = Field(default=100, ge=1, le=10_000)
