"""Motion from ROS messages: odometry, twists, satellite fixes and poses."""

import math
from typing import Any

from firmware_model.calibration.drives.positions import SpeedFilter
from firmware_model.calibration.drives.trigger import Motion

MOTION_TYPES = (
    "nav_msgs/msg/Odometry",
    "geometry_msgs/msg/TwistWithCovarianceStamped",
    "geometry_msgs/msg/TwistStamped",
    "geometry_msgs/msg/Twist",
    "sensor_msgs/msg/NavSatFix",
    "geometry_msgs/msg/PoseWithCovarianceStamped",
    "geometry_msgs/msg/PoseStamped",
)
"""The most direct first."""


class MotionDecoder:
    """Reads the messages of one topic."""

    def __init__(self) -> None:
        self._filter = SpeedFilter()
        self._has_twist = False

    def motion(self, time_s: float, message: Any) -> Motion | None:
        if hasattr(message, "latitude"):
            if message.status.status < 0 or not math.isfinite(message.latitude + message.longitude):
                return None
            return self._filter.from_fix(time_s, message.latitude, message.longitude)
        twist, pose = _innermost(message, "twist"), _innermost(message, "pose")
        if hasattr(twist, "linear"):
            found = Motion(time_s, _size(twist.linear), math.degrees(_size(twist.angular)))
            # Some odometry fills in only the pose, and its twist of zeros does not mean rest.
            self._has_twist |= bool(found.speed_m_s or found.turn_deg_s)
            if self._has_twist or not hasattr(pose, "position"):
                return found
        if not math.isfinite(_size(pose.position)):
            return None
        return self._filter.from_position(time_s, [pose.position.x, pose.position.y])


def _innermost(message: Any, name: str) -> Any:
    while hasattr(message, name):
        message = getattr(message, name)
    return message


def _size(vector: Any) -> float:
    return math.hypot(vector.x, vector.y, vector.z)
