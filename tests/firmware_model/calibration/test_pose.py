import shlex
from xml.etree import ElementTree

import numpy as np
import pytest

from firmware_model.calibration import Pose
from firmware_model.calibration.pose import repivoting
from firmware_model.calibration.results import static_transform_command, urdf_origin

POSE = Pose.from_parameters([20, -50, 170, 1, -2, 3])
PIVOT = np.array([4.0, 5.0, -6.0])


def test_x_turns_first_and_z_last():
    pose = Pose.from_parameters([90, 0, 90, 1, 2, 3])
    np.testing.assert_allclose(pose.apply(np.eye(3)), [[1, 3, 3], [1, 2, 4], [2, 2, 3]], atol=1e-12)


@pytest.mark.parametrize("pitch_deg", [-90, -50, 0, 89.999, 90])
def test_the_angles_give_back_the_rotation(pitch_deg):
    pose = Pose.from_parameters([20, pitch_deg, -130, 1, 2, 3])
    np.testing.assert_allclose(Pose.from_parameters(pose.parameters).matrix, pose.matrix, atol=1e-9)


def test_twists_against_finite_differences():
    twist = np.array([3, -1, 2, 5, 4, -7]) * 1e-7
    after = POSE.twisted(twist, PIVOT)
    np.testing.assert_allclose(POSE.twist_to(after, PIVOT), twist, rtol=1e-5)
    changes = POSE.parameters_per_twist(PIVOT) @ twist
    np.testing.assert_allclose(POSE.parameters_to(after), changes, rtol=1e-4)
    elsewhere = repivoting(-PIVOT, PIVOT) @ twist
    np.testing.assert_allclose(POSE.twist_to(after, -PIVOT), elsewhere, rtol=1e-4)


def test_the_urdf_and_ros_forms_are_in_radians_and_keep_names_as_text():
    origin = ElementTree.fromstring(urdf_origin(POSE))
    assert origin.get("xyz").split() == ["1.0000000", "-2.0000000", "3.0000000"]
    np.testing.assert_allclose(
        np.degrees(np.array(origin.get("rpy").split(), float)), [20, -50, 170], 1e-6
    )
    words = shlex.split(static_transform_command(POSE, "base link", "it's $left"))[4:]
    options = dict(zip(words[::2], words[1::2], strict=True))
    assert float(options["--yaw"]) == pytest.approx(np.radians(170))
    assert (options["--frame-id"], options["--child-frame-id"]) == ("base link", "it's $left")
