"""The points of a ROS sensor_msgs/PointCloud2 message."""

from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from bittrue_support import InputError
from firmware_model.calibration.clouds.cloud import check_point_count
from firmware_model.calibration.clouds.records import Fields

CLOUD_TYPE = "sensor_msgs/msg/PointCloud2"

_DATA_TYPES = dict(enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"), start=1))


def message_fields(message: Any, name: str) -> Fields:
    """Takes a message of rosbags, rospy or rclpy. Fields may be unaligned, and rows padded."""
    height, width, step = int(message.height), int(message.width), int(message.point_step)
    if not height * width:
        return {axis: np.empty(0) for axis in "xyz"}
    check_point_count(height * width, name)
    data = np.frombuffer(message.data, np.uint8)
    row_step = max(int(message.row_step), width * step)  # Some drivers leave it zero.
    if len(data) < (height - 1) * row_step + width * step:
        cause = f"is cut short: {len(data):,} bytes do not hold {height * width:,} points"
        raise InputError.at(name, None, cause)
    fields = {}
    for field in message.fields:
        if field.datatype in _DATA_TYPES:
            dtype = np.dtype((">" if message.is_bigendian else "<") + _DATA_TYPES[field.datatype])
            if field.offset + dtype.itemsize <= step:
                view = np.ndarray((height, width), dtype, data, field.offset, (row_step, step))
                fields[field.name] = view.reshape(-1)
    return fields


def read_serialised(path: Path, file: BinaryIO) -> Fields:
    """One message as ROS 2 serialises it."""
    from rosbags.serde import SerdeError
    from rosbags.typesys import Stores, get_typestore

    try:
        message = get_typestore(Stores.LATEST).deserialize_cdr(file.read(), CLOUD_TYPE)
    except (SerdeError, ValueError, AssertionError) as error:
        raise InputError.at(path, None, "is cut short, or is not a PointCloud2") from error
    return message_fields(message, str(path))
