"""From RTL to a placed and routed design, and the figures that come of it."""

import json
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from bittrue_support import ToolError
from bittrue_support.cache import cached_build
from bittrue_support.errors import listing
from bittrue_support.progress import announce, progress
from fixed_point.emit.sources import RtlSource
from rtl_tests.synthesis.devices import RESOURCES, Device
from rtl_tests.synthesis.harness import harness_name, harness_text
from rtl_tests.synthesis.programs import find_program
from rtl_tests.synthesis.timing import slowest_path

DEFAULT_CLOCK_MHZ = 25.0

_UTILISATION = re.compile(r"^Info:\s+(\w+):\s+(\d+)/\s*(\d+)\s+\d+%", re.MULTILINE)
_NO_ROOM = re.compile(
    r"^ERROR: (.*(?:[Uu]nable to|[Ff]ailed to) (?:place|find|route|expand).*)$", re.M
)
_SITE_NAMES = {"ICESTORM_LC": "logic cells", "TRELLIS_COMB": "LUTs"}
_MOST_MULTIPLIERS_PER_DSP = 4
"""Beyond this, not even the products that synthesis turns into logic could make it fit."""


@dataclass(frozen=True)
class Synthesis:
    device: Device
    used: Mapping[str, int]
    """By the keys of `RESOURCES`, for the module alone. Empty if it is far too large to try."""
    cycles_per_step: int
    shortage: str | None = None
    """Why it does not fit."""
    fmax_mhz: float | None = None
    critical_path: tuple[str, ...] = ()
    """The registers at its two ends."""
    logs: tuple[Path, ...] = ()

    @property
    def steps_per_s(self) -> float | None:
        return self.fmax_mhz and self.fmax_mhz * 1e6 / self.cycles_per_step


def synthesise(
    rtl: RtlSource,
    device: Device,
    *,
    clock_mhz: float = DEFAULT_CLOCK_MHZ,
    seed: int = 0,
    route: bool = True,
) -> Synthesis:
    """`clock_mhz` is what the placer aims for. Results are cached, and the same for one seed."""
    result, dsps = Synthesis(device, {}, rtl.cycles_per_step), device.available["dsps"]
    if dsps and rtl.multipliers > _MOST_MULTIPLIERS_PER_DSP * dsps:
        too_many = f"it has {rtl.multipliers:,} multipliers, and there are {dsps} DSP blocks"
        return replace(result, shortage=too_many)
    mapped = _mapped(rtl, device)
    used = _resources(json.loads((mapped / "cells.json").read_bytes()), rtl.top, device)
    result = replace(result, used=used, logs=(mapped / "yosys.log",))
    needs = {RESOURCES[key]: (used[key], device.available[key]) for key in RESOURCES}
    if (shortage := _shortage(needs)) or not route:
        return replace(result, shortage=shortage)
    routed = _routed(mapped, device, clock_mhz, seed)
    result = replace(result, logs=(*result.logs, routed / "nextpnr.log"))
    if (no_room := routed / "shortage.txt").exists():
        return replace(result, shortage=no_room.read_text(encoding="utf-8"))
    path = slowest_path(routed)
    return replace(result, fmax_mhz=1e3 / path.delay_ns, critical_path=(path.start, path.end))


def _mapped(rtl: RtlSource, device: Device) -> Path:
    yosys, top = find_program("yosys"), harness_name(rtl)
    files = {**rtl.files, f"{top}.sv": harness_text(rtl)}
    # The last stage is left out because it renames wires after cells, which hides the kernel's.
    files["synthesis.ys"] = f"""\
read_verilog -sv {" ".join(files)}
synth_{device.family.name} {device.synthesis_options} -top {top} -run :check
hierarchy -check -purge_lib
check -assert -noinit
tee -o cells.json stat -json
blackbox =A:whitebox
write_json netlist.json
"""

    def build(folder: Path) -> None:
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8")
        announce(f"synthesising {rtl.top} for the {device.title} (the first run ever is slow)")
        with progress("Yosys"):
            yosys.run(["-q", "-l", "yosys.log", "synthesis.ys"], folder, f"synthesising {rtl.top}")

    return cached_build("yosys", [yosys.identity, *files, *files.values()], build)


def _routed(mapped: Path, device: Device, clock_mhz: float, seed: int) -> Path:
    nextpnr = find_program(f"nextpnr-{device.family.name}")
    options = [
        *(*device.placing_options, *device.family.placing_options),
        *("--json", f"../../yosys/{mapped.name}/netlist.json", "--report", "report.json"),
        *("--freq", f"{clock_mhz:g}", "--timing-allow-fail", "--seed", str(seed % 2**31 + 1)),
        *("--write", "routed.json", "--sdf", "delays.sdf", "-q", "-l", "nextpnr.log"),
    ]

    def build(folder: Path) -> None:
        announce("placing and routing")
        try:
            with progress("nextpnr"):
                nextpnr.run(options, folder, "placing and routing")
        except ToolError:
            log = folder / "nextpnr.log"
            if not (log.exists() and (shortage := _lack_of_room(log.read_text(errors="replace")))):
                raise
            (folder / "shortage.txt").write_text(shortage, encoding="utf-8")

    return cached_build("nextpnr", [nextpnr.identity, *options], build)


def _resources(statistics: Mapping[str, Any], top: str, device: Device) -> dict[str, int]:
    used: Counter[str] = Counter(dict.fromkeys(RESOURCES, 0))
    for cell, count in statistics["modules"][f"\\{top}"]["num_cells_by_type"].items():
        for start, (resource, size) in device.family.cells.items():
            used[resource] += count * size if cell.startswith(start) else 0
    return dict(used)


def _shortage(needs: Mapping[str, tuple[int, int]]) -> str | None:
    short = [f"{need:,} {name} of {have:,}" for name, (need, have) in needs.items() if need > have]
    return f"it needs {listing(short)}" if short else None


def _lack_of_room(log: str) -> str | None:
    rows = _UTILISATION.findall(log)
    needs = {_SITE_NAMES.get(site, site): (int(need), int(have)) for site, need, have in rows}
    refusal = _NO_ROOM.search(log)
    return _shortage(needs) or (refusal[1] if refusal else None)
