"""Target-free extrinsic calibration, after Glira, Weidinger and Weichselbaum.

A pose takes points from the moving sensor's frame to the reference's, with R = Rz · Ry · Rx.
"""

from firmware_model.calibration.clouds.cloud import Cloud
from firmware_model.calibration.clouds.files import read_cloud
from firmware_model.calibration.drives.positions import SpeedFilter
from firmware_model.calibration.drives.trigger import (
    Motion,
    Scan,
    Site,
    TriggerSettings,
    still_sites,
)
from firmware_model.calibration.model import icp_model
from firmware_model.calibration.pose import Pose
from firmware_model.calibration.registration.adjustment import Prior
from firmware_model.calibration.registration.settings import Filters, Precision, Settings
from firmware_model.calibration.rig import Rig
from firmware_model.calibration.sequence import Calibration, Mounting, SiteResult

__all__ = [
    "Calibration",
    "Cloud",
    "Filters",
    "Motion",
    "Mounting",
    "Pose",
    "Precision",
    "Prior",
    "Rig",
    "Scan",
    "Settings",
    "Site",
    "SiteResult",
    "SpeedFilter",
    "TriggerSettings",
    "icp_model",
    "read_cloud",
    "still_sites",
]
