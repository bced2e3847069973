"""C's integer types, and expressions that know theirs."""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple


class Word(IntEnum):
    """The types that arithmetic is done in."""

    INT32 = 32
    INT64 = 64
    WIDE = 128

    @classmethod
    def holding(cls, *numbers: int) -> "Word":
        bits = max((number if number >= 0 else ~number).bit_length() for number in numbers)
        return cls.INT32 if bits < 32 else cls.INT64 if bits < 64 else cls.WIDE

    @property
    def c_type(self) -> str:
        return "wide_t" if self is Word.WIDE else f"int{self.value}_t"


class Binding(IntEnum):
    """How tightly an expression holds together."""

    LOOSE = 0
    SUM = 1
    PRODUCT = 2
    UNARY = 3
    ATOM = 4


@dataclass(frozen=True)
class Expression:
    text: str
    word: Word
    binding: Binding = Binding.ATOM
    number: int | None = None
    """The value of a literal, which can be written again in any type."""
    before_cast: "Expression | None" = None

    def within(self, binding: Binding) -> str:
        return self.text if self.binding >= binding else f"({self.text})"

    def to(self, word: Word) -> "Expression":
        """The same value in another type, which must hold it."""
        if word is self.word:
            return self
        if self.number is not None:
            return literal(self.number, word)
        if word is Word.WIDE:
            return Expression(f"wide_from({self.text})", word)
        if self.word is Word.WIDE:
            return Expression(f"wide_to_64({self.text})", Word.INT64).to(word)
        if self.before_cast is not None and self.before_cast.word is word:
            return self.before_cast
        text = f"({word.c_type}){self.within(Binding.UNARY)}"
        return Expression(text, word, Binding.UNARY, before_cast=self)

    def passed_as(self, word: Word) -> "Expression":
        """Like `to`, where C itself widens an int32_t."""
        return self if (self.word, word) == (Word.INT32, Word.INT64) else self.to(word)


def literal(number: int, word: Word | None = None) -> Expression:
    least = Word.holding(number)
    word = word or least
    if least is Word.WIDE:
        limbs = divmod(number % 2**128, 2**64)
        text = "wide_join({})".format(", ".join(f"UINT64_C({limb:#x})" for limb in limbs))
    elif word is Word.WIDE:
        text = f"wide_from({literal(number).text})"
    elif number == -(1 << word - 1):
        text = f"INT{word.value}_MIN"
    elif word is Word.INT64:
        text = f"{'-' if number < 0 else ''}INT64_C({abs(number)})"
    else:
        text = str(number)
    return Expression(text, word, Binding.UNARY if text[0] == "-" else Binding.ATOM, number)


class Storage(NamedTuple):
    """The type of a struct member or a table."""

    bits: int
    signed: bool

    @classmethod
    def holding(cls, low: int, high: int) -> "Storage":
        signed = low < 0
        needed = max((~low).bit_length() if signed else 0, max(high, 0).bit_length()) + signed
        bits = max(8, 1 << max(needed - 1, 0).bit_length())
        # Arithmetic is signed, and a uint32_t would drag it up to 64 bits.
        return cls(bits, signed or (bits >= 32 and needed < bits))

    @property
    def c_type(self) -> str:
        return f"{'' if self.signed else 'u'}int{self.bits}_t"

    def read(self, place: str) -> Expression:
        if self == (64, False):
            return Expression(f"wide_join(0, {place})", Word.WIDE)
        if self == (32, False):
            return Expression(f"(int64_t){place}", Word.INT64, Binding.UNARY)
        return Expression(place, Word.INT64 if self.bits == 64 else Word.INT32)

    def written(self, value: Expression) -> str:
        if value.number is not None:
            return self.initialiser(value.number)
        if value.word is Word.WIDE and self == (64, False):
            return f"wide_low_word({value.text})"
        narrow = value.to(min(value.word, Word.INT64))
        if narrow.word.c_type == self.c_type:
            return narrow.text
        return f"({self.c_type}){narrow.within(Binding.UNARY)}"

    def initialiser(self, code: int) -> str:
        return f"UINT64_C({code})" if code >> 63 > 0 else literal(code).text
