"""How a module takes steps and gives results: its pins, and where each signal sits."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

DEFAULT_TIMEOUT_CYCLES = 10_000


@dataclass(frozen=True)
class Slot:
    """The bits of a port that carry one of the kernel's signals."""

    signal: str
    port: str
    offset: int
    width: int
    signed: bool

    def bits(self, code: int) -> int:
        return int(code) & (1 << self.width) - 1

    def code(self, bits: int) -> int:
        """The code in the low bits of an integer."""
        low = self.bits(bits)
        return low - (1 << self.width) if self.signed and low >> self.width - 1 else low

    def difference(self, rtl_code: int, model_code: int) -> str:
        """Such as "0x3fa1 in RTL and 0x3fa0 in the model (1 LSB)"."""
        digits = (self.width + 3) // 4
        rtl, model = (f"0x{self.bits(code):0{digits}x}" for code in (rtl_code, model_code))
        apart = abs(self.code(rtl_code) - self.code(model_code))
        return f"{rtl} in RTL and {model} in the model ({apart:,} LSB)"


@dataclass(frozen=True)
class ParameterPort:
    """A parameter that has a port of its own, which changes only while no step is in flight."""

    slot: Slot
    default_code: int


@dataclass(frozen=True)
class ParameterBus:
    """Writes parameters by index. New steps must wait while a write does."""

    address: str
    data: str
    valid: str
    ready: str


@dataclass(frozen=True)
class Interface:
    """AXI4-Stream has all four handshake pins, valid-only has no ready, fixed latency has none."""

    clock: str
    inputs: tuple[Slot, ...]
    outputs: tuple[Slot, ...]
    falling_edge: bool = False
    reset: str | None = None
    reset_active_low: bool = False
    reset_cycles: int = 1
    input_valid: str | None = None
    input_ready: str | None = None
    output_valid: str | None = None
    output_ready: str | None = None
    latency_cycles: int | None = None
    """Says when to read the outputs if there is no `output_valid`, and is checked otherwise."""
    cycles_per_step: int | None = None
    """Spaces the inputs if there is no `input_ready`, and is checked otherwise."""
    timeout_cycles: int = DEFAULT_TIMEOUT_CYCLES
    parameter_bus: ParameterBus | None = None
    parameter_ports: Mapping[int, ParameterPort] = field(default_factory=dict)
    """By index in the kernel's parameters."""
    constants: Mapping[str, int] = field(default_factory=dict)
    padded: bool = False
    """Bits between the slots are ignored on the way in, and zero on the way out."""

    @property
    def free_running(self) -> bool:
        """Whether the module steps with the clock alone, and so can never pause."""
        return self.input_valid is None

    @property
    def takes_back_pressure(self) -> bool:
        return self.output_ready is not None and self.input_ready is not None

    @property
    def input_spacing_cycles(self) -> int:
        return 1 if self.input_ready else self.cycles_per_step or 1

    @property
    def settling_cycles(self) -> int:
        """Idle cycles on each side of a change to a parameter port, for registers to follow."""
        return (self.cycles_per_step or 1) + 2

    def can_write(self, parameter_index: int) -> bool:
        return self.parameter_bus is not None or parameter_index in self.parameter_ports

    def silence(self, awaited: str) -> str:
        """The message for a module that does not answer. `awaited` is the pin that stayed low."""
        hints = ["the handshake"] + (["the reset's polarity"] if self.reset else [])
        return (
            f"the RTL does not answer: {awaited} stayed low for {self.timeout_cycles:,} cycles "
            f"(check {' and '.join(hints)}, or raise timeout_cycles)"
        )

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Interface:
        """Undoes `dataclasses.asdict` and a trip through JSON."""
        bus = data["parameter_bus"]
        nested = {
            "inputs": tuple(Slot(**slot) for slot in data["inputs"]),
            "outputs": tuple(Slot(**slot) for slot in data["outputs"]),
            "parameter_bus": bus and ParameterBus(**bus),
            "parameter_ports": {
                int(index): ParameterPort(Slot(**port["slot"]), port["default_code"])
                for index, port in data["parameter_ports"].items()
            },
        }
        return cls(**{**data, **nested})
