"""The cell file, cell.yaml."""

from pathlib import Path

from bittrue_support.yaml_files import read_yaml, write_yaml
from firmware_model.battery.cell.circuit import Cell

_COMMENT = """\
A battery cell for bittrue: an open-circuit voltage behind R0 and two RC pairs.
Between points all is linear. resistance_factor multiplies all three resistances."""


def read_cell(path: Path | str) -> Cell:
    return read_yaml(path, Cell)


def write_cell(path: Path | str, cell: Cell) -> None:
    write_yaml(path, cell, comment=_COMMENT)
