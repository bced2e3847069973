"""What every driver is."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from bittrue_support import DeviceError
from bittrue_support.yaml_files import Section
from hil.transports import Link, PortSettings


class ReadingError(DeviceError):
    """A reply that holds no measurement: an overload, or garbled bytes."""


@dataclass(frozen=True)
class Identity:
    maker: str
    model: str
    serial_number: str = ""
    firmware: str = ""

    def __str__(self) -> str:
        serial = f", serial {self.serial_number}" if self.serial_number else ""
        firmware = f", firmware {self.firmware}" if self.firmware else ""
        return f"{self.maker} {self.model}{serial}{firmware}"


class Driver(ABC):
    """One device on one link.

    A driver reaches the world only through its link, and waits only on `link.clock`. It never
    decides by the time. Then it runs unchanged in simulated time and from a recording.
    """

    class Options(Section):
        """What the device's `options:` in devices.yaml may hold."""

    roles: ClassVar[tuple[str, ...]]
    """The parts that it can play on the bench. The first is the default."""
    port_settings: ClassVar[PortSettings] = PortSettings()
    gap_s: ClassVar[float] = 0.0
    timeout_s: ClassVar[float] = 2.0
    twin: ClassVar[str | type | None] = None
    """Its `BenchTwin`: the class, or `module:Class` to import it late."""

    def __init__(self, link: Link, options: Options | None = None, role: str | None = None) -> None:
        self.link = link
        self.options = options or self.Options()
        self.role = role or self.roles[0]
        link.resynchronise = self.identify

    @property
    def name(self) -> str:
        return self.link.name

    @abstractmethod
    def identify(self) -> Identity:
        """Asks what the device is, and raises if this driver is not for it. Changes nothing.

        It must pass over all that comes before the answer, because it is also how the link gets
        back in step after a time-out.
        """

    def prepare(self) -> None:  # noqa: B027
        """Takes remote control and sets the device up for a run."""

    def release(self) -> None:  # noqa: B027
        """Gives the front panel back."""

    def status(self) -> Mapping[str, object]:
        """What `bench check` shows. Switches nothing on or off."""
        return {}
