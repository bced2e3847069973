"""A mounting in the forms that other tools take."""

import shlex

import numpy as np
from scipy.spatial.transform import Rotation

from firmware_model.calibration.pose import Array, Pose
from firmware_model.calibration.sequence import Mounting
from firmware_model.calibration.state import known_or_none


def urdf_origin(pose: Pose) -> str:
    """For the joint whose parent is the reference. URDF's rpy is also Rz · Ry · Rx."""
    xyz, rpy = _numbers(pose.translation_m), _numbers(np.radians(pose.rotation_deg))
    return f'<origin xyz="{" ".join(xyz)}" rpy="{" ".join(rpy)}"/>'


def static_transform_command(pose: Pose, reference_frame: str, frame: str) -> str:
    """For ROS 2. It names each value, since the order of bare ones has misled many."""
    words = ["ros2", "run", "tf2_ros", "static_transform_publisher"]
    values = _numbers(np.concatenate([pose.translation_m, np.radians(pose.rotation_deg)]))
    for name, value in zip(("x", "y", "z", "roll", "pitch", "yaw"), values, strict=True):
        words += [f"--{name}", value]
    return shlex.join([*words, "--frame-id", reference_frame, "--child-frame-id", frame])


def described(mounting: Mounting, reference_frame: str, frame: str) -> dict[str, object]:
    """Plain values for YAML or JSON. Forms that need all six parameters are None if any is free."""
    pose = mounting.pose
    whole: dict[str, object] = {
        "quaternion_xyzw": Rotation.from_matrix(pose.rotation).as_quat(canonical=True).tolist(),
        "matrix": pose.matrix.tolist(),
        "covariance": mounting.covariance.tolist(),
        "urdf": urdf_origin(pose),
        "static_transform_publisher": static_transform_command(pose, reference_frame, frame),
    }
    return {
        "rotation_deg": known_or_none(mounting.measured[:3]),
        "translation_m": known_or_none(mounting.measured[3:]),
        "sigma": known_or_none(mounting.sigma),
        "free": list(mounting.free),
        "held": list(mounting.held),
        **(dict.fromkeys(whole) if mounting.free else whole),
    }


def _numbers(values: Array) -> list[str]:
    return [f"{value:z.7f}" for value in values]
