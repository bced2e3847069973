"""The equivalent circuit of a cell: its values, its file and its simulation."""

from firmware_model.battery.cell.circuit import Cell, CellPoint
from firmware_model.battery.cell.demo import DEMO_CELL
from firmware_model.battery.cell.simulation import SimulatedCell

__all__ = ["DEMO_CELL", "Cell", "CellPoint", "SimulatedCell"]
