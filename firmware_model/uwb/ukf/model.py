"""`uwb-ukf` as a model."""

from functools import partial
from pathlib import Path

from firmware_model.uwb.metrics import scenario_errors
from firmware_model.uwb.ukf.kernel import uwb_ukf
from firmware_model.uwb.ukf.scenario import CourseName, simulated_run, with_start
from fixed_point import Model, read_formats

FORMATS = Path(__file__).with_name("formats.yaml")


def ukf_model(course: CourseName = "slalom", imu: bool = True) -> Model:
    """The CTRUM UKF on single ranges and an IMU. The options choose the scenario."""
    scenario = partial(simulated_run, course=course, imu=imu, inputs_of=with_start)
    return Model(uwb_ukf, read_formats(FORMATS), scenario, scenario_errors)
