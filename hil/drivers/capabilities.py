"""What procedures ask of a device, whatever its make."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from pydantic import Field

from hil.drivers.driver import Driver
from hil.limits import Limits


@dataclass(frozen=True)
class Reading:
    voltage_v: float
    current_a: float
    """Positive in the direction that the device drives it."""


@dataclass(frozen=True)
class Ratings:
    voltage_v: float
    current_a: float


class Output(Driver):
    """Anything that can be left on. The bench turns it off however a run ends."""

    @abstractmethod
    def switch_off(self) -> None:
        """Sends the command, even if the link is out of step and the device was never prepared."""

    @abstractmethod
    def is_on(self) -> bool:
        """Asks the device."""

    def status(self) -> Mapping[str, object]:
        return {"on": self.is_on()}


class PowerStage(Output):
    """An output that moves current. A real one runs only under limits."""

    class Options(Output.Options):
        settle_s: float = Field(0.02, ge=0, le=2)
        """From a change of current to the first reading that shows it."""

    options: Options
    measures_when_off: ClassVar[bool] = True

    @abstractmethod
    def protect(self, limits: Limits) -> list[str]:
        """Sets the device's own protection, and says what it now guards against."""

    @abstractmethod
    def measure(self) -> Reading: ...

    def measure_current_a(self) -> float:
        """For a bench with a voltmeter. Worth overriding where it saves a message."""
        return self.measure().current_a

    def status(self) -> Mapping[str, object]:
        return {"on": self.is_on(), **vars(self.measure())}


class Source(PowerStage):
    roles = ("source",)
    source_ratings: Ratings

    @abstractmethod
    def set_levels(self, voltage_v: float, current_a: float) -> None: ...

    @abstractmethod
    def switch_on(self) -> None: ...


class Load(PowerStage):
    roles = ("load",)
    load_ratings: Ratings

    @abstractmethod
    def set_current(self, current_a: float) -> None: ...

    @abstractmethod
    def switch_on(self) -> None: ...


class Cycler(PowerStage):
    """A source and a load in one. Both operations switch it on."""

    roles = ("cycler",)
    source_ratings: Ratings
    load_ratings: Ratings

    @abstractmethod
    def charge(self, voltage_v: float, current_a: float) -> None: ...

    @abstractmethod
    def discharge(self, current_a: float) -> None: ...


class Meter(Driver):
    roles = ("voltmeter", "ammeter", "thermometer")

    @property
    def most_current_a(self) -> float:
        """As an ammeter, what it can carry and read. No run is allowed more."""
        return math.inf

    @abstractmethod
    def read(self) -> float:
        """Volts, amperes (discharge positive) or degrees Celsius, according to its role."""

    def status(self) -> Mapping[str, object]:
        self.prepare()
        try:
            return {METER_COLUMNS[self.role]: self.read()}
        finally:
            self.release()


METER_COLUMNS = {"voltmeter": "voltage_v", "ammeter": "current_a", "thermometer": "temperature_c"}
