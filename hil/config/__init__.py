"""devices.yaml: what is on the bench, where it is, and the limits of a run."""

from hil.config.reading import VIRTUAL_BENCH, read_devices
from hil.config.schema import BenchConfig, Device

__all__ = ["VIRTUAL_BENCH", "BenchConfig", "Device", "read_devices"]
