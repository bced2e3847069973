"""The small functions that generated C calls. A file gets only those that it uses."""

import re

_FOR_EACH_WIDTH = """
static inline T minimum_N(T a, T b) { return a < b ? a : b; }

static inline T maximum_N(T a, T b) { return a > b ? a : b; }

static inline T absolute_N(T x) { return x < 0 ? -x : x; }

static inline T saturate_N(T x, T least, T most)
{
    const T raised = x < least ? least : x;
    return raised > most ? most : raised;
}

/* A product, because shifting a negative number left is undefined. */
static inline T shift_left_N(T x, int bits) { return x * ((T)1 << bits); }

static inline T low_bits_N(T x, int bits)
{
    return x & (T)(((uT)1 << bits) - 1);
}

static inline T wrap_N(T x, int bits)
{
    const T sign = (T)1 << (bits - 1);
    return (low_bits_N(x, bits) ^ sign) - sign;
}

static inline T round_toward_zero_N(T x, int bits)
{
    return (x >> bits) + ((x < 0) & (low_bits_N(x, bits) != 0));
}

static inline T round_half_up_N(T x, int bits)
{
    return (x >> bits) + ((x >> (bits - 1)) & 1);
}

static inline T round_half_away_N(T x, int bits)
{
    return (x >> bits) + ((x >> (bits - 1)) & ((x >= 0) | (low_bits_N(x, bits - 1) != 0)));
}

static inline T round_half_even_N(T x, int bits)
{
    const T below = x >> bits;
    return below + ((x >> (bits - 1)) & 1 & (below | (low_bits_N(x, bits - 1) != 0)));
}

/* Twice (upper * 2^bits + lower) / divisor, plus 1 if it is inexact; 0 unless upper < divisor.
 * `room` is the number of bits that a remainder can be shifted by. */
static inline T divide_N(T upper, T lower, T divisor, int bits, int room)
{
    uT remainder = (uT)upper, quotient = 0;
    if (upper >= divisor) return 0;
    while (bits > 0) {
        const int taken = bits < room ? bits : room;
        bits -= taken;
        remainder = remainder << taken | (uT)low_bits_N(lower >> bits, taken);
        quotient = quotient << taken | remainder / (uT)divisor;
        remainder %= (uT)divisor;
    }
    return (T)(quotient << 1 | (remainder != 0));
}

/* Twice the root of x * 2^shift, plus 1 if it is inexact. The root has `bits` bits. */
static inline T root_N(T x, int shift, int bits)
{
    uT remainder = (uT)x << shift, root = 0, bit;
    for (bit = (uT)1 << (2 * bits - 2); bit != 0; bit >>= 2) {
        const uT trial = root + bit;
        const uT fits = (uT)0 - (remainder >= trial);
        remainder -= trial & fits;
        root = (root >> 1) + (bit & fits);
    }
    return (T)(root << 1 | (remainder != 0));
}
"""

_WIDE = """
/* 128 bits, in two's complement wherever `is_signed` says so. */
typedef struct { uint64_t low, high; } wide_t;

static inline wide_t wide_join(uint64_t high, uint64_t low)
{
    const wide_t x = {low, high};
    return x;
}

static inline wide_t wide_from(int64_t x) { return wide_join(x < 0 ? UINT64_MAX : 0, (uint64_t)x); }

static inline int wide_top_bit(wide_t x) { return (int)(x.high >> 63); }

static inline uint64_t wide_low_word(wide_t x) { return x.low; }

static inline int64_t wide_to_64(wide_t x)
{
    return x.low >> 63 ? -(int64_t)~x.low - 1 : (int64_t)x.low;
}

static inline wide_t wide_add(wide_t a, wide_t b)
{
    return wide_join(a.high + b.high + (a.low + b.low < a.low), a.low + b.low);
}

static inline wide_t wide_subtract(wide_t a, wide_t b)
{
    return wide_join(a.high - b.high - (a.low < b.low), a.low - b.low);
}

static inline wide_t wide_multiply(wide_t a, wide_t b)
{
    const uint64_t a0 = a.low & UINT32_MAX, a1 = a.low >> 32;
    const uint64_t b0 = b.low & UINT32_MAX, b1 = b.low >> 32;
    const uint64_t first = a1 * b0 + (a0 * b0 >> 32), second = a0 * b1 + (first & UINT32_MAX);
    const uint64_t carried = a1 * b1 + (first >> 32) + (second >> 32);
    return wide_join(carried + a.low * b.high + a.high * b.low, a.low * b.low);
}

static inline wide_t wide_shift_left(wide_t x, int bits)
{
    if (bits == 0) return x;
    if (bits >= 64) return wide_join(bits < 128 ? x.low << (bits - 64) : 0, 0);
    return wide_join(x.high << bits | x.low >> (64 - bits), x.low << bits);
}

static inline wide_t wide_shift_right(wide_t x, int bits, int is_signed)
{
    const uint64_t fill = is_signed && x.high >> 63 ? UINT64_MAX : 0;
    if (bits >= 128) return wide_join(fill, fill);
    if (bits >= 64) x = wide_join(fill, x.high);
    bits &= 63;
    if (bits == 0) return x;
    return wide_join(x.high >> bits | fill << (64 - bits), x.low >> bits | x.high << (64 - bits));
}

static inline int wide_equal(wide_t a, wide_t b) { return a.low == b.low && a.high == b.high; }

static inline int wide_less(wide_t a, wide_t b, int is_signed)
{
    const uint64_t sign = (uint64_t)is_signed << 63;
    return a.high != b.high ? (a.high ^ sign) < (b.high ^ sign) : a.low < b.low;
}

static inline wide_t wide_minimum(wide_t a, wide_t b, int is_signed)
{
    return wide_less(a, b, is_signed) ? a : b;
}

static inline wide_t wide_maximum(wide_t a, wide_t b, int is_signed)
{
    return wide_less(a, b, is_signed) ? b : a;
}

static inline wide_t wide_saturate(wide_t x, wide_t least, wide_t most, int is_signed)
{
    return wide_minimum(wide_maximum(x, least, is_signed), most, is_signed);
}

static inline wide_t wide_absolute(wide_t x)
{
    return wide_top_bit(x) ? wide_subtract(wide_from(0), x) : x;
}

static inline wide_t wide_wrap(wide_t x, int bits, int is_signed)
{
    return wide_shift_right(wide_shift_left(x, 128 - bits), 128 - bits, is_signed);
}

static inline int wide_bit(wide_t x, int bit)
{
    return bit >= 0 && (wide_low_word(wide_shift_right(x, bit, 0)) & 1);
}

static inline int wide_any_below(wide_t x, int bit)
{
    return !wide_equal(wide_shift_left(x, 128 - bit), wide_from(0));
}

static inline wide_t wide_round_toward_zero(wide_t x, int bits, int is_signed)
{
    const int up = is_signed && wide_top_bit(x) && wide_any_below(x, bits);
    return wide_add(wide_shift_right(x, bits, is_signed), wide_from(up));
}

static inline wide_t wide_round_half_up(wide_t x, int bits, int is_signed)
{
    return wide_add(wide_shift_right(x, bits, is_signed), wide_from(wide_bit(x, bits - 1)));
}

static inline wide_t wide_round_half_away(wide_t x, int bits, int is_signed)
{
    const int is_negative = is_signed && wide_top_bit(x);
    const int up = wide_bit(x, bits - 1) && (!is_negative || wide_any_below(x, bits - 1));
    return wide_add(wide_shift_right(x, bits, is_signed), wide_from(up));
}

static inline wide_t wide_round_half_even(wide_t x, int bits, int is_signed)
{
    const wide_t below = wide_shift_right(x, bits, is_signed);
    const int up = wide_bit(x, bits - 1) && (wide_bit(below, 0) || wide_any_below(x, bits - 1));
    return wide_add(below, wide_from(up));
}

static inline wide_t wide_append(wide_t x, int bit)
{
    return wide_add(wide_shift_left(x, 1), wide_from(bit));
}

/* Twice (upper * 2^bits + lower) / divisor, plus 1 if it is inexact, given upper < divisor. */
static wide_t wide_divide(wide_t upper, wide_t lower, wide_t divisor, int bits)
{
    wide_t remainder = upper, quotient = wide_from(0);
    while (bits-- > 0) {
        int fits = wide_top_bit(remainder);
        remainder = wide_append(remainder, wide_bit(lower, bits));
        fits |= !wide_less(remainder, divisor, 0);
        if (fits) remainder = wide_subtract(remainder, divisor);
        quotient = wide_append(quotient, fits);
    }
    return wide_append(quotient, !wide_equal(remainder, wide_from(0)));
}

/* Twice the root of x * 2^shift, plus 1 if it is inexact. The root has `bits` bits. */
static wide_t wide_root(wide_t x, int shift, int bits)
{
    wide_t remainder = wide_from(0), root = wide_from(0);
    while (bits-- > 0) {
        const wide_t trial = wide_append(wide_append(root, 0), 1);
        int fits;
        remainder = wide_append(remainder, wide_bit(x, 2 * bits + 1 - shift));
        remainder = wide_append(remainder, wide_bit(x, 2 * bits - shift));
        fits = !wide_less(remainder, trial, 0);
        if (fits) remainder = wide_subtract(remainder, trial);
        root = wide_append(root, fits);
    }
    return wide_append(root, !wide_equal(remainder, wide_from(0)));
}
"""


def _for_width(bits: int) -> str:
    return re.sub(r"\b(u?)T\b", rf"\1int{bits}_t", _FOR_EACH_WIDTH).replace("_N(", f"_{bits}(")


def _defined_name(definition: str) -> str:
    return str(re.findall(r"^(?:static .*? |typedef .* )(\w+)[(;]", definition, re.MULTILINE)[0])


def by_name(definitions: str) -> dict[str, str]:
    return {_defined_name(each): each.strip() for each in definitions.split("\n\n")}


HELPERS = by_name("".join([_for_width(32), _for_width(64), _WIDE]))
"""Each comes after those that it calls."""


def helpers_used_by(code: str, helpers: dict[str, str]) -> list[str]:
    def words(text: str) -> set[str]:
        return set(re.findall(r"\b\w+(?=\()|\bwide_t\b", re.sub(r"/\*.*?\*/", "", text)))

    wanted, definitions = words(code), []
    for name, definition in reversed(helpers.items()):
        if name in wanted:
            wanted |= words(definition)
            definitions.append(definition)
    return definitions[::-1]
