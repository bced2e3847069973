"""A cell as an open-circuit voltage (OCV) behind a resistor and two RC pairs."""

from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, model_validator

from bittrue_support import InputError
from bittrue_support.yaml_files import Section

Floats = NDArray[np.float64]
Positive = Annotated[float, Field(gt=0)]

SECONDS_PER_HOUR = 3600.0
MAX_VOLTAGE_V = 7.5
TABLE_SOC = np.linspace(0, 1, 65)
"""The estimators hold a cell's curves as straight pieces between these points."""


class CellPoint(Section):
    """What depends on the state of charge, at one state of charge."""

    soc: float = Field(ge=-0.5, le=1.5)
    discharge_v: float = Field(gt=0, le=MAX_VOLTAGE_V)
    charge_v: float = Field(gt=0, le=MAX_VOLTAGE_V)
    resistance_factor: float = Field(default=1.0, gt=0, le=15)


class Cell(Section):
    """Equations 2 to 5 of the paper. Between `points` all is linear."""

    capacity_ah: Positive
    max_current_a: Positive
    r0_ohm: Positive
    r1_ohm: Positive
    c1_f: Positive
    r2_ohm: Positive
    c2_f: Positive
    switch_current_a: float = Field(ge=0)
    """A current beyond this, either way, selects that direction's OCV map."""
    points: tuple[CellPoint, ...] = Field(min_length=2, max_length=1001)

    @model_validator(mode="after")
    def _check_points(self) -> Self:
        for low, high in pairwise(self.points):
            if high.soc <= low.soc:
                raise ValueError(f"soc must rise along points, but {high.soc} follows {low.soc}")
            if high.discharge_v < low.discharge_v or high.charge_v < low.charge_v:
                raise ValueError(f"the voltage falls between soc {low.soc} and {high.soc}")
        if self.points[-1].discharge_v == self.points[0].discharge_v:
            raise ValueError("the voltage is the same at every soc, so it tells nothing of it")
        return self

    @model_validator(mode="after")
    def _check_units(self) -> Self:
        """Limits far beyond any real cell, which a value in the wrong unit breaks."""
        drop_v = self.max_current_a * (self.r0_ohm + self.r1_ohm + self.r2_ohm)
        for what, value, low, high in (
            ("max_current_a / capacity_ah", self.max_current_a / self.capacity_ah, 1e-5, 500),
            ("the voltage drop at max_current_a", drop_v, 1e-5, 50),
            ("r1_ohm × c1_f", self.r1_ohm * self.c1_f, 1e-3, 1e7),
            ("r2_ohm × c2_f", self.r2_ohm * self.c2_f, 1e-3, 1e7),
            ("switch_current_a / max_current_a", self.switch_current_a / self.max_current_a, 0, 1),
        ):
            if not low <= value <= high:
                raise ValueError(f"{what} is {value:.3g}, not {low:g} to {high:g}; check the units")
        return self

    @property
    def capacity_as(self) -> float:
        return self.capacity_ah * SECONDS_PER_HOUR

    @property
    def pair_ohm(self) -> Floats:
        """The slower pair comes first, here and in `pair_time_s`."""
        return np.array([ohm for _, ohm in self._pairs()])

    @property
    def pair_time_s(self) -> Floats:
        return np.array([time_s for time_s, _ in self._pairs()])

    def ocv_v(self, soc: ArrayLike, charging: ArrayLike = False) -> Floats:
        """The OCV. Beyond the first and last point it keeps its slope."""
        known = self._column("soc")
        return np.where(
            charging,
            extended(soc, known, self._column("charge_v")),
            extended(soc, known, self._column("discharge_v")),
        )

    def resistance_factor(self, soc: ArrayLike) -> Floats:
        """What multiplies all three resistances. The time constants stay."""
        at = np.asarray(soc, dtype=np.float64)
        return np.asarray(np.interp(at, self._column("soc"), self._column("resistance_factor")))

    def _pairs(self) -> list[tuple[float, float]]:
        pairs = [(self.r1_ohm * self.c1_f, self.r1_ohm), (self.r2_ohm * self.c2_f, self.r2_ohm)]
        return sorted(pairs, reverse=True)

    def _column(self, name: str) -> Floats:
        return np.array([getattr(point, name) for point in self.points])


def check_soc(what: str, soc: float) -> None:
    if not 0 <= soc <= 1:
        raise InputError(f"{what} must be from 0 to 1, not {soc:g}")


def extended(x: ArrayLike, known_x: Floats, known_y: Floats) -> Floats:
    """Linear interpolation whose end segments go on for ever."""
    at = np.asarray(x, dtype=np.float64)
    segment = np.searchsorted(known_x[1:-1], at, side="right")
    slope = np.diff(known_y) / np.diff(known_x)
    return np.asarray(known_y[segment] + slope[segment] * (at - known_x[segment]))
