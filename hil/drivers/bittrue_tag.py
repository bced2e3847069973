"""A board that runs the firmware of `bittrue export uwb-tag`."""

from functools import cache
from typing import TYPE_CHECKING, Literal

from hil.drivers.driver import Driver, Identity
from hil.transports import PortSettings

if TYPE_CHECKING:
    from fixed_point import Design
    from hil.mcu import McuExecutor


@cache
def tag_design() -> "Design":
    from firmware_model.uwb import tag_model

    return tag_model().design


class BittrueTag(Driver):
    """It is sent time stamps and IMU samples, and answers with its position."""

    class Options(Driver.Options):
        core: Literal["m4", "m0plus"] = "m4"
        """What its twin emulates."""

    roles = ("tag-firmware",)
    port_settings = PortSettings(baud=115_200)
    twin = "hil.virtual.instruments.bittrue_tag:BittrueTagTwin"
    executor: "McuExecutor"

    def identify(self) -> Identity:
        from hil.mcu import McuExecutor

        self.executor = McuExecutor(tag_design(), link=self.link)
        return Identity("bittrue", "UWB tag", firmware=self.executor.identity)
