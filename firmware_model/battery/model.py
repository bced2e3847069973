"""The models `soc` and `soc-ekf`: a kernel for one cell and step, with formats and a scenario."""

from functools import partial
from pathlib import Path

from bittrue_support import InputError
from firmware_model.battery import kernel
from firmware_model.battery.cell import DEMO_CELL, Cell, read_cell
from firmware_model.battery.cell.circuit import check_soc
from firmware_model.battery.log import check_step
from firmware_model.battery.metrics import soc_metrics
from firmware_model.battery.observer import EKF_TUNING, EkfTuning, ObserverTuning, tuning_named
from firmware_model.battery.scaling import scaled_formats
from firmware_model.battery.scenario import read_scenario, simulated_scenario
from fixed_point import Kernel, Model, Tolerance, read_formats

FORMATS = Path(__file__).with_name("formats.yaml")
TOLERANCE = Tolerance(max_error={"soc": 0.0005}, rms_error={"innovation_v": 0.0005})
"""A current on the hysteresis threshold can flip the map, so the innovation has no maximum."""


def soc_model(
    cell: Cell | Path | str = DEMO_CELL,
    step_s: float = 1.0,
    initial_soc: float = 0.5,
    tuning: ObserverTuning | str = "default",
) -> Model:
    """The observer. `cell` may name a cell file; `tuning` may be "default", "slow" or "fast"."""
    chosen = tuning if isinstance(tuning, ObserverTuning) else tuning_named(tuning)
    return _model(kernel.soc.with_options(tuning=chosen), cell, step_s, initial_soc)


def soc_ekf_model(
    cell: Cell | Path | str = DEMO_CELL,
    step_s: float = 1.0,
    initial_soc: float = 0.5,
    tuning: EkfTuning = EKF_TUNING,
) -> Model:
    """The extended Kalman filter. `cell` may name a cell file."""
    if not isinstance(tuning, EkfTuning):
        raise InputError(f'soc-ekf has no tuning "{tuning}"; the named tunings are those of soc')
    return _model(kernel.soc_ekf.with_options(tuning=tuning), cell, step_s, initial_soc)


def _model(tuned: Kernel, source: Cell | Path | str, step_s: float, initial_soc: float) -> Model:
    cell = source if isinstance(source, Cell) else read_cell(source)
    check_step(step_s)
    check_soc("the initial SoC", initial_soc)
    built = tuned.with_options(cell=cell, step_s=step_s, initial_soc=initial_soc)
    return Model(
        built,
        scaled_formats(built, read_formats(FORMATS), cell),
        scenario=partial(simulated_scenario, cell, step_s),
        metrics=soc_metrics,
        read_input=partial(read_scenario, cell, step_s, built),
        tolerance=TOLERANCE,
    )
