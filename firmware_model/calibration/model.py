"""The model `icp`."""

from pathlib import Path

from firmware_model.calibration.kernel import icp
from firmware_model.calibration.metrics import solution_errors
from firmware_model.calibration.scenario import simulated_scenario
from fixed_point import Model, read_formats

FORMATS = Path(__file__).with_name("formats.yaml")


def icp_model() -> Model:
    """The accumulator of point-to-plane ICP."""
    return Model(icp, read_formats(FORMATS), simulated_scenario, solution_errors)
