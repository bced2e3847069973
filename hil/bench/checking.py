"""Asking each device what it is and how it stands. Nothing is switched."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial

from bittrue_support import DeviceError
from hil.bench.simulated import SteppedBench
from hil.clock import Clock, WallClock
from hil.config import BenchConfig, Device
from hil.safety.shutdown import States, connect_and_turn_off
from hil.safety.signals import SignalGate
from hil.transports import Port


@dataclass(frozen=True)
class Finding:
    name: str
    identity: str | None = None
    status: Mapping[str, object] = field(default_factory=dict)
    error: str | None = None


def check_devices(config: BenchConfig) -> list[Finding]:
    with SteppedBench(config, _devices(config, virtual=True)) as twins:
        return [
            _examine(name, device, partial(twins.open_port, name), twins.clock)
            if device.is_virtual
            else _examine(name, device, device.open_port, WallClock())
            for name, device in config.devices.items()
        ]


def turn_all_off(config: BenchConfig) -> States:
    """Spare devices too. It needs no limits, and no signal cuts it short."""
    with SignalGate() as gate:
        gate.shut = True
        states = connect_and_turn_off(_devices(config, virtual=False))
        if virtual := _devices(config, virtual=True):
            with SteppedBench(config, virtual) as twins:
                states |= connect_and_turn_off(virtual, twins.open_port, twins.clock)
    return states


def _devices(config: BenchConfig, *, virtual: bool) -> dict[str, Device]:
    return {name: it for name, it in config.devices.items() if it.is_virtual == virtual}


def _examine(name: str, device: Device, open_port: Callable[[], Port], clock: Clock) -> Finding:
    identity = None
    try:
        driver = device.connect(name, open_port, clock)
        with driver.link:
            identity = str(driver.identify())
            return Finding(name, identity, driver.status())
    except DeviceError as error:
        return Finding(name, identity, error=str(error).removeprefix(f"{name}: "))
