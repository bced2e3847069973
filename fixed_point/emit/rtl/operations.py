"""Each combinational operation as an expression of its wire's width."""

from collections.abc import Sequence

from fixed_point.emit.rtl.bits import Bits, Literal, Operand
from fixed_point.formats.format import Rounding
from fixed_point.lowering.program import Kind, Value, width_of

_COMPARISONS = {Kind.LESS: "<", Kind.LESS_EQUAL: "<=", Kind.EQUAL: "==", Kind.NOT_EQUAL: "!="}
_INFIX = {Kind.ADD: "+", Kind.SUBTRACT: "-", Kind.AND: "&&", Kind.OR: "||"}
_MOST_SHIFTED_TERMS = 3


def is_rewiring(value: Value) -> bool:
    """Whether it is a shift, which needs neither logic nor a wire of its own."""
    is_floor = value.kind is Kind.ROUND and value.rounding is Rounding.FLOOR
    return is_floor or value.kind is Kind.SHIFT_LEFT


def shifted_terms(product: Value) -> tuple[int, list[tuple[int, int]]] | None:
    """For a product with a simple constant: the other operand's index, and each (sign, shift)."""
    for index, factor in enumerate(product.arguments):
        if factor.low == factor.high:
            terms, rest, shift = [], factor.low, 0
            while rest:
                if rest & 1:
                    terms.append((2 - rest % 4, shift))
                    rest -= terms[-1][0]
                rest, shift = rest >> 1, shift + 1
            if len(terms) <= _MOST_SHIFTED_TERMS:
                return 1 - index, terms[::-1]
    return None


def wire_width(value: Value) -> int:
    """One spare bit at 65 and 97, where Verilator 5.048 can misread the top word's lone bit."""
    return value.width + (value.width in (65, 97))


def expression_for(value: Value, operands: Sequence[Operand]) -> str:
    width, first = wire_width(value), operands[0]
    if value.kind in _COMPARISONS:
        return _comparison(value, _COMPARISONS[value.kind], operands)
    if value.kind is Kind.SUBTRACT and first == Literal(0):
        return _negated(operands[1].sized(width))
    if value.kind in _INFIX:
        return f" {_INFIX[value.kind]} ".join(operand.sized(width) for operand in operands)
    match value.kind:
        case Kind.MULTIPLY:
            return _product(value, operands)
        case Kind.NOT:
            return f"!{first.sized(1)}"
        case Kind.SELECT:
            return f"{first.sized(1)} ? {operands[1].sized(width)} : {operands[2].sized(width)}"
        case Kind.MINIMUM | Kind.MAXIMUM:
            test = _comparison(value, "<" if value.kind is Kind.MINIMUM else ">", operands)
            return f"{test} ? {first.sized(width)} : {operands[1].sized(width)}"
        case Kind.WRAP:
            return first.sized(width)
    assert isinstance(first, Bits)
    if value.kind is Kind.ABSOLUTE:
        return f"{first.sign} ? {_negated(first.sized(width))} : {first.sized(width)}"
    return _rounded(value, first) if value.kind is Kind.ROUND else _saturated(value, first)


def _comparison(value: Value, symbol: str, operands: Sequence[Operand]) -> str:
    left, right = value.arguments
    if symbol == "<" and isinstance(operands[0], Bits) and right.is_always(0):
        return operands[0].sign
    low, high = min(left.low, right.low), max(left.high, right.high)
    return f" {symbol} ".join(each.sized(width_of(low, high), signed=low < 0) for each in operands)


def _product(value: Value, operands: Sequence[Operand]) -> str:
    if (simple := shifted_terms(value)) is None:
        signed = any(argument.signed for argument in value.arguments)
        return " * ".join(operand.sized(wire_width(value), signed=signed) for operand in operands)
    index, terms = simple
    (first_sign, first), *others = (
        (sign, operands[index].shifted_left(shift).sized(wire_width(value)))
        for sign, shift in terms
    )
    rest = "".join(f" {'+' if sign > 0 else '-'} {text}" for sign, text in others)
    return (first if first_sign > 0 else _negated(first)) + rest


def _negated(text: str) -> str:
    # Yosys reads -8'(x) as a cast to -8 bits.
    return f"-({text})" if text[0].isdigit() else f"-{text}"


def _rounded(value: Value, exact: Bits) -> str:
    bits = value.bits

    def any_below(count: int) -> list[str]:
        return [exact.reduced("|", count - 1, 0)] if count else []

    if value.rounding is Rounding.TOWARD_ZERO:
        increment = f"{exact.sign} && {any_below(bits)[0]}"
    else:
        increment = exact.part(bits - 1, bits - 1)
        if value.rounding is not Rounding.HALF_UP:
            is_odd = [exact.part(bits, bits)] if bits < exact.width else []
            ties_up = is_odd if value.rounding is Rounding.HALF_EVEN else [f"!{exact.sign}"]
            increment += f" && ({' || '.join(ties_up + any_below(bits - 1))})"
    if exact.wire.signed and exact.wire.width == 1:
        increment = f"$unsigned({increment})"
    return (
        f"{exact.shifted_right(bits).sized(wire_width(value))} + {wire_width(value)}'({increment})"
    )


def _saturated(value: Value, exact: Bits) -> str:
    """Against a format's own limits, the top bits tell, which is cheaper than a comparison."""
    (source,), (least, most), top = value.arguments, value.limits, exact.width - 1

    def compared(symbol: str, limit: int) -> str:
        sides = (each.sized(exact.width, signed=exact.signed) for each in (exact, Literal(limit)))
        return f" {symbol} ".join(sides)

    text = exact.sized(wire_width(value))
    if source.high > most:
        test, kept = compared(">", most) if (most + 1) & most else "", most.bit_length()
        if not test:
            above = exact.reduced("|", top - exact.signed, max(kept, exact.zeros))
            test = f"!{exact.sign} && {above}" if exact.signed else above
        text = f"{test} ? {Literal(most).sized(wire_width(value))} : {text}"
    if source.low < least:
        kept = (~least).bit_length()
        if least == 0:
            test = exact.sign
        elif kept >= exact.zeros:
            test = f"{exact.sign} && !{exact.reduced('&', top - 1, kept)}"
        else:
            test = compared("<", least)
        text = f"{test} ? {Literal(least).sized(wire_width(value))} : {text}"
    return text
