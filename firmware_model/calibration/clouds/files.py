"""Reading a cloud from a file of any supported kind, which its first bytes tell."""

import re
from pathlib import Path
from typing import BinaryIO

import numpy as np

from bittrue_support import InputError
from bittrue_support.files import file_and_part, first_bytes, opened
from bittrue_support.tables import Column, read_table
from firmware_model.calibration.clouds.cloud import INTENSITY_FIELDS, Cloud, check_point_count
from firmware_model.calibration.clouds.records import Fields, cut_short

_PCD_START = re.compile(rb"(?:\s*#[^\n]*\n)*\s*(?:VERSION\s+[.\d]+\s+)?FIELDS\s|# \.PCD", re.I)
_CDR_STARTS = (b"\x00\x01\x00\x00", b"\x00\x00\x00\x00")
_BAG_STARTS = (b"#ROSBAG", b"\x89MCAP", b"SQLite format")
_COLUMNS = (
    *(
        Column(f"{axis}_m", (f"points {index}", f"field.{axis}"), unit="m", gaps=True)
        for index, axis in enumerate("xyz")
    ),
    Column("intensity", INTENSITY_FIELDS[1:], required=False, gaps=True),
)


def read_cloud(path: Path | str) -> Cloud:
    """From PCD, PLY, LAS, LAZ, a serialised PointCloud2, or a table of x, y and z in metres."""
    path = Path(path)
    start = first_bytes(file_and_part(path)[0]).removeprefix(b"\xef\xbb\xbf")
    if start.startswith(_BAG_STARTS):
        raise InputError.at(path, None, "is a ROS bag, not one cloud; give it as --bag")
    if _PCD_START.match(start):
        from firmware_model.calibration.clouds.pcd import read_pcd as reader
    elif re.match(rb"ply\s", start):
        from firmware_model.calibration.clouds.ply import read_ply as reader
    elif start.startswith(b"LASF"):
        reader = _read_las
    elif start.startswith(_CDR_STARTS) and path.suffix.lower() == ".cdr":
        from firmware_model.calibration.clouds.messages import read_serialised as reader
    else:
        return _checked(_read_text(path), path)
    with opened(path) as file:
        return _checked(reader(path, file), path)


def _checked(fields: Fields, path: Path) -> Cloud:
    cloud = Cloud.from_fields(fields, str(path))
    if not len(cloud):
        rows = len(next(iter(fields.values())))
        raise InputError.at(
            path, None, f"is empty: all its {rows:,} points are NaN or zero" if rows else "is empty"
        )
    return cloud


def _read_text(path: Path) -> Fields:
    table = read_table(path, _COLUMNS, headerless=True)
    fields = {axis: table[f"{axis}_m"] for axis in "xyz"}
    return fields | ({"intensity": table["intensity"]} if "intensity" in table else {})


def _read_las(path: Path, file: BinaryIO) -> Fields:
    import laspy

    try:
        with laspy.open(file, closefd=False, read_evlrs=False) as reader:
            header = reader.header
            check_point_count(header.point_count, path)
            held = (path.stat().st_size - header.offset_to_point_data) // header.point_format.size
            if not header.are_points_compressed and held < header.point_count:
                raise cut_short(path, max(held, 0), header.point_count)
            points = reader.read_points(-1)
    except InputError:
        raise
    except Exception as error:  # Each of laspy's back ends has errors of its own.
        raise InputError.at(path, None, f"is cut short or damaged ({error})") from error
    return {name: np.asarray(getattr(points, name)) for name in ("x", "y", "z", "intensity")}
