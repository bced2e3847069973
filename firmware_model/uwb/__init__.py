"""A UWB tag: two-way ranging, NLOS screening and IMU fusion.

After Yan et al., "Research on Dynamic Positioning of Competitive Skiing Based on UWB".
"""

from firmware_model.uwb.fix.model import fix_model
from firmware_model.uwb.kf.model import kf_model
from firmware_model.uwb.locating import locate
from firmware_model.uwb.logs.sessions import read_session
from firmware_model.uwb.ranging.model import ds_twr_model
from firmware_model.uwb.records import Anchors, Imu, Ranges, Session
from firmware_model.uwb.settings import Settings
from firmware_model.uwb.tag.model import tag_model
from firmware_model.uwb.tracking import Track
from firmware_model.uwb.ukf.model import ukf_model

__all__ = [
    "Anchors",
    "Imu",
    "Ranges",
    "Session",
    "Settings",
    "Track",
    "ds_twr_model",
    "fix_model",
    "kf_model",
    "locate",
    "read_session",
    "tag_model",
    "ukf_model",
]
