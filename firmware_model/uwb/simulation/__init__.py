"""A simulated tag: courses, radios with drifting clocks, an IMU and a shared channel."""

from firmware_model.uwb.simulation.aloha import Channel, UpdateRates, update_rates
from firmware_model.uwb.simulation.courses import (
    TAG_HEIGHT_M,
    Course,
    driven,
    rail,
    ring_of_anchors,
    slalom,
)
from firmware_model.uwb.simulation.sensors import (
    ImuErrors,
    Radios,
    Simulated,
    exchange_stamps,
    simulate,
)

__all__ = [
    "TAG_HEIGHT_M",
    "Channel",
    "Course",
    "ImuErrors",
    "Radios",
    "Simulated",
    "UpdateRates",
    "driven",
    "exchange_stamps",
    "rail",
    "ring_of_anchors",
    "simulate",
    "slalom",
    "update_rates",
]
