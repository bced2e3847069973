"""The keys of devices.yaml."""

import dataclasses
from collections.abc import Callable, Collection
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field

from bittrue_support import InputError
from bittrue_support.yaml_files import Section
from hil.clock import Clock
from hil.drivers.catalogue import find_driver
from hil.drivers.driver import Driver
from hil.limits import Limits
from hil.loading import find_class
from hil.transports import Link, Port, PortSettings, parse_address

if TYPE_CHECKING:
    from hil.virtual import BenchTwin

VIRTUAL = "virtual"
FIRMWARE = "firmware"
SPARE = "spare"
"""The role of a device that is listed, checked, served and turned off, but that no run uses."""


def _checked_port(text: str) -> str:
    if text.lower() == VIRTUAL:
        return VIRTUAL
    try:
        parse_address(text)
    except InputError as error:
        raise InputError(f'{error}; nor is it "{VIRTUAL}"') from None
    return text


def _folded(value: object) -> object:
    return value.lower() if isinstance(value, str) and ":" not in value else value


_Port = Annotated[str, AfterValidator(_checked_port)]
_AnyCase = BeforeValidator(_folded)
_Keys = Annotated[dict[str, Any], BeforeValidator(lambda keys: {} if keys is None else keys)]


class Serial(Section):
    """What is left out stays as the driver has it."""

    baud: int | None = Field(default=None, ge=50, le=20_000_000)
    data_bits: Literal[7, 8] | None = None
    parity: Annotated[Literal["none", "even", "odd"] | None, _AnyCase] = None
    stop_bits: Literal[1, 2] | None = None
    dtr: bool | None = None


class Device(Section):
    driver: Annotated[str, _AnyCase]
    port: _Port
    role: Annotated[str | None, _AnyCase] = None
    serial: Serial = Serial()
    timeout_s: float | None = Field(default=None, gt=0, le=600)
    gap_s: float | None = Field(default=None, ge=0, le=10)
    options: _Keys = Field(default_factory=dict)
    twin: _Keys = Field(default_factory=dict)

    @property
    def is_virtual(self) -> bool:
        return self.port == VIRTUAL

    @property
    def driver_type(self) -> type[Driver]:
        return find_driver(self.driver)

    @property
    def twin_type(self) -> "type[BenchTwin]":
        from hil.virtual import BenchTwin

        if (twin := self.driver_type.twin) is None:
            raise InputError(f"the driver {self.driver} has no virtual twin")
        return find_class(twin, {}, BenchTwin) if isinstance(twin, str) else twin  # type: ignore[type-abstract]

    @property
    def played_role(self) -> str:
        """The role that its driver and twin take, which a spare device has too."""
        return self.driver_type.roles[0] if self.role in (None, SPARE) else str(self.role)

    @property
    def port_settings(self) -> PortSettings:
        changes = self.serial.model_dump(exclude_none=True)
        return dataclasses.replace(self.driver_type.port_settings, **changes)

    def open_port(self) -> Port:
        return parse_address(self.port).open(self.port_settings)

    def connect(self, name: str, open_port: Callable[[], Port], clock: Clock) -> Driver:
        """The driver on an open link. Nothing has been sent yet."""
        kind = self.driver_type
        options = kind.Options.model_validate(self.options)
        gap_s = kind.gap_s if self.gap_s is None else self.gap_s
        link = Link(name, open_port, clock, timeout_s=self.timeout_s or kind.timeout_s, gap_s=gap_s)
        return kind(link, options, self.played_role)


class Firmware(Section):
    """The board that runs the estimator. A virtual one is emulated."""

    port: _Port = VIRTUAL
    core: Annotated[Literal["m4", "m0plus"], _AnyCase] = "m4"
    baud: int = Field(default=115200, ge=50, le=20_000_000)


class Simulation(Section):
    """Any other key is the section of a simulated world."""

    model_config = ConfigDict(extra="allow")

    seed: int = Field(default=0, ge=0)
    speed: float | None = Field(default=None, ge=0.01, le=1e6)
    """Times real time. Without it, as fast as the processor allows."""


class BenchConfig(Section):
    devices: dict[Annotated[str, Field(pattern=r"^[A-Za-z0-9][\w.-]{0,39}$")], Device] = Field(
        min_length=1, max_length=64
    )
    limits: Limits = Limits()
    firmware: Firmware = Firmware()
    simulation: Simulation = Simulation()
    guardian_s: float = Field(default=15.0, ge=0.1, le=600)
    """How long a sample may be overdue, with power on, before the controller counts as hung."""
    _path: Path = Path("devices.yaml")

    @property
    def path(self) -> Path:
        return self._path

    def at(self, path: Path) -> Self:
        copy = self.model_copy()
        copy._path = path
        return copy

    def with_roles(self, roles: Collection[str]) -> dict[str, Device]:
        return {name: device for name, device in self.devices.items() if device.role in roles}

    def with_simulation(self, **changes: object) -> Self:
        """A copy with other values under `simulation:`. None leaves one as it is."""
        given = {key: value for key, value in changes.items() if value is not None}
        simulation = Simulation.model_validate(self.simulation.model_dump() | given)
        return self.model_copy(update={"simulation": simulation})
