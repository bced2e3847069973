"""The units that a heading may name, and how they convert."""

import math
import re
import unicodedata
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

# Per quantity: the size of a unit, and its spellings once `_spelling` has tidied them.
_SIZES: dict[str, dict[float, str]] = {
    "time": {
        1.0: "s sec secs second seconds ssxxx hms hmsms hmins hminsms hmmss hmmssms hhmmss "
        "hhmmssms hhmmssfff hhmmsssss hhmmssxxx",
        1e-3: "ms msec millis millisecond milliseconds",
        1e-6: "us usec micros microsecond microseconds",
        1e-9: "ns nsec nanosecond nanoseconds",
        1e-12: "ps",
        60.0: "min mins minute minutes",
        3600.0: "h hr hrs hour hours",
        86400.0: "d day days",
    },
    "length": {
        1.0: "m meter meters metre metres",
        1e-2: "cm",
        1e-3: "mm",
        1e-6: "um",
        1e3: "km",
        0.0254: "in inch inches",
        0.3048: "ft feet",
    },
    "current": {1.0: "a amp amps ampere amperes", 1e-3: "ma milliamps", 1e-6: "ua", 1e3: "ka"},
    "voltage": {1.0: "v volt volts", 1e-3: "mv millivolts", 1e-6: "uv", 1e3: "kv"},
    "charge": {1.0: "ah ahr amphr amperehour", 1e-3: "mah mahr", 1e-6: "uah", 1 / 3600: "as"},
    "temperature": {1.0: "c degc oc celsius degreecelsius k kelvin", 5 / 9: "f degf fahrenheit"},
    "acceleration": {1.0: "m/s2 m/s/s ms2 ms-2 mps2", 9.80665: "g", 9.80665e-3: "mg"},
    "angular rate": {1.0: "rad/s rads rad/sec rads-1", math.pi / 180: "deg/s degs deg/sec dps"},
    "angle": {1.0: "rad radians", 1e-3: "mrad", math.pi / 180: "deg degree degrees"},
    "speed": {1.0: "m/s mps", 1 / 3.6: "km/h kph"},
    "momentum": {1.0: "gev gev/c", 1e-3: "mev mev/c"},
    "frequency": {1.0: "hz", 1e3: "khz", 1e6: "mhz", 1e9: "ghz"},
    "fraction": {1.0: "fraction", 1e-2: "% pct percent"},
}
_ZERO_CELSIUS = {"k": 273.15, "kelvin": 273.15, "f": 32.0, "degf": 32.0, "fahrenheit": 32.0}
_UNITS = {
    spelling: (quantity, size)
    for quantity, sizes in _SIZES.items()
    for size, spellings in sizes.items()
    for spelling in spellings.split()
}


@dataclass(frozen=True)
class Conversion:
    scale: float = 1.0
    offset: float = 0.0

    def __call__(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        if self == Conversion():
            return values
        # Dividing by 1000 gives 0.009 for 9, which multiplying by 0.001 does not.
        divisor = round(1 / self.scale)
        exact = math.isclose(divisor * self.scale, 1, rel_tol=1e-12)
        with np.errstate(over="ignore"):
            return (values / divisor if exact else values * self.scale) + self.offset


def conversion(stated: str, wanted: str) -> Conversion | None:
    """From one unit to another, or None if they do not measure the same thing."""
    source, target = _spelling(stated), _spelling(wanted)
    if source == target:
        return Conversion()
    if source not in _UNITS or target not in _UNITS or _UNITS[source][0] != _UNITS[target][0]:
        return None
    scale = _UNITS[source][1] / _UNITS[target][1]
    return Conversion(scale, _ZERO_CELSIUS.get(target, 0) - scale * _ZERO_CELSIUS.get(source, 0))


def is_unit(text: str) -> bool:
    return _spelling(text) in _UNITS


def is_time(unit: str | None) -> bool:
    return unit is not None and conversion(unit, "s") is not None


def units_like(wanted: str) -> list[str]:
    """One spelling of each unit that converts to `wanted`."""
    if (known := _UNITS.get(_spelling(wanted))) is None:
        return [wanted]
    return [spellings.split()[0] for spellings in _SIZES[known[0]].values()]


def _spelling(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit).casefold().replace("μ", "u").strip(" ()[]")
    # A degree sign arrives in as many forms as there are code pages.
    text = re.sub(r"^(?:[^\x00-\x7f]|\?|1)+ ?(?=[cf]$)", "", text).replace("°", "deg")
    return re.sub(r"[\s._:·*^]|-(?!\d)", "", text)
