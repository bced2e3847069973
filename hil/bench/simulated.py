"""The virtual devices of a bench: inside a run, or served to other programs."""

import tempfile
import zlib
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Self, TypeVar

from bittrue_support import InputError
from hil.clock import Clock, WallClock
from hil.config import BenchConfig, Device
from hil.config.schema import FIRMWARE
from hil.transports import LinkLostError, Port, parse_address
from hil.virtual import BenchTwin, Server, SteppedClock, SteppedPort, Twin, Wiring, World
from hil.virtual.endpoints import DEFAULT_MEDIUM, Medium

if TYPE_CHECKING:
    from fixed_point import Design

SomeWorld = TypeVar("SomeWorld", bound=World)


class Twins:
    """A twin for each device, and the worlds that they share."""

    def __init__(self, config: BenchConfig, devices: Mapping[str, Device], clock: Clock) -> None:
        self.clock = clock
        self.twins: dict[str, BenchTwin] = {}
        self._worlds: dict[type[World], World] = {}
        self._cleanup = ExitStack()
        seed, sections = config.simulation.seed, config.simulation.model_extra or {}
        for name, device in devices.items():
            kind = device.twin_type
            if (world := kind.world_type) not in self._worlds:
                options = world.Options.model_validate(sections.get(world.section) or {})
                self._worlds[world] = world(options, clock, seed, config.path.parent)
            wiring = Wiring(
                clock,
                self._worlds[world],
                device.played_role,
                device.driver_type.Options.model_validate(device.options),
                kind.Options.model_validate(device.twin),
                zlib.crc32(f"{seed} {name}".encode()),
            )
            self.twins[name] = kind(wiring)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def world(self, kind: type[SomeWorld]) -> SomeWorld:
        world = self._worlds[kind]
        assert isinstance(world, kind)
        return world

    def truth(self) -> dict[str, float]:
        return {name: it for world in self._worlds.values() for name, it in world.truth().items()}


class SteppedBench(Twins):
    """Twins in simulated time, for this thread only."""

    def __init__(self, config: BenchConfig, devices: Mapping[str, Device]) -> None:
        self._stepped = SteppedClock(config.simulation.speed or float("inf"))
        super().__init__(config, devices, self._stepped)
        self._devices = devices
        self._cleanup.callback(self._stepped.close)
        self._endpoints = {name: self._stepped.add(twin) for name, twin in self.twins.items()}

    def open_port(self, name: str) -> Port:
        return SteppedPort(self._endpoints[name], self._stepped, self._devices[name].port_settings)

    def unplug(self, name: str) -> None:
        self._endpoints[name].unplug()


class ServedBench(Twins):
    """Twins on pseudo-terminals or loopback sockets, at a multiple of real time."""

    def __init__(
        self,
        config: BenchConfig,
        medium: Medium = DEFAULT_MEDIUM,
        *,
        first_port: int = 0,
        devices: Mapping[str, Device] | None = None,
    ) -> None:
        chosen = config.devices if devices is None else devices
        virtual = {name: device for name, device in chosen.items() if device.is_virtual}
        if not virtual:
            raise InputError.at(config.path, None, "has no virtual device to serve")
        super().__init__(config, virtual, WallClock(config.simulation.speed or 1.0))
        self.addresses: dict[str, str] = {}
        self._medium, self._first_port = medium, first_port
        with ExitStack() as stack:
            self.server = stack.enter_context(Server())
            # The system soon gives a closed pseudo-terminal's number to another program. These
            # links go first, so that a stale address leads nowhere.
            self._links = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="bench-")))
            for name, twin in self.twins.items():
                self._serve(name, twin)
            self._cleanup = stack.pop_all()
        served = {
            name: device.model_copy(update={"port": self.addresses[name]})
            for name, device in virtual.items()
        }
        self.config = config.model_copy(update={"devices": config.devices | served})
        """The same bench as another program sees it: with addresses for ports."""
        self._unplugged: set[str] = set()

    def add_firmware(self, design: "Design") -> None:
        """Serves an emulated board too."""
        from hil.mcu import EmulatedBoard

        board = self.config.firmware
        self._serve(FIRMWARE, EmulatedBoard(design, board.core))
        served = board.model_copy(update={"port": self.addresses[FIRMWARE]})
        self.config = self.config.model_copy(update={"firmware": served})

    def _serve(self, name: str, twin: Twin) -> None:
        port = self._first_port and self._first_port + len(self.addresses)
        self.addresses[name] = address = self.server.add(twin, self._medium, port)
        if self._medium == "pty":
            (self._links / name).symlink_to(address)
            self.addresses[name] = str(self._links / name)

    def open_port(self, name: str) -> Port:
        if name in self._unplugged:
            raise LinkLostError("its port has gone; was it unplugged?")
        return parse_address(self.addresses[name]).open(self.config.devices[name].port_settings)

    def unplug(self, name: str) -> None:
        self._unplugged.add(name)
        (self._links / name).unlink(missing_ok=True)
        self.server.unplug(self.twins[name])

    def truth(self) -> dict[str, float]:
        with self.server.paused():
            return super().truth()


def simulate(config: BenchConfig, devices: Mapping[str, Device]) -> SteppedBench | ServedBench:
    """At speed 1 the twins have a thread of their own, so that the loop's timing is real."""
    if config.simulation.speed == 1:
        return ServedBench(config, devices=devices)
    return SteppedBench(config, devices)
