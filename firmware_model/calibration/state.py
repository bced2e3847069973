"""The saved state of calibrations, from which a later run continues."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from bittrue_support.yaml_files import Section, load_yaml, write_yaml
from firmware_model.calibration.pose import Array, Pose
from firmware_model.calibration.registration.adjustment import Evidence, Prior
from firmware_model.calibration.sequence import Calibration, SiteResult

MOST_SITES_LISTED = 200
"""Older ones still count in the result, but drop out of the list."""

_Three = Annotated[list[float], Field(min_length=3, max_length=3)]
Six = Annotated[list[float], Field(min_length=6, max_length=6)]
_Matrix = Annotated[list[Six], Field(min_length=6, max_length=6)]
_Counts = Annotated[list[Annotated[float, Field(ge=0)]], Field(min_length=6, max_length=6)]
_SixOrUnknown = Annotated[list[float | None], Field(min_length=6, max_length=6)]
Sigmas = Annotated[list[Annotated[float, Field(ge=0)] | None], Field(min_length=6, max_length=6)]


class _Evidence(Section):
    parameters: Six
    pivot_m: _Three
    information: _Matrix
    motion: _Matrix
    seen: _Matrix


class _Site(Section):
    label: str
    digest: str
    rejection: str | None
    disagreed: bool
    correspondences: int
    iterations: int
    residual_mean_m: float | None
    residual_sigma_m: float | None
    parameters: _SixOrUnknown
    sigma: Sigmas


class _Sensor(Section):
    initial: Six
    initial_sigma: Sigmas
    evidence: _Evidence | None
    surprises: _Counts
    moves: _Counts
    sites: list[_Site]


class _State(Section):
    reference: str
    sensors: dict[str, _Sensor]


def write_state(path: Path | str, reference: str, calibrations: Mapping[str, Calibration]) -> None:
    sensors = {name: _stored(calibration) for name, calibration in calibrations.items()}
    comment = "The state of bittrue calibrate. Delete this file to start afresh."
    write_yaml(path, {"reference": reference, "sensors": sensors}, comment=comment)


def read_state(path: Path | str, reference: str) -> dict[str, Calibration]:
    """The calibrations against that reference sensor, with default settings."""
    file = load_yaml(path)
    state = file.validated(_State)
    if state.reference != reference:
        cause = f'its reference sensor is "{state.reference}", and this run\'s is "{reference}"'
        raise file.error(["reference"], cause)
    calibrations = {name: _restored(sensor) for name, sensor in state.sensors.items()}
    for name, calibration in calibrations.items():
        try:
            mounting = calibration.mounting
            sound = mounting is None or bool(mounting.covariance.diagonal().min() > -1e-12)
        except ValueError:
            sound = False
        if not sound:
            raise file.error(["sensors", name, "evidence"], "the evidence is damaged")
    return calibrations


def known_or_none(values: Array | float | tuple[float, ...]) -> object:
    """Plain numbers, with None for NaN and infinity."""
    plain = np.array(values, object)
    plain[~np.isfinite(values)] = None
    return plain.tolist()


def filled(values: object, unknown: float) -> Array:
    numbers = np.array(values, float)
    return np.where(np.isnan(numbers), unknown, numbers)


def _stored(calibration: Calibration) -> dict[str, object]:
    evidence = None
    if found := calibration.evidence:
        evidence = {"parameters": found.pose.parameters}
        evidence |= {name: value for name, value in vars(found).items() if name != "pose"}
    measures = ("residual_mean_m", "residual_sigma_m", "parameters", "sigma")
    return {
        "initial": calibration.prior.pose.parameters,
        "initial_sigma": known_or_none(calibration.prior.sigma),
        "evidence": evidence,
        "surprises": calibration.surprises,
        "moves": calibration.moves,
        "sites": [
            asdict(site) | {name: known_or_none(getattr(site, name)) for name in measures}
            for site in calibration.sites[-MOST_SITES_LISTED:]
        ],
    }


def _restored(sensor: _Sensor) -> Calibration:
    evidence = None
    if kept := sensor.evidence:
        arrays = map(np.array, (kept.pivot_m, kept.information, kept.motion, kept.seen))
        evidence = Evidence(Pose.from_parameters(kept.parameters), *arrays)
    sites = [
        replace(
            SiteResult(**dict(site)),
            residual_mean_m=float(filled(site.residual_mean_m, np.nan)),
            residual_sigma_m=float(filled(site.residual_sigma_m, np.nan)),
            parameters=filled(site.parameters, np.nan),
            sigma=filled(site.sigma, np.inf),
        )
        for site in sensor.sites
    ]
    prior = Prior(Pose.from_parameters(sensor.initial), tuple(filled(sensor.initial_sigma, np.inf)))
    return Calibration(
        prior,
        sites=sites,
        evidence=evidence,
        surprises=np.array(sensor.surprises),
        moves=np.array(sensor.moves),
    )
