"""`bittrue bench`: the instruments, virtual or real, and the procedures that drive them."""

from pathlib import Path
from typing import Annotated

import typer

from bittrue.commands import bench_run
from bittrue.commands.bench_run import DevicesOption, bench_config
from bittrue.console import finish, text_table
from bittrue.options import JsonFlag, SetOption
from bittrue.overwriting import check_kept
from bittrue_support.progress import announce

app = typer.Typer(help="Run the hardware-in-the-loop bench of devices.yaml.", no_args_is_help=True)


@app.command("list")
def list_bench(devices: DevicesOption = None, as_json: JsonFlag = False) -> None:
    """The devices, limits, procedures and drivers. Opens no port."""
    from hil.bench.catalogue import BUILT_IN_PROCEDURES, find_procedure, summary_of
    from hil.drivers.catalogue import BUILT_IN_DRIVERS

    config = bench_config(devices)
    entries = [
        {"name": name, "driver": device.driver, "role": device.role, "port": device.port}
        for name, device in config.devices.items()
    ]
    limits = config.limits.model_dump(exclude_none=True)
    procedures = {name: summary_of(find_procedure(name)) for name in BUILT_IN_PROCEDURES}
    parts = [
        text_table(["device", "driver", "role", "port"], [list(it.values()) for it in entries]),
        text_table(["limit", "value"], [(name, f"{it:g}") for name, it in limits.items()])
        if limits
        else "No limits are set.",
        text_table(["procedure", "does"], procedures.items()),
        f"Firmware: {config.firmware.port}\nDrivers: {', '.join(BUILT_IN_DRIVERS)}",
    ]
    result = {
        "devices": entries,
        "firmware": config.firmware.model_dump(),
        "limits": limits,
        "procedures": procedures,
        "drivers": list(BUILT_IN_DRIVERS),
    }
    finish(result, "\n\n".join(parts), as_json=as_json)


@app.command()
def check(devices: DevicesOption = None, as_json: JsonFlag = False) -> None:
    """Identify and read every device. Switches nothing."""
    from hil.bench.checking import check_devices

    findings = check_devices(bench_config(devices))
    rows = [
        (
            it.name,
            it.identity,
            f"FAILED: {it.error}" if it.error else bench_run.in_a_line(it.status),
        )
        for it in findings
    ]
    failed = [it.name for it in findings if it.error]
    result = {"devices": [vars(it) for it in findings], "failed": failed}
    finish(result, text_table(["device", "identity", "state"], rows), as_json=as_json)
    if failed:
        raise typer.Exit(3)


@app.command()
def serve(
    devices: DevicesOption = None,
    tcp: Annotated[bool, typer.Option("--tcp", help="On loopback sockets, not ptys.")] = False,
    first_port: Annotated[
        int, typer.Option(min=0, max=65000, help="Number the sockets from here. Implies --tcp.")
    ] = 0,
    speed: bench_run.SpeedOption = None,
    duration_s: Annotated[
        float | None, typer.Option(min=0, max=1e9, help="Stop after this much real time.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="F.yaml", help="Write a devices file with the addresses.")
    ] = None,
    firmware: Annotated[
        str | None, typer.Option(metavar="MODEL", help="Also serve an emulated board with this.")
    ] = None,
    settings: SetOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Serve the virtual devices to other programs, until Ctrl-C."""
    import math
    import sys
    import time
    from contextlib import suppress

    from bittrue.models import load_job
    from bittrue_support.yaml_files import write_yaml
    from hil.bench import ServedBench
    from hil.safety.signals import Interrupted, SignalGate
    from hil.virtual.endpoints import DEFAULT_MEDIUM

    config = bench_config(devices, speed=speed)
    check_kept(config.path, "the bench", [out])
    design = load_job(firmware, settings=settings).design if firmware else None
    medium = "tcp" if tcp or first_port else DEFAULT_MEDIUM
    with (
        suppress(Interrupted),
        SignalGate(),
        ServedBench(config, medium, first_port=first_port) as served,
    ):
        if design:
            served.add_firmware(design)
        if out:
            write_yaml(out, served.config.model_dump(exclude_defaults=True, exclude={"simulation"}))
        drivers = {name: device.driver for name, device in config.devices.items()}
        rows = [(name, drivers.get(name, firmware), at) for name, at in served.addresses.items()]
        text = text_table(["device", "driver", "address"], rows)
        finish({"addresses": served.addresses}, text, as_json=as_json)
        sys.stdout.flush()
        announce("Serving. Ctrl-C stops.")
        end_s = time.monotonic() + (math.inf if duration_s is None else duration_s)
        while time.monotonic() < end_s:
            served.server.check()
            time.sleep(0.1)


app.command(
    context_settings={"allow_extra_args": True, "ignore_unknown_options": True},
    add_help_option=False,
)(bench_run.run)
app.command()(bench_run.replay)


@app.command()
def off(devices: DevicesOption = None, as_json: JsonFlag = False) -> None:
    """Turn every output off, and read it back."""
    import sys

    from hil.bench.checking import turn_all_off
    from hil.safety.shutdown import alarm

    config = bench_config(devices)
    states = turn_all_off(config)
    rows = [(name, config.devices[name].port, state) for name, state in states.items()]
    finish({"outputs": states}, text_table(["output", "port", "state"], rows), as_json=as_json)
    if all(device.is_virtual for device in config.devices.values()):
        announce("NO REAL DEVICE WAS REACHED. --devices names the file of a real bench.")
    if warning := alarm(states):
        print(warning, file=sys.stderr)
        raise typer.Exit(3)
