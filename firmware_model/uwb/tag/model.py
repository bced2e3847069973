"""`uwb-tag` as a model."""

from functools import partial
from pathlib import Path

import numpy as np

from firmware_model.uwb.fix import model as fix
from firmware_model.uwb.metrics import scenario_errors
from firmware_model.uwb.ranging import model as ranging
from firmware_model.uwb.ranging.reference import Exchange
from firmware_model.uwb.simulation import Simulated
from firmware_model.uwb.steps import Steps
from firmware_model.uwb.tag.kernel import uwb_tag
from firmware_model.uwb.ukf import model as ukf
from firmware_model.uwb.ukf.scenario import CourseName, Inputs, simulated_run
from fixed_point import Model, read_formats
from fixed_point.design import unused_rows

_TABLES = (ranging.FORMATS, fix.FORMATS, ukf.FORMATS, Path(__file__).with_name("formats.yaml"))


def tag_model(
    stamps: bool = True,
    exchange: Exchange = "final",
    stamp_bits: int = 40,
    course: CourseName = "slalom",
    imu: bool = True,
) -> Model:
    """Ranging, screening, fix and UKF in one kernel. Without `stamps` it takes ranges."""
    kernel = uwb_tag.with_options(stamps=stamps, exchange=exchange, stamp_bits=stamp_bits)
    formats = {name: row for table in _TABLES for name, row in read_formats(table).items()}
    for name in unused_rows(kernel.graph, formats):
        del formats[name]

    def inputs_of(simulated: Simulated, run: Steps) -> Inputs:
        return with_stamps(run, simulated.stamps_of(exchange)) if stamps else run.inputs

    scenario = partial(simulated_run, course=course, imu=imu, inputs_of=inputs_of)
    return Model(kernel, formats, scenario, scenario_errors)


def with_stamps(run: Steps, stamps: Inputs) -> Inputs:
    """The steps' inputs, with the six stamps of each range in its place."""
    inputs = {name: values for name, values in run.inputs.items() if name != "range_m"}
    for name, ticks in stamps.items():
        inputs[name] = np.zeros(len(run.time_s), np.int64)
        inputs[name][run.range_steps] = ticks
    return inputs
