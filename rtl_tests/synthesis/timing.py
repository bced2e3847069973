"""The slowest path of a routed design.

nextpnr times an iCE40 DSP block as if every port had a register, so a multiplier's own delay
would go uncounted. Paths through those blocks are timed here, from nextpnr's delays for the rest.
"""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Any, NamedTuple

# The slow-corner figures of IceStorm's UP5K database, rounded up, for the slowest bit.
_DSP_CLOCK_TO_OUTPUT_NS = 2.1
_DSP_MULTIPLY_NS = 9.1
_DSP_ADD_AFTER_MULTIPLY_NS = 2.8
_DSP_ADD_NS = 5.3
_DSP_SETUP_NS = 0.3
_FROM_ADDER, _FROM_ACCUMULATOR = 0, 1

_SLOWEST = r"\(\d+:\d+:(\d+)\)"
_ENTRY = re.compile(
    rf"\(INSTANCE (.*)\)|\((INTERCONNECT|IOPATH) (\S+) (\S+) {_SLOWEST}"
    rf"|\(SETUPHOLD \(posedge (\S+)\) \(\w+ \S+\) {_SLOWEST}"
)
_CLOCK, _SETTLED = "clock edge", "next clock edge"

_Cells = Mapping[str, Mapping[str, Any]]
_Arc = tuple[str, str, float]
"""From a pin, to a pin, and the delay in nanoseconds. A pin is CELL/PORT."""


class SlowestPath(NamedTuple):
    delay_ns: float
    start: str
    end: str
    """Like `start`, a register's name in the RTL if it still has one."""


def slowest_path(folder: Path) -> SlowestPath:
    """From nextpnr's `report.json`, `routed.json` and `delays.sdf`."""
    report = json.loads((folder / "report.json").read_bytes())
    (design,) = json.loads((folder / "routed.json").read_bytes())["modules"].values()
    clock, speed = next(item for item in report["fmax"].items() if "clk" in item[0])
    paths = (each for each in report["critical_paths"] if clock in each["from"] == each["to"])
    parts = next(paths)["path"]
    slowest = SlowestPath(1e3 / speed["achieved"], parts[0]["to"]["cell"], parts[-1]["to"]["cell"])
    dsps = {name: cell for name, cell in design["cells"].items() if cell["type"] == "ICESTORM_DSP"}
    if dsps:
        slowest = max(slowest, retimed((folder / "delays.sdf").read_text(encoding="utf-8"), dsps))
    names = {bit: name for name, net in design["netnames"].items() for bit in net["bits"]}
    ends = (_name_of(design["cells"][cell], names) for cell in slowest[1:])
    return SlowestPath(slowest.delay_ns, *ends)


def retimed(sdf: str, dsps: _Cells) -> SlowestPath:
    """The longest path between registers, with `dsps` timed by how they are configured."""
    drivers: dict[str, list[tuple[str, float]]] = defaultdict(list)
    arcs = [*_sdf_arcs(sdf, dsps), *(arc for item in dsps.items() for arc in _dsp_arcs(*item))]
    for source, sink, delay_ns in arcs:
        drivers[sink].append((source, delay_ns))
    order = TopologicalSorter({sink: [pin for pin, _ in pins] for sink, pins in drivers.items()})
    arrivals = {_CLOCK: SlowestPath(0.0, "", "")}
    for sink in order.static_order():
        cell = sink.rpartition("/")[0]
        candidates = [
            SlowestPath(before.delay_ns + delay_ns, before.start or cell, cell or before.end)
            for source, delay_ns in drivers.get(sink, ())
            if (before := arrivals.get(source))
        ]
        if candidates:
            arrivals[sink] = max(candidates)
    return arrivals[_SETTLED]


def _sdf_arcs(sdf: str, left_out: _Cells) -> Iterator[_Arc]:
    cell = ""
    for instance, kind, source, sink, ps, pin, setup_ps in _ENTRY.findall(sdf.replace("\\", "")):
        if kind == "INTERCONNECT":
            yield source, sink, int(ps) / 1e3
        elif not (kind or pin):
            cell = instance
        elif cell in left_out:
            continue
        elif pin:
            yield f"{cell}/{pin}", _SETTLED, int(setup_ps) / 1e3
        else:
            start = _CLOCK if source.endswith("CLK") else f"{cell}/{source}"
            yield start, f"{cell}/{sink}", int(ps) / 1e3


def _dsp_arcs(name: str, cell: Mapping[str, Any]) -> Iterator[_Arc]:
    setting = {key: int(value, 2) for key, value in cell["parameters"].items()}
    factors, product, total = (f"{name}/{inner}" for inner in ("factors", "product", "total"))
    for port in cell["connections"]:
        group, _, bit = port.partition("_")
        pin = f"{name}/{port}"
        if group == "O":
            source = setting[f"{'TOP' if int(bit) >= 16 else 'BOT'}OUTPUT_SELECT"]
            if source == _FROM_ACCUMULATOR:
                yield _CLOCK, pin, _DSP_CLOCK_TO_OUTPUT_NS
            else:
                yield total if source == _FROM_ADDER else product, pin, 0.0
        elif group in ("A", "B", "C", "D") and not setting[f"{group}_REG"]:
            yield (pin, factors, 0.0) if group in "AB" else (pin, total, _DSP_ADD_NS)
        elif cell["port_directions"][port] == "input" and port != "CLK":
            yield pin, _SETTLED, _DSP_SETUP_NS
    yield _CLOCK, factors, 0.0
    if setting["PIPELINE_16x16_MULT_REG1"] or setting["PIPELINE_16x16_MULT_REG2"]:
        yield factors, _SETTLED, _DSP_MULTIPLY_NS
        yield _CLOCK, product, _DSP_ADD_NS
    else:
        yield factors, product, _DSP_MULTIPLY_NS
    yield product, total, _DSP_ADD_AFTER_MULTIPLY_NS
    yield total, _SETTLED, _DSP_SETUP_NS


def _name_of(cell: Mapping[str, Any], names: Mapping[int, str]) -> str:
    if "DSP" in cell["type"] or "MULT" in cell["type"]:
        return "a DSP block"
    for port, bits in cell["connections"].items():
        if cell["port_directions"][port] == "output" and bits:
            found = re.fullmatch(r"measured\.([\w.]+)(\[\d+\])?", names.get(bits[0], ""))
            if found:
                return found[1]
    return "a RAM block" if re.search("RAM|DP16", cell["type"]) else "an unnamed register"
