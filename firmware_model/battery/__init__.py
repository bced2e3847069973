"""Battery state of charge, after Spagnol, Rossi and Savaresi.

Current is positive in discharge, and state of charge (SoC) runs from 0 to 1.
"""

from firmware_model.battery.cell import (
    DEMO_CELL,
    Cell,
    CellPoint,
    SimulatedCell,
    read_cell,
    write_cell,
)
from firmware_model.battery.estimation import SocEstimate, estimate
from firmware_model.battery.identification import Identification, identify
from firmware_model.battery.log import Log
from firmware_model.battery.logs import read_log
from firmware_model.battery.model import soc_ekf_model, soc_model
from firmware_model.battery.observer import EkfTuning, ObserverTuning
from firmware_model.battery.scenario import Sensors, drive_cycle

__all__ = [
    "DEMO_CELL",
    "Cell",
    "CellPoint",
    "EkfTuning",
    "Identification",
    "Log",
    "ObserverTuning",
    "Sensors",
    "SimulatedCell",
    "SocEstimate",
    "drive_cycle",
    "estimate",
    "identify",
    "read_cell",
    "read_log",
    "soc_ekf_model",
    "soc_model",
    "write_cell",
]
