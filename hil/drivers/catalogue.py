"""The drivers by name. Each is imported only when devices.yaml names it."""

from hil.drivers.driver import Driver
from hil.loading import find_class

BUILT_IN_DRIVERS = {
    "agilent-33220a": "hil.drivers.waveform.agilent_33220a:Agilent33220a",
    "bittrue-tag": "hil.drivers.bittrue_tag:BittrueTag",
    "bk-8500": "hil.drivers.bk_8500:Bk8500",
    "dwm1001": "hil.drivers.dwm1001:Dwm1001",
    "dwm3001cdk": "hil.drivers.dwm3001cdk:Dwm3001Cdk",
    "ea-el9000": "hil.drivers.ea_9000:EaEl9000",
    "ea-ps9000": "hil.drivers.ea_9000:EaPs9000",
    "itech-it8500": "hil.drivers.bk_8500:Bk8500",
    "keysight-33500": "hil.drivers.waveform.keysight_33500:Keysight33500",
    "keysight-34401a": "hil.drivers.keysight_34401a:Keysight34401a",
    "keysight-infiniium": "hil.drivers.waveform.keysight_infiniium:KeysightInfiniium",
    "korad-ka3005p": "hil.drivers.korad_ka3005p:KoradKa3005p",
    "rigol-dl3021": "hil.drivers.rigol_dl3021:RigolDl3021",
    "rigol-dp832": "hil.drivers.rigol_dp832:RigolDp832",
    "rigol-ds1000z": "hil.drivers.waveform.rigol_ds1000z:RigolDs1000z",
    "zketech-ebc-a20": "hil.drivers.zketech_ebc_a20:ZketechEbcA20",
}


def find_driver(name: str) -> type[Driver]:
    """A built-in driver, or the user's own as `file.py:Class` or `module:Class`."""
    return find_class(name, BUILT_IN_DRIVERS, Driver)  # type: ignore[type-abstract]
