"""Tables of anchors, IMU samples and true positions."""

from pathlib import Path

import numpy as np

from bittrue_support import InputError
from bittrue_support.files import shown
from bittrue_support.progress import announce
from bittrue_support.tables import Column, Table, read_table
from firmware_model.uwb.records import (
    GRAVITY_M_S2,
    Anchors,
    Floats,
    Imu,
    Indices,
    Positions,
    anchor_key,
)

TIME = Column("time_s", ("t", "timestamp", "stamp"), unit="s")
ANCHOR = Column("anchor", ("anchor_id", "id", "name", "address", "to_id"), kind="text")

_FASTEST_GYRO_RAD_S = 35  # 2000°/s
_MOST_ANCHORS = 4096


def read_anchors(path: Path) -> Anchors:
    table = read_table(path, [ANCHOR, *_position_columns()])
    if len(table) > _MOST_ANCHORS:
        raise table.error(_MOST_ANCHORS, f"a site has at most {_MOST_ANCHORS} anchors")
    seen: set[str] = set()
    for row, name in enumerate(table.text("anchor")):
        if anchor_key(name) in seen:
            raise table.error(row, f"anchor {shown(name)} is listed twice")
        seen.add(anchor_key(name))
    if "z_m" not in table:
        announce(f"{path}: has no z_m, so the anchors were taken to be at z = 0")
    return Anchors(tuple(table.text("anchor")), _positions_m(table))


def read_truth(path: Path) -> Positions:
    table = read_table(path, [TIME, *_position_columns()])
    order = in_order(table)
    return Positions(table["time_s"][order], _positions_m(table)[order])


def read_imu(path: Path) -> Imu:
    forces = [_axis("a", axis, ("acc", "accel", "acceleration"), "m/s2") for axis in "xyz"]
    rotations = [_axis("g", axis, ("gyr", "gyro", "w"), "rad/s") for axis in "xyz"]
    table = read_table(path, [TIME, *forces, *rotations])
    force, rotation = table.stacked("ax", "ay", "az"), table.stacked("gx", "gy", "gz")
    usual = float(np.median(np.linalg.norm(force, axis=1)))
    if not 0.5 < usual / GRAVITY_M_S2 < 4:
        cause = f"the acceleration is usually {usual:.3g}, and must include gravity's 9.8 m/s²"
        raise InputError.at(path, None, f'{cause}; if it is in g, head the columns "ax (g)"')
    table.require(
        np.abs(rotation).max(axis=1) <= _FASTEST_GYRO_RAD_S,
        f'a turn rate is over {_FASTEST_GYRO_RAD_S} rad/s; for degrees, head it "gx (deg/s)"',
    )
    order = in_order(table)
    return Imu(table["time_s"][order], force[order], rotation[order])


def in_order(table: Table) -> Indices:
    """The rows by time."""
    earlier = np.diff(table["time_s"]) < 0
    if earlier.any():
        line = table.lines[1:][earlier][0]
        announce(f"{table.header.where} line {line}: time goes back, so the rows were sorted")
    return np.argsort(table["time_s"], kind="stable")


def _position_columns() -> list[Column]:
    return [Column(f"{axis}_m", unit="m", required=axis != "z") for axis in "xyz"]


def _positions_m(table: Table) -> Floats:
    if "z_m" in table:
        return table.stacked("x_m", "y_m", "z_m")
    return np.column_stack([table.stacked("x_m", "y_m"), np.zeros(len(table))])


def _axis(letter: str, axis: str, words: tuple[str, ...], unit: str) -> Column:
    return Column(letter + axis, tuple(f"{word}_{axis}" for word in words), unit=unit)
