"""The equivalent circuit of a cell: its values, its file and its simulation."""

from firmware_model.battery.cell.circuit import Cell, CellPoint
from firmware_model.battery.cell.demo import DEMO_CELL
from firmware_model.battery.cell.file import read_cell, write_cell
from firmware_model.battery.cell.simulation import SimulatedCell, simulated_voltage_v

__all__ = [
    "DEMO_CELL",
    "Cell",
    "CellPoint",
    "SimulatedCell",
    "read_cell",
    "simulated_voltage_v",
    "write_cell",
]
