"""Reading devices.yaml, with each mistake tied to its line. No port is opened here."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bittrue_support import InputError
from bittrue_support.errors import suggestion
from bittrue_support.yaml_files import YamlFile, load_yaml
from hil.config.schema import FIRMWARE, SPARE, BenchConfig, Device
from hil.loading import anchored

VIRTUAL_BENCH = Path(__file__).with_name("virtual.yaml")
"""The bench of someone who has no devices.yaml yet. All of it is virtual."""


def read_devices(path: Path | str = VIRTUAL_BENCH) -> BenchConfig:
    file = load_yaml(path)
    config = file.validated(BenchConfig)
    devices = {name: _completed(file, name, device) for name, device in config.devices.items()}
    config = config.model_copy(update={"devices": devices}).at(file.path)
    _check_roles(file, config)
    _check_worlds(file, config)
    return config


@contextmanager
def _blaming(file: YamlFile, *keys: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise file.error(keys, str(error)) from None


def _completed(file: YamlFile, name: str, device: Device) -> Device:
    """The device with its role filled in, and its driver's file made absolute."""
    device = device.model_copy(update={"driver": anchored(device.driver, file.path.parent)})
    with _blaming(file, "devices", name, "driver"):
        kind = device.driver_type
    if device.role not in (None, SPARE, *kind.roles):
        hint = suggestion(str(device.role), (*kind.roles, SPARE))
        raise file.error(("devices", name, "role"), f'{name} cannot be a "{device.role}"; {hint}')
    if device.options:
        file.validated(kind.Options, "devices", name, "options")
    elif needed := [key for key, it in kind.Options.model_fields.items() if it.is_required()]:
        raise file.error(("devices", name), f"{name} needs options: {', '.join(needed)}")
    if device.is_virtual:
        with _blaming(file, "devices", name, "port"):
            twin = device.twin_type
        if device.twin:
            file.validated(twin.Options, "devices", name, "twin")
    return device.model_copy(update={"role": device.role or kind.roles[0]})


def _check_roles(file: YamlFile, config: BenchConfig) -> None:
    holders: dict[str, str] = {}
    owners = {config.firmware.port: "the firmware"}
    for name, device in config.devices.items():
        if name == FIRMWARE:
            raise file.error(
                ("devices", name), f'"{FIRMWARE}:" belongs beside "devices:", not in it'
            )
        if not device.is_virtual and owners.setdefault(device.port, name) != name:
            cause = f"{device.port} is already the port of {owners[device.port]}"
            raise file.error(("devices", name, "port"), cause)
        if device.role == SPARE:
            continue
        rivals = {"cycler": ("source", "load"), "source": ("cycler",), "load": ("cycler",)}
        for role in (device.played_role, *rivals.get(device.played_role, ())):
            if role in holders:
                cause = f"{holders[role]} is already the {role}; give one of them role: {SPARE}"
                raise file.error(("devices", name, "role"), cause)
        holders[device.played_role] = name


def _check_worlds(file: YamlFile, config: BenchConfig) -> None:
    """A section stays in order when its devices become real, and then nothing reads it."""
    sections = config.simulation.model_extra or {}
    if not sections:
        return
    worlds = {
        device.twin_type.world_type.section: device.twin_type.world_type
        for device in config.devices.values()
        if device.driver_type.twin
    }
    for section, keys in sections.items():
        if section not in worlds:
            hint = suggestion(section, ["seed", "speed", *filter(None, worlds)])
            raise file.error(("simulation", section), f'no device simulates "{section}"; {hint}')
        if keys is not None:
            file.validated(worlds[section].Options, "simulation", section)
