"""A calibration's outcome as text, as JSON, and as the file of `--out`."""

from dataclasses import asdict

import numpy as np

from bittrue.calibrating.running import Outcome
from bittrue.console import text_table
from firmware_model.calibration import Calibration, Mounting, Pose
from firmware_model.calibration.pose import PARAMETERS
from firmware_model.calibration.results import described

CONVENTION = (
    "reference = R * moving + translation_m, with R = Rz * Ry * Rx.\n"
    "sigma and covariance are in the order rx, ry, rz (degrees), tx, ty, tz (metres)."
)
UNITS = ("deg",) * 3 + ("m",) * 3


def verdict(outcome: Outcome) -> str:
    calibrations = outcome.rig.calibrations
    if failures := outcome.failures:
        named = len(calibrations) > 1
        return "; ".join(f"{name}: {why}" if named else why for name, why in failures.items())
    return f"{', '.join(calibrations)} calibrated against {outcome.rig.reference}"


def sites_used(calibration: Calibration) -> str:
    used, count = sum(not site.rejection for site in calibration.sites), len(calibration.sites)
    return f"{used} of {count} site{'s' * (count != 1)}"


def parameter_table(mounting: Mounting, truth: Pose | None) -> tuple[list[str], list[list[str]]]:
    errors = truth.parameters_to(mounting.pose) if truth else np.zeros(6)
    rows = []
    for name, unit, value, sigma, error in zip(
        PARAMETERS, UNITS, mounting.measured, mounting.sigma, errors, strict=True
    ):
        digits = int(np.clip(1 - np.floor(np.log10(sigma)), 4, 7)) if 0 < sigma < np.inf else 4
        cells = [f"{number:z.{digits}f}" for number in (value, sigma, error)]
        if name in mounting.free:
            cells = ["not determined", "-", "-"]
        elif name in mounting.held:
            cells[1] = "held"
        rows.append([f"{name} ({unit})", *cells[: 3 if truth else 2]])
    return ["parameter", "value", "sigma", *(["true error"] if truth else [])], rows


def forms(outcome: Outcome, name: str) -> str:
    """The matrix, URDF and ROS forms, or nothing if the result is not to be used."""
    mounting = outcome.rig.calibrations[name].mounting
    if mounting is None or name in outcome.failures:
        return ""
    result = _result(outcome, name)
    matrix = (" ".join(f"{value:z12.7f}" for value in row) for row in mounting.pose.matrix)
    return "\n".join([*matrix, str(result["urdf"]), str(result["static_transform_publisher"])])


def as_text(outcome: Outcome) -> str:
    parts = []
    for name, calibration in outcome.rig.calibrations.items():
        lines = [f"{name} to {outcome.rig.reference}, from {sites_used(calibration)}"]
        if mounting := calibration.mounting:
            lines.append(text_table(*parameter_table(mounting, outcome.source.truth.get(name))))
        parts.append("\n".join(filter(None, [*lines, forms(outcome, name)])))
    return "\n\n".join(parts)


def as_file(outcome: Outcome) -> dict[str, object]:
    sensors = {name: _result(outcome, name) for name in outcome.rig.calibrations}
    return {"reference": outcome.rig.reference, "sensors": sensors}


def as_json(outcome: Outcome) -> dict[str, object]:
    """The first sensor's entries are at the top level too."""
    sensors = {}
    for name, calibration in outcome.rig.calibrations.items():
        mounting, truth = calibration.mounting, outcome.source.truth.get(name)
        sensors[name] = _result(outcome, name) | {
            "converged": mounting is not None,
            "failure": calibration.failure(),
            "variance_factors": calibration.variance_factors,
            "true_error": truth and mounting and truth.parameters_to(mounting.pose),
            "sites": [asdict(site) for site in calibration.sites],
        }
    return next(iter(sensors.values())) | {
        "passed": outcome.passed,
        "failure": None if outcome.passed else verdict(outcome),
        "on": outcome.on,
        "reference": outcome.rig.reference,
        "sensors": sensors,
    }


def _result(outcome: Outcome, name: str) -> dict[str, object]:
    if (mounting := outcome.rig.calibrations[name].mounting) is None:
        return dict.fromkeys(("rotation_deg", "translation_m", "sigma"))
    return described(mounting, outcome.frame_of(outcome.rig.reference), outcome.frame_of(name))
