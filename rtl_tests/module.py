"""A module under test: its sources, how it is driven, and which wires show the kernel's signals."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

from bittrue_support import CheckError
from bittrue_support.cache import cached_build
from fixed_point import Design
from fixed_point.emit.sources import Bus, RtlSource
from rtl_tests.bench.interface import Interface, ParameterBus, Slot
from rtl_tests.bench.plan import Sources

PARAMETER_BUS = ParameterBus(
    "parameter_address", "parameter_data", "parameter_valid", "parameter_ready"
)
_STUCK_AFTER_S = 60.0


class RtlFault(CheckError):  # noqa: N818
    """The RTL stopped answering, broke its handshake or ended the simulation."""

    @classmethod
    def stuck(cls) -> Self:
        return cls(
            f"simulated time stood still for {stuck_after_s():g} s; "
            "does the RTL have a combinational or endless loop?"
        )


def stuck_after_s() -> float:
    """How long a simulator may take over a few cycles: `$BITTRUE_STUCK_AFTER_S`, or a minute."""
    try:
        return max(float(os.environ["BITTRUE_STUCK_AFTER_S"]), 0.1)
    except (KeyError, ValueError):
        return _STUCK_AFTER_S


class FoundPort(NamedTuple):
    width: int
    """Zero unless the port is a plain vector."""
    is_input: bool | None
    """None where the simulator does not tell ports from other wires."""


class Probe(NamedTuple):
    """Where the column `column` of the model's trace shows, `cycle` edges after a step is taken."""

    column: int
    slot: Slot
    cycle: int


@dataclass(frozen=True)
class Module:
    sources: Sources
    interface: Interface
    probes: tuple[Probe, ...] = ()
    emitted: RtlSource | None = None
    """None for a user's own RTL."""

    @classmethod
    def from_emitted(cls, design: Design, rtl: RtlSource) -> Self:
        folder = _written(rtl.files)
        probes = []
        for column, (probe, place) in enumerate(zip(design.graph.probes, rtl.probes, strict=True)):
            if place is not None:
                fmt = design.format_of(probe.signal)
                slot = Slot(probe.path, place.wire, 0, fmt.width, fmt.signed)
                probes.append(Probe(column, slot, place.cycle))
        sources = Sources(rtl.top, [str(folder / name) for name in rtl.files])
        return cls(sources, emitted_interface(rtl), tuple(probes), rtl)

    @property
    def lean_ports(self) -> Iterable[str] | None:
        """All that a fast build must expose. None if the other ports are not known."""
        if self.emitted is None:
            return None
        streams = (f"{side}_axis_t{pin}" for side in "sm" for pin in ("data", "valid", "ready"))
        return ["clk", "rst", *streams, *vars(PARAMETER_BUS).values()]


def emitted_interface(rtl: RtlSource) -> Interface:
    return Interface(
        clock="clk",
        reset="rst",
        inputs=slots_of(rtl.inputs, "s_axis_tdata"),
        outputs=slots_of(rtl.outputs, "m_axis_tdata"),
        input_valid="s_axis_tvalid",
        input_ready="s_axis_tready",
        output_valid="m_axis_tvalid",
        output_ready="m_axis_tready",
        latency_cycles=rtl.latency_cycles,
        cycles_per_step=rtl.cycles_per_step,
        timeout_cycles=100 + 8 * (rtl.latency_cycles + rtl.cycles_per_step),
        parameter_bus=PARAMETER_BUS if rtl.parameter_address_bits else None,
        padded=True,
    )


def slots_of(bus: Bus, port: str) -> tuple[Slot, ...]:
    return tuple(
        Slot(field.name, port, field.offset, field.format.width, field.format.signed)
        for field in bus.fields
    )


def _written(files: Mapping[str, str]) -> Path:
    def write(folder: Path) -> None:
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8")

    return cached_build("rtl", (part for file in files.items() for part in file), write)
