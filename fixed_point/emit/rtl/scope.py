"""The wires and registers of one module, written cycle by cycle."""

import math
from collections import defaultdict
from dataclasses import dataclass, field

from fixed_point.emit.rtl.bits import Wire
from fixed_point.emit.text import Namer

FOR_EVER = math.inf


@dataclass(eq=False)
class Holder:
    """A wire, the last cycle in which it shows this step's value, and the register after it."""

    wire: Wire
    last_cycle: float
    stem: str
    copy: "Holder | None" = None


@dataclass
class Section:
    lines: list[str] = field(default_factory=list)
    copies: list[tuple[Wire, Wire]] = field(default_factory=list)
    resets: list[str] = field(default_factory=list)
    state_writes: list[str] = field(default_factory=list)


class Scope:
    def __init__(self, namer: Namer, last_cycle: int, interval: int) -> None:
        self.namer, self.interval = namer, interval
        self.clock, self.advance = Wire("clk", 1), Wire("advance", 1)
        self.stage = Wire("stage", last_cycle + 1)
        self.head: list[str] = []
        self.sections: defaultdict[int, Section] = defaultdict(Section)
        self.tail: list[str] = []
        self._wires: list[Wire] = []

    def wire(self, name: str, width: int, signed: bool = False) -> Wire:
        """A wire under a name from `namer`. The caller declares it."""
        self._wires.append(Wire(name, width, signed))
        return self._wires[-1]

    def holder_in(self, holder: Holder, cycle: int) -> Holder:
        """Where a value is in a cycle. A register keeps it until the next step overwrites it."""
        while holder.last_cycle < cycle:
            captured = int(holder.last_cycle)
            if holder.copy is None:
                name = self.namer.name(f"{holder.stem}_c{captured + 1}")
                register = self.wire(name, holder.wire.width, holder.wire.signed)
                self.sections[captured].copies.append((register, holder.wire))
                holder.copy = Holder(register, captured + self.interval, holder.stem)
            holder = holder.copy
        return holder

    def control_for(self, port: Wire, first_cycle: int) -> str:
        """What a block that starts in a cycle gets for its clk, advance or stage."""
        if port.name == self.stage.name:
            return self.stage.read(first_cycle + port.width - 1, first_cycle)
        return (self.clock if port.name == self.clock.name else self.advance).read()

    def on_edge(self) -> str:
        return f"always_ff @(posedge {self.clock.read()})"

    def body(self) -> list[str]:
        lines = [*self.head]
        for cycle, section in sorted(self.sections.items()):
            lines += ["", f"// Cycle {cycle}", *section.lines, *self._registers(cycle, section)]
        return lines + self.tail

    def sink(self, *others: Wire) -> list[str]:
        """Tells lint which bits are dropped on purpose. Call it last."""
        parts = [part for wire in (*others, *self._wires) for part in wire.unread_parts()]
        note = "// Dropped by rounding, or proven to carry nothing."
        return ["", note, f"wire unused_bits = &{{1'b0, {', '.join(parts)}}};"] if parts else []

    def _registers(self, cycle: int, section: Section) -> list[str]:
        if not section.copies and not section.state_writes:
            return []
        ending = f"if ({self.advance.read()} && {self.stage.bit(cycle)}) begin"
        lines = [f"logic {register.declaration};" for register, _ in section.copies]
        if section.copies:
            moves = [f"    {target.name} <= {wire.read()};" for target, wire in section.copies]
            lines += [f"{self.on_edge()} {ending}", *moves, "end"]
        if section.state_writes:
            lines += [f"{self.on_edge()} if (rst) begin", *(f"    {x}" for x in section.resets)]
            lines += [f"end else {ending}", *(f"    {x}" for x in section.state_writes), "end"]
        return lines
