"""From a pulse test to a cell's circuit."""

from firmware_model.battery.identification.identify import Identification, identify

__all__ = ["Identification", "identify"]
