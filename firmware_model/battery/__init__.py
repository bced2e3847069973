"""Battery state of charge, after Spagnol, Rossi and Savaresi.

Current is positive in discharge, and state of charge (SoC) runs from 0 to 1.
"""

from firmware_model.battery.cell import DEMO_CELL, Cell, CellPoint, SimulatedCell
from firmware_model.battery.log import Log
from firmware_model.battery.logs import read_log

__all__ = ["DEMO_CELL", "Cell", "CellPoint", "Log", "SimulatedCell", "read_log"]
