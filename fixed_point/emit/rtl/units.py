"""Multipliers, dividers and root units, each fed in turn by the operations scheduled on it."""

from collections.abc import Sequence

from fixed_point.emit.rtl.bits import Bits, Operand
from fixed_point.emit.rtl.delays import result_bits
from fixed_point.emit.rtl.modules import instance
from fixed_point.emit.rtl.schedule import Unit, signed_width
from fixed_point.emit.rtl.scope import Scope
from fixed_point.lowering.program import Kind, Value


class _Shared:
    def __init__(self, scope: Scope, stem: str) -> None:
        self._scope, self._name = scope, scope.namer.numbered(stem)
        self._feeds: list[tuple[int, list[str]]] = []

    def _part(self, part: str) -> str:
        return self._scope.namer.name(f"{self._name}_{part}")

    def _chosen(self, index: int, width: int) -> list[str]:
        """One operand, as lines. The stages are exclusive, so an OR of them is a multiplexer."""
        if len(self._feeds) == 1:
            return [self._feeds[0][1][index]]
        terms = [
            f"({self._scope.stage.bit(cycle)} ? {texts[index]} : {width}'d0)"
            for cycle, texts in sorted(self._feeds)
        ]
        return [terms[0], *(f"| {term}" for term in terms[1:])]


class Multiplier(_Shared):
    """Registers on both sides, as a DSP block has them."""

    def __init__(self, scope: Scope, unit: Unit) -> None:
        super().__init__(scope, "multiplier")
        self._widths = unit.factor_bits
        width = max(*self._widths, *(each.width for each in unit.operations))
        self._product = scope.wire(self._part("product"), width, signed=True)
        scope.head.append(f"logic {self._product.declaration};")

    def result_of(self, value: Value, cycle: int, operands: Sequence[Operand]) -> str:
        order = sorted(range(2), key=lambda at: -signed_width(value.arguments[at]))
        pairs = zip(order, self._widths, strict=True)
        self._feeds.append((cycle, [operands[at].sized(width) for at, width in pairs]))
        return Bits.of(self._product).sized(value.width)

    def finish(self) -> list[str]:
        scope, width = self._scope, self._product.width
        factors = [
            scope.wire(self._part(part), size, signed=True)
            for part, size in zip("ab", self._widths, strict=True)
        ]
        lines = ["", f"// {self._name}, for {len(self._feeds)} of the products"]
        lines += [f"logic {factor.declaration};" for factor in factors]
        lines.append(f"{scope.on_edge()} if ({scope.advance.read()}) begin")
        for index, factor in enumerate(factors):
            chosen = _statement(f"{factor.name} <=", self._chosen(index, factor.width))
            lines += [f"    {line}" for line in chosen]
        product = " * ".join(Bits.of(factor).sized(width, signed=True) for factor in factors)
        return [*lines, f"    {self._product.name} <= {product};", "end"]


class IteratingUnit(_Shared):
    """A divider or a root unit. It is pipelined only if a step can reach it while it is busy."""

    def __init__(self, scope: Scope, unit: Unit, module: str) -> None:
        super().__init__(scope, "divider" if unit.kind is Kind.DIVIDE else "root")
        self._unit, self._module = unit, module
        self._bits = max(map(self._padded_bits, unit.operations))
        self._parameters = {"RESULT_BITS": self._bits, "BITS_PER_CYCLE": unit.bits_per_cycle}
        self._parameters["PIPELINED"] = int(unit.occupancy(unit.operations[0]) > scope.interval)
        self._ports = {"square": 2 * self._bits}
        if unit.kind is Kind.DIVIDE:
            width = max(each.arguments[2].width for each in unit.operations)
            self._parameters["DIVISOR_BITS"] = width
            self._ports = {"upper": width, "lower": self._bits, "divisor": width}
        self._result = scope.wire(self._part("result"), self._bits)
        self._inexact = scope.wire(self._part("inexact"), 1)
        scope.head += [f"wire {wire.declaration};" for wire in (self._result, self._inexact)]

    def result_of(self, value: Value, cycle: int, operands: Sequence[Operand]) -> str:
        bits, found = result_bits(value), self._padded_bits(value)
        if value.kind is Kind.DIVIDE:
            aligned = [operands[0], operands[1].shifted_left(self._bits - bits), operands[2]]
        else:
            aligned = [operands[0].shifted_left(value.bits + 2 * (self._bits - bits))]
        pairs = zip(aligned, self._ports.values(), strict=True)
        self._feeds.append((cycle, [operand.sized(width) for operand, width in pairs]))
        sticky = self._inexact.read()
        if found > bits:
            sticky += f" || (|{self._result.read(found - bits - 1, 0)})"
        return f"{{{self._result.read(found - 1, found - bits)}, {sticky}}}"

    def finish(self) -> list[str]:
        scope, lines = self._scope, [""]
        starts = " || ".join(scope.stage.bit(cycle) for cycle, _ in sorted(self._feeds))
        ports = {"clk": scope.clock.read(), "advance": scope.advance.read(), "start": starts}
        for index, (port, width) in enumerate(self._ports.items()):
            wire = scope.wire(self._part(port), width)
            lines += _statement(f"wire {wire.declaration} =", self._chosen(index, width))
            ports[port] = wire.read()
        ports |= {"result": self._result.name, "inexact": self._inexact.name}
        return lines + instance(self._module, self._name, ports, self._parameters)

    def _padded_bits(self, value: Value) -> int:
        return self._unit.iterations(value) * self._unit.bits_per_cycle


def _statement(opening: str, parts: list[str]) -> list[str]:
    lines = [f"{opening} {parts[0]}", *(f"    {part}" for part in parts[1:])]
    return [*lines[:-1], f"{lines[-1]};"]
