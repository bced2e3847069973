"""How far a run of the `icp` kernel moves the solution from that of the NumPy reference."""

import numpy as np

from firmware_model.calibration.accumulator import final_sums
from firmware_model.calibration.pose import Array, Pose
from firmware_model.calibration.reference import NormalEquations, Pairs, normal_equations
from fixed_point import Outputs, Scenario


def solution_errors(scenario: Scenario, outputs: Outputs) -> dict[str, float]:
    """Of the step that solves the last sums. Empty if those are too few to solve."""
    inputs, names = scenario.inputs, ("moving_m", "reference_m", "normal", "weight")
    if not all(name in inputs for name in ("restart", *names)):
        return {}
    first = np.flatnonzero(inputs["restart"]).max(initial=0)
    pose = Pose(
        np.asarray(scenario.parameters.get("rotation", np.eye(3)), float),
        np.asarray(scenario.parameters.get("translation_m", np.zeros(3)), float),
    )
    exact = normal_equations(Pairs(*(inputs[name][first:] for name in names)), pose, np.zeros(3))
    if np.linalg.matrix_rank(exact.matrix) < 6:
        return {}
    error = _twist(final_sums(outputs)) - _twist(exact)
    return {
        "translation_error_mm": float(np.linalg.norm(error[3:]) * 1000),
        "rotation_error_deg": float(np.degrees(np.linalg.norm(error[:3]))),
    }


def _twist(sums: NormalEquations) -> Array:
    return np.asarray(np.linalg.lstsq(sums.matrix, -sums.gradient)[0], float)
