"""Opening a bench, and closing it with every output off."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from functools import partial
from importlib.metadata import version
from pathlib import Path

from bittrue_support import DeviceError, InputError
from bittrue_support.errors import listing
from hil.bench.bench import Bench
from hil.bench.simulated import simulate
from hil.clock import WallClock
from hil.config import BenchConfig, Device, read_devices
from hil.config.schema import SPARE
from hil.drivers import Output
from hil.drivers.capabilities import PowerStage
from hil.recording.journal import Journal
from hil.recording.writer import Recorder
from hil.safety.guardian import Guardian
from hil.safety.shutdown import OFF, OutputLiveError, alarm, turn_off
from hil.safety.signals import SignalGate
from hil.transports import Port


@contextmanager
def open_bench(
    config: BenchConfig | Path | str,
    roles: Collection[str] | None = None,
    *,
    record: Path | None = None,
    header: Mapping[str, object] | None = None,
) -> Iterator[Bench]:
    """Opens the devices with these roles, or all but the spare ones.

    However the block ends, every output is then turned off and read back.
    """
    config = config if isinstance(config, BenchConfig) else read_devices(config)
    devices = chosen_devices(config, roles)
    _check_fit_to_run(config, devices)
    is_virtual = all(device.is_virtual for device in devices.values())
    with SignalGate() as gate, ExitStack() as cleanup:
        twins = simulate(config, devices) if is_virtual else None
        if twins:
            cleanup.enter_context(twins)
        clock, truth = (twins.clock, twins.truth) if twins else (WallClock(), dict)
        journal = Journal(clock, truth)
        if record:
            about = {
                "bittrue": version("bittrue"),
                "started": datetime.now().astimezone().isoformat(timespec="seconds"),
                **(header or {}),
                "virtual": is_virtual,
                "opened": list(devices),
                "config": config.model_dump(mode="json", exclude_none=True),
            }
            journal = Recorder(record, about, clock, truth)
        cleanup.callback(journal.close)
        bench = Bench(config, journal, cleanup)
        bench.simulation = twins
        failure: BaseException | None = None
        try:
            try:
                journal.event("opening")
                opener = twins.open_port if twins else lambda name: devices[name].open_port()
                start(
                    bench,
                    journal,
                    devices,
                    opener,
                    None if twins else partial(Guardian, recording=record),
                )
                yield bench
            except BaseException as error:
                failure = error
                raise
            finally:
                gate.shut = True
        finally:  # Reached with the gate shut, even if a signal came during the lines above.
            _shut_down(bench, journal, failure)


def chosen_devices(config: BenchConfig, roles: Collection[str] | None) -> dict[str, Device]:
    if roles is None:
        roles = {str(device.role) for device in config.devices.values()} - {SPARE}
    if not (devices := config.with_roles(roles)):
        cause = f"has no device with any of the roles {listing(roles)}" if roles else "is all spare"
        raise InputError.at(config.path, None, cause)
    return devices


def start(
    bench: Bench,
    journal: Journal,
    devices: Mapping[str, Device],
    open_port: Callable[[str], Port],
    guard: Callable[[Mapping[str, Device]], Guardian] | None = None,
) -> None:
    """Identifies every device before it sets any of them up."""
    for name, device in devices.items():
        opener = partial(journal.port, name, partial(open_port, name))
        driver = device.connect(name, opener, journal.clock)
        try:
            identity = driver.identify()
        except BaseException:
            driver.link.close()  # It may be anything, so it is sent nothing more.
            raise
        bench.drivers[name] = driver
        journal.event("identity", device=name, role=device.role, identity=str(identity))
    if guard and bench.outputs:
        bench.guardian = guard({output.name: devices[output.name] for output in bench.outputs})
    if live := [output.name for output in bench.outputs if output.is_on()]:
        bench.switch_off()
        bench.note(f"found on, and turned off before the run: {listing(live)}")
    for driver in bench.drivers.values():
        driver.prepare()
        if isinstance(driver, PowerStage):
            guards = driver.protect(bench.config.limits)
            journal.event("protection", device=driver.name, guards=guards)
    if bench.guardian:
        bench.guardian.wait_until_ready()
        journal.event("guarded", process=bench.guardian.pid)


def _check_fit_to_run(config: BenchConfig, devices: Mapping[str, Device]) -> None:
    real = [name for name, device in devices.items() if not device.is_virtual]
    if real and (virtual := [name for name in devices if name not in real]):
        raise InputError.at(
            config.path,
            None,
            f"a run cannot mix real devices ({listing(real)}) with virtual ones "
            f"({listing(virtual)}), whose readings are made up; give each a port, or role: {SPARE}",
        )
    powered = [name for name in real if issubclass(devices[name].driver_type, PowerStage)]
    if powered and (unset := config.limits.unset_for_power()):
        cause = f"a real source or load ({listing(powered)}) needs limits: {listing(unset)}"
        raise InputError.at(config.path, None, cause)


def _shut_down(bench: Bench, journal: Journal, failure: BaseException | None) -> None:
    def reassure_guardian() -> None:
        with suppress(DeviceError):
            bench.set_powered(True)

    is_done = False
    try:
        journal.stopping()
        bench.output_states = states = turn_off(bench.outputs, reassure_guardian)
        is_done = True
        cause = None if failure is None else str(failure) or type(failure).__name__
        journal.event("end", error=cause, outputs=states, figures=bench.figures())
        for name, driver in bench.drivers.items():
            # An output that may be on keeps its watchdog, which releasing it would end.
            if states[name] == OFF if isinstance(driver, Output) else driver.link.in_step:
                with suppress(DeviceError):
                    reassure_guardian()
                    driver.release()
    finally:
        for driver in bench.drivers.values():
            driver.link.close()
        if bench.guardian:
            bench.guardian.close(is_done=is_done)
    if warning := alarm(states):
        raise OutputLiveError(f"{cause}\n{warning}" if cause else warning) from failure
