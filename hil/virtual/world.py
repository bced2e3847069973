"""What the twins of one bench have in common: a simulated world, and how each is wired to it."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from bittrue_support.yaml_files import Section
from hil.clock import Clock
from hil.virtual.twin import Twin


class World:
    """The physics behind some twins. A bench makes one of each kind that its twins ask for."""

    class Options(Section):
        """What `simulation: <section>:` in devices.yaml may hold."""

    section: ClassVar[str] = ""

    def __init__(self, options: Options, clock: Clock, seed: int, folder: Path) -> None:
        """Paths in the options start from `folder`."""
        self.options = options
        self.clock = clock

    def truth(self) -> Mapping[str, float]:
        """What no instrument could tell. It joins each sample, with `true_` before its name."""
        return {}


@dataclass(frozen=True)
class Wiring:
    clock: Clock
    world: Any
    """An instance of the twin's `world_type`."""
    role: str
    driver_options: Any
    """They say how the device is hooked up: which channel, shunt or address."""
    options: Any
    """The twin's own."""
    seed: int
    """Differs from device to device."""


class BenchTwin(Twin):
    """A twin that `port: virtual` can stand for."""

    class Options(Section):
        """What the device's `twin:` in devices.yaml may hold."""

    world_type: ClassVar[type[World]] = World

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring.clock)
        self.wiring = wiring
        self.options = wiring.options
