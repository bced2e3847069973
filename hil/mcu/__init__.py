"""A design as Cortex-M firmware, on a board or under an emulator."""

from hil.mcu.emulator import EmulatedBoard
from hil.mcu.executor import McuExecutor
from hil.mcu.figures import McuFigures
from hil.mcu.project import firmware_project
from hil.mcu.verification import McuVerification, verify_on_mcu

__all__ = [
    "EmulatedBoard",
    "McuExecutor",
    "McuFigures",
    "McuVerification",
    "firmware_project",
    "verify_on_mcu",
]
