"""From a user's files to a module under test."""

import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from bittrue_support import BittrueError, InputError, ToolError
from bittrue_support.errors import suggestion
from bittrue_support.progress import announce
from fixed_point import Design
from rtl_tests.bench.interface import Interface, Slot
from rtl_tests.bench.plan import Plan, Sources
from rtl_tests.module import FoundPort, Module, Probe, RtlFault
from rtl_tests.own.matching import Matcher
from rtl_tests.own.port_map import PortFile
from rtl_tests.verification.cocotb_run import run_bench
from rtl_tests.verilator.build import build_model
from rtl_tests.verilator.loop import Loop
from rtl_tests.verilator.program import find_verilator

_VHDL = (".vhd", ".vhdl")
_VERILOG_ONLY = ("verilator", "icarus")


def own_module(
    design: Design,
    files: Sequence[Path],
    top: str | None = None,
    port_map: Path | None = None,
    *,
    simulator: str = "verilator",
    coverage: bool = True,
) -> Module:
    """`top` defaults to the name of the first file. `coverage` only picks the build to ask."""
    for path in files:
        if not path.is_file():
            raise InputError.at(path, None, "is a folder" if path.is_dir() else "does not exist")
        if path.suffix.lower() in _VHDL and simulator in _VERILOG_ONLY:
            raise InputError.at(
                path, None, f"{simulator} reads no VHDL; try --sim ghdl or --sim nvc"
            )
    file = PortFile.read(port_map)
    sources, probes = _sources(files, top or files[0].stem, file), _probes(design, file)
    if simulator == "verilator":
        program = build_model(sources, coverage=coverage).loop_program()
        with Loop(program) as loop:
            ports = loop.ports()
    else:
        ports = _ports_seen_by_cocotb(sources, simulator)
    matcher = Matcher(design, sources.top, ports, file)
    interface = matcher.interface()
    if matcher.assumptions:
        announce(f"assumed from the port names: {'; '.join(matcher.assumptions)}")
    if simulator == "verilator" and probes:
        with Loop(program) as loop:
            try:
                loop.connect(interface, probes, sources.top)
            except RtlFault as fault:
                raise file.error(("signals",), str(fault).partition(": ")[2]) from None
    return Module(sources, interface, probes)


def find_interface(dut: Any, design: Design, port_map: Path | str | None = None) -> Interface:
    """Inside a cocotb test: how `dut` takes the design's steps, for a `Driver` and `Scoreboard`."""
    from rtl_tests.bench.pins import signal_widths

    ports = {name: FoundPort(width, None) for name, width in signal_widths(dut).items()}
    return Matcher(design, dut._name, ports, PortFile.read(port_map)).interface()


def _sources(files: Sequence[Path], top: str, file: PortFile) -> Sources:
    entries = file.entries
    folders = [path.resolve().parent for path in files]
    if file.file:
        folders += [(file.file.path.parent / each).resolve() for each in entries.include_folders]
    return Sources(
        top,
        [str(path.resolve()) for path in files],
        [str(folder) for folder in dict.fromkeys(folders)],
        {name: str(value) for name, value in entries.defines.items()},
        {name: str(value) for name, value in entries.module_parameters.items()},
    )


def _probes(design: Design, file: PortFile) -> tuple[Probe, ...]:
    columns = {probe.path: column for column, probe in enumerate(design.graph.probes)}
    probes = []
    for path, place in file.entries.signals.items():
        if path not in columns:
            cause = f'{design.name} has no signal "{path}"; {suggestion(path, columns)}'
            raise file.error(("signals", path), cause)
        fmt = design.format_of(design.graph.probes[columns[path]].signal)
        slot = Slot(path, place.wire, 0, fmt.width, fmt.signed)
        probes.append(Probe(columns[path], slot, place.cycle))
    return tuple(sorted(probes, key=lambda probe: probe.column))


def _ports_seen_by_cocotb(sources: Sources, simulator: str) -> dict[str, FoundPort]:
    with tempfile.TemporaryDirectory(prefix="bittrue-") as scratch:
        run = run_bench(Plan(sources), simulator, Path(scratch))
    if "ports" not in run.notes:
        raise ToolError(f"cannot list the ports of {sources.top}: {run.stop}")
    widths = run.notes["ports"]
    # cocotb cannot tell a port from any other wire, so Verilator is asked too if it can be.
    with suppress(BittrueError):
        inputs = find_verilator().port_directions(sources)
        return {name: FoundPort(widths.get(name, 0), inputs[name]) for name in inputs}
    return {name: FoundPort(width, None) for name, width in widths.items()}
