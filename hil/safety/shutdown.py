"""Turning outputs off, and believing only what the devices then report."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack, suppress
from functools import partial

from bittrue_support import DeviceError
from hil.clock import Clock, WallClock
from hil.config import Device
from hil.drivers import Output
from hil.transports import LinkLostError, Port

OFF = "off"

States = dict[str, str]
"""For each output `OFF`, or else why that is not certain."""

_ATTEMPTS = 3


class OutputLiveError(DeviceError):
    """An output could not be turned off, or would not say that it is."""


def turn_off(outputs: Iterable[Output], on_progress: Callable[[], None] = lambda: None) -> States:
    """Every output gets the command before time is spent on reading any back."""
    pending = {output.name: output for output in outputs}
    states: States = {}
    lost: set[str] = set()

    def command(output: Output) -> None:
        if output.name in lost:
            lost.remove(output.name)
            output.link.reopen()
        output.switch_off()

    def confirm(output: Output) -> None:
        if output.name in lost:
            return
        if output.is_on():
            raise output.link.error("says that it is still on")
        states[output.name] = OFF
        del pending[output.name]

    for _ in range(_ATTEMPTS):
        for action in (command, confirm):
            for output in list(pending.values()):
                on_progress()
                try:
                    action(output)
                except Exception as error:  # A faulty driver must not spare the other outputs.
                    states[output.name] = _cause(output.name, error)
                    if isinstance(error, LinkLostError):
                        lost.add(output.name)
    return states


def connect_and_turn_off(
    devices: Mapping[str, Device],
    open_port: Callable[[str], Port] | None = None,
    clock: Clock | None = None,
) -> States:
    """The same from nothing: opens the ports of those devices that are outputs."""
    outputs, states = [], {}
    with ExitStack() as stack:
        for name, device in devices.items():
            try:
                if not issubclass(device.driver_type, Output):
                    continue
                opener = partial(open_port, name) if open_port else device.open_port
                driver = device.connect(name, opener, clock or WallClock())
            except Exception as error:
                states[name] = _cause(name, error)
                continue
            assert isinstance(driver, Output)
            stack.enter_context(driver.link)
            driver.link.in_step = False  # A reply to its last user may be on its way.
            outputs.append(driver)
        states |= turn_off(outputs)
        release(output for output in outputs if states[output.name] == OFF)
    return states


def release(outputs: Iterable[Output]) -> None:
    for output in outputs:
        with suppress(DeviceError):
            output.release()


def alarm(states: States) -> str:
    """The warning about outputs that may be on. It is empty if all are off."""
    return "\n".join(
        f"DANGER: {name} MAY STILL BE ON. Switch it off by hand. Cause: {state}"
        for name, state in states.items()
        if state != OFF
    )


def _cause(name: str, error: Exception) -> str:
    return str(error).removeprefix(f"{name}: ") if isinstance(error, DeviceError) else repr(error)
