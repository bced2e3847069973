"""Wires and parts of them as operands, always written at an exact width."""

from dataclasses import dataclass, field, replace


@dataclass(eq=False)
class Wire:
    name: str
    width: int
    signed: bool = False
    _read_mask: int = field(default=0, init=False)

    @property
    def declaration(self) -> str:
        size = f"[{self.width - 1}:0] " if self.width > 1 else ""
        return f"{'signed ' if self.signed else ''}{size}{self.name}"

    @property
    def is_read(self) -> bool:
        return self._read_mask != 0

    def read(self, high: int | None = None, low: int = 0) -> str:
        high = self.width - 1 if high is None else high
        self._read_mask |= (2 << high) - (1 << low)
        if high - low + 1 == self.width:
            return self.name
        return f"{self.name}[{high}]" if high == low else f"{self.name}[{high}:{low}]"

    def bit(self, index: int) -> str:
        return self.read(index, index)

    def unread_parts(self) -> list[str]:
        parts = []
        while unread := ~self._read_mask & (1 << self.width) - 1:
            high = unread.bit_length() - 1
            parts.append(self.read(high, (self._read_mask & (1 << high) - 1).bit_length()))
        return parts


@dataclass(frozen=True)
class Bits:
    """wire[high:low], with `zeros` zero bits below it."""

    wire: Wire
    high: int
    low: int
    signed: bool
    zeros: int = 0

    @classmethod
    def of(cls, wire: Wire) -> "Bits":
        return cls(wire, wire.width - 1, 0, wire.signed)

    @property
    def width(self) -> int:
        return self.high - self.low + 1 + self.zeros

    @property
    def sign(self) -> str:
        return self.wire.bit(self.high)

    def part(self, high: int, low: int) -> str:
        """Bits above the zeros, counted as in the whole operand."""
        offset = self.low - self.zeros
        return self.wire.read(high + offset, low + offset)

    def reduced(self, symbol: str, high: int, low: int) -> str:
        """The & or | of some bits."""
        return self.part(high, low) if high == low else f"({symbol}{self.part(high, low)})"

    def narrowed(self, width: int, *, signed: bool) -> "Bits":
        return replace(self, high=self.high - max(self.width - width, 0), signed=signed)

    def shifted_left(self, bits: int) -> "Bits":
        return replace(self, zeros=self.zeros + bits)

    def shifted_right(self, bits: int) -> "Bits | Literal":
        assert self.zeros == 0
        if self.low + bits > self.high and not self.signed:
            return Literal(0)
        return replace(self, low=min(self.low + bits, self.high))

    def sized(self, width: int, *, signed: bool = False) -> str:
        """Extended or cut to `width`. With `signed`, the expression's type is signed too."""
        if self.zeros >= width:
            return Literal(0).sized(width, signed=signed)
        kept = self.narrowed(width, signed=self.signed)
        text = self.wire.read(kept.high, kept.low)
        is_signed = self.wire.signed and text == self.wire.name
        if kept.width < width:
            if is_signed != self.signed:
                text = f"{'$signed' if self.signed else '$unsigned'}({text})"
            text, is_signed = f"{width - self.zeros}'({text})", self.signed
        if self.zeros:
            text, is_signed = f"{{{text}, {self.zeros}'d0}}", False
        return f"$signed({text})" if signed and not is_signed else text


@dataclass(frozen=True)
class Literal:
    number: int

    def shifted_left(self, bits: int) -> "Literal":
        return Literal(self.number << bits)

    def sized(self, width: int, *, signed: bool = False) -> str:
        half = 1 << width - 1
        if -half < self.number < 0:
            return f"(-{width}'sd{-self.number})"
        if 0 <= self.number < (half if signed else 2 * half):
            return f"{width}'{'s' if signed else ''}d{self.number}"
        return f"{width}'{'s' if signed or self.number < 0 else ''}h{self.number % (2 * half):x}"


Operand = Bits | Literal
