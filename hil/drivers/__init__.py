"""Drivers, and the capabilities that procedures know them by."""

from hil.drivers.capabilities import Cycler, Load, Meter, Output, Ratings, Reading, Source
from hil.drivers.driver import Driver, Identity, ReadingError
from hil.drivers.scpi import Scpi

__all__ = [
    "Cycler",
    "Driver",
    "Identity",
    "Load",
    "Meter",
    "Output",
    "Ratings",
    "Reading",
    "ReadingError",
    "Scpi",
    "Source",
]
