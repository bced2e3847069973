"""Each integer operation as a C expression, in the narrowest type that cannot overflow."""

from collections.abc import Sequence

from fixed_point.emit.c.types import Binding, Expression, Word, literal
from fixed_point.formats.format import Rounding
from fixed_point.lowering.program import COMPARISONS, Kind, Value

_SYMBOLS = {
    Kind.LESS: "<",
    Kind.LESS_EQUAL: "<=",
    Kind.EQUAL: "==",
    Kind.NOT_EQUAL: "!=",
    Kind.AND: "&&",
    Kind.OR: "||",
    Kind.ADD: "+",
    Kind.SUBTRACT: "-",
    Kind.MULTIPLY: "*",
}
_ARITHMETIC = (Kind.ADD, Kind.SUBTRACT, Kind.MULTIPLY)


def expression_for(value: Value, arguments: Sequence[Expression]) -> Expression:
    word = max(_working_word(value), *(argument.word for argument in arguments))
    if value.kind in (Kind.AND, Kind.OR, Kind.NOT):
        result = _logic(value.kind, [flag.within(Binding.UNARY) for flag in arguments])
    elif value.kind is Kind.SELECT:
        flag, *choices = arguments
        if_true, if_false = (choice.to(word).within(Binding.SUM) for choice in choices)
        text = f"{flag.within(Binding.UNARY)} ? {if_true} : {if_false}"
        result = Expression(text, word, Binding.LOOSE)
    elif word is Word.WIDE:
        result = _wide(value, [argument.to(word).text for argument in arguments])
    else:
        result = _narrow(value, arguments, word)
    return result.to(Word.holding(value.low, value.high))


def _working_word(value: Value) -> Word:
    ends = [end for each in (value, *value.arguments) for end in (each.low, each.high)]
    match value.kind:
        case Kind.SHIFT_LEFT | Kind.ROUND:
            ends.append(1 << value.bits)
        case Kind.WRAP:
            ends.append((1 << value.bits) - 1)
        case Kind.ROOT:
            ends.append(value.arguments[0].high << value.bits >> 1)
        case Kind.DIVIDE:
            # One division in 32 bits is cheap; several are slower than one in 64.
            ends.append(min((1 << _remainder_bits(value) + value.bits - 1) - 1, 2**32))
    return Word.holding(*ends)


def _remainder_bits(division: Value) -> int:
    return division.arguments[2].width


def _logic(kind: Kind, flags: Sequence[str]) -> Expression:
    if kind is Kind.NOT:
        return Expression(f"(!{flags[0]})", Word.INT32)
    return Expression(f" {_SYMBOLS[kind]} ".join(flags), Word.INT32, Binding.LOOSE)


def _narrow(value: Value, arguments: Sequence[Expression], word: Word) -> Expression:
    def call(name: str, *extra: int) -> Expression:
        texts = [argument.text for argument in (*arguments, *map(literal, extra))]
        return Expression(f"{name}_{word.value}({', '.join(texts)})", word)

    if value.kind in COMPARISONS:
        text = f" {_SYMBOLS[value.kind]} ".join(each.within(Binding.SUM) for each in arguments)
        return Expression(text, Word.INT32, Binding.LOOSE)
    if value.kind in _ARITHMETIC:
        return _arithmetic(value.kind, arguments[0], arguments[1], word)
    match value.kind:
        case Kind.SHIFT_LEFT:
            return call("shift_left", value.bits)
        case Kind.ROUND if value.rounding is Rounding.FLOOR:
            shifted = arguments[0].to(word).within(Binding.UNARY)
            return Expression(f"{shifted} >> {value.bits}", word, Binding.LOOSE)
        case Kind.ROUND:
            return call(f"round_{value.rounding}", value.bits)
        case Kind.SATURATE:
            fits = Word.holding(*value.limits) <= word
            return call("saturate", *(value.limits if fits else (value.low, value.high)))
        case Kind.WRAP:
            return call("wrap" if value.signed else "low_bits", value.bits)
        case Kind.DIVIDE:
            return call("divide", value.bits, word - _remainder_bits(value))
        case Kind.ROOT:
            return call("root", value.bits, value.width - 1)
    return call(value.kind.name.lower())


def _arithmetic(kind: Kind, left: Expression, right: Expression, word: Word) -> Expression:
    if kind is Kind.SUBTRACT and left.number == 0:
        return Expression(f"-{right.to(word).within(Binding.ATOM)}", word, Binding.UNARY)
    if right.word is not word:
        left = left.to(word)
    binding = Binding.PRODUCT if kind is Kind.MULTIPLY else Binding.SUM
    text = f"{left.within(binding)} {_SYMBOLS[kind]} {right.within(Binding(binding + 1))}"
    return Expression(text, word, binding)


def _wide(value: Value, arguments: Sequence[str]) -> Expression:
    def call(name: str, *extra: object) -> Expression:
        return Expression(f"wide_{name}({', '.join(map(str, [*arguments, *extra]))})", Word.WIDE)

    is_signed = int(any(argument.signed for argument in value.arguments))
    match value.kind:
        case Kind.LESS:
            return Expression(call("less", is_signed).text, Word.INT32)
        case Kind.LESS_EQUAL:
            left, right = arguments
            return Expression(f"(!wide_less({right}, {left}, {is_signed}))", Word.INT32)
        case Kind.EQUAL:
            return Expression(call("equal").text, Word.INT32)
        case Kind.NOT_EQUAL:
            return Expression(f"(!{call('equal').text})", Word.INT32)
        case Kind.MINIMUM | Kind.MAXIMUM:
            return call(value.kind.name.lower(), is_signed)
        case Kind.SHIFT_LEFT:
            return call("shift_left", value.bits)
        case Kind.ROUND if value.rounding is Rounding.FLOOR:
            return call("shift_right", value.bits, is_signed)
        case Kind.ROUND:
            return call(f"round_{value.rounding}", value.bits, is_signed)
        case Kind.SATURATE:
            ends = (literal(end, Word.WIDE).text for end in (value.low, value.high))
            return call("saturate", *ends, is_signed)
        case Kind.WRAP:
            return call("wrap", value.bits, int(value.signed))
        case Kind.DIVIDE:
            return call("divide", value.bits)
        case Kind.ROOT:
            return call("root", value.bits, value.width - 1)
    return call(value.kind.name.lower())
