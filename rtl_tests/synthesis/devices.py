"""The FPGAs that can be targeted, and how to count their cells."""

from collections.abc import Mapping
from dataclasses import dataclass

from bittrue_support import InputError
from bittrue_support.errors import suggestion

RESOURCES = {"luts": "LUTs", "flip_flops": "flip-flops", "dsps": "DSP blocks", "rams": "RAM blocks"}


@dataclass(frozen=True)
class Family:
    name: str
    """As in synth_NAME and nextpnr-NAME."""
    cells: Mapping[str, tuple[str, int]]
    """From the start of a cell type's name to a resource, and how many of it the cell takes."""
    placing_options: tuple[str, ...]


@dataclass(frozen=True)
class Device:
    title: str
    family: Family
    synthesis_options: str
    placing_options: tuple[str, ...]
    available: Mapping[str, int]


_ICE40 = Family(
    "ice40",
    {
        "SB_LUT4": ("luts", 1),
        "SB_DFF": ("flip_flops", 1),
        "SB_MAC16": ("dsps", 1),
        "SB_RAM40_4K": ("rams", 1),
    },
    ("--pcf-allow-unconstrained",),
)
_ECP5 = Family(
    "ecp5",
    {
        "LUT4": ("luts", 1),
        "CCU2C": ("luts", 2),
        "TRELLIS_DPR16X4": ("luts", 6),
        "TRELLIS_FF": ("flip_flops", 1),
        "MULT18X18D": ("dsps", 1),
        "DP16KD": ("rams", 1),
        "PDPW16KD": ("rams", 1),
    },
    ("--package", "CABGA381", "--speed", "6", "--lpf-allow-unconstrained"),
)


def _available(luts: int, dsps: int, rams: int) -> dict[str, int]:
    return dict(zip(RESOURCES, (luts, luts, dsps, rams), strict=True))


def _ecp5(size: str, available: Mapping[str, int]) -> Device:
    return Device(f"ECP5-{size}", _ECP5, "-nowidelut", (f"--{size}",), available)


DEVICES = {
    "up5k": Device(
        "iCE40 UP5K",
        _ICE40,
        "-dsp -device u",
        ("--up5k", "--package", "sg48"),
        _available(5280, 8, 30),
    ),
    "hx8k": Device(
        "iCE40 HX8K", _ICE40, "", ("--hx8k", "--package", "ct256"), _available(7680, 0, 32)
    ),
    "ecp5-25k": _ecp5("25k", _available(24288, 28, 56)),
    "ecp5-45k": _ecp5("45k", _available(43848, 72, 108)),
    "ecp5-85k": _ecp5("85k", _available(83640, 156, 208)),
}


def device_named(name: str) -> Device:
    key = name.lower().replace("_", "-").removeprefix("ice40-")
    if key not in DEVICES:
        raise InputError(f'there is no device "{name}"; {suggestion(key, DEVICES)}')
    return DEVICES[key]
