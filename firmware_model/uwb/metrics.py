"""How far a track is from the truth."""

import numpy as np

from firmware_model.uwb.records import Floats
from fixed_point import Outputs, Scenario


def position_errors(errors_m: Floats) -> dict[str, float]:
    """The horizontal RMSE first, then the paper's mean and maximum along each axis."""
    if not len(errors_m):
        return {"rmse_m": np.inf}
    sizes = np.abs(errors_m[:, :2])
    distances = np.linalg.norm(sizes, axis=1)
    figures = {
        "rmse_m": np.sqrt(np.mean(distances**2)),
        "p95_m": np.percentile(distances, 95),
        "mean_x_m": sizes[:, 0].mean(),
        "mean_y_m": sizes[:, 1].mean(),
        "max_x_m": sizes[:, 0].max(),
        "max_y_m": sizes[:, 1].max(),
    }
    return {name: float(value) for name, value in figures.items()}


def scenario_errors(scenario: Scenario, outputs: Outputs) -> dict[str, float]:
    """Scores the steps that the scenario marks, whether or not the kernel was tracking."""
    if "position_m" not in scenario.truth:
        return {}
    errors_m = outputs["position_m"][:, :2] - scenario.truth["position_m"][:, :2]
    return position_errors(errors_m[scenario.truth["scored"] > 0])
