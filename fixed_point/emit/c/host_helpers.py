"""Faster helpers for the model on a 64-bit host, with the same results. They are never exported."""

import re
import sys

from fixed_point.emit.c.helpers import HELPERS, by_name

_REPLACEMENTS = """
static inline int64_t root_64(int64_t x, int shift, int bits)
{
    const uint64_t square = (uint64_t)x << shift;
    uint64_t root = (uint64_t)__builtin_sqrt((double)square);
    root -= root >> 32;
    root -= root * root > square;
    root += square - root * root > 2 * root;
    return (int64_t)(root << 1 | (root * root != square));
}

static inline int32_t root_32(int32_t x, int shift, int bits)
{
    const uint32_t square = (uint32_t)x << shift, root = (uint32_t)__builtin_sqrt(square);
    return (int32_t)(root << 1 | (root * root != square));
}

typedef unsigned __int128 wide_t;

static inline wide_t wide_join(uint64_t high, uint64_t low) { return (wide_t)high << 64 | low; }

/* If GCC shares one sign extension between products, it makes three multiplies of each. */
static inline wide_t wide_from(int64_t x)
{
    if (!__builtin_constant_p(x)) __asm__ volatile("" : "+r"(x));
    return (wide_t)x;
}

static inline int wide_top_bit(wide_t x) { return (__int128)x < 0; }

static inline uint64_t wide_low_word(wide_t x) { return (uint64_t)x; }

static inline int64_t wide_to_64(wide_t x) { return (int64_t)x; }

static inline wide_t wide_add(wide_t a, wide_t b) { return a + b; }

static inline wide_t wide_subtract(wide_t a, wide_t b) { return a - b; }

static inline wide_t wide_multiply(wide_t a, wide_t b) { return a * b; }

static inline wide_t wide_shift_left(wide_t x, int bits) { return bits < 128 ? x << bits : 0; }

static inline wide_t wide_shift_right(wide_t x, int bits, int is_signed)
{
    if (is_signed) return (wide_t)((__int128)x >> (bits < 128 ? bits : 127));
    return bits < 128 ? x >> bits : 0;
}

static inline int wide_equal(wide_t a, wide_t b) { return a == b; }

static inline int wide_less(wide_t a, wide_t b, int is_signed)
{
    return is_signed ? (__int128)a < (__int128)b : a < b;
}

static inline wide_t wide_saturate(wide_t x, wide_t least, wide_t most, int is_signed)
{
    if (__builtin_expect(x - least <= most - least, 1)) return x;
    return wide_less(x, least, is_signed) ? least : most;
}
"""

# Each runs ahead of the portable loop, and leaves to it what does not fit 128 bits.
_SHORTCUTS = {
    # A shift leaves the last bit that it dropped in the carry, and that bit is the rounding.
    "wide_round_half_up": """
#ifdef __x86_64__
    if (bits > 1 && bits < 64) {
        const wide_t halves = wide_shift_right(x, bits - 1, is_signed) + 1;
        uint64_t low = (uint64_t)x, lowered = (uint64_t)(x >> 64) << (64 - bits);
        __asm__("shrq %b2, %0; adcq %1, %0" : "+&r"(low) : "r"(lowered), "cJ"(bits) : "cc");
        return wide_join((uint64_t)(wide_shift_right(halves, 1, is_signed) >> 64), low);
    }
#endif
    if (bits > 1 && bits < 128)
        return wide_shift_right(wide_shift_right(x, bits - 1, is_signed) + 1, 1, is_signed);""",
    "divide_64": """
#ifdef __x86_64__
    if (bits > room && upper < divisor) {
        uint64_t low = (uint64_t)upper << bits | lower, high = (uint64_t)upper >> 1 >> (63 - bits);
        __asm__ volatile("divq %2" : "+a"(low), "+d"(high) : "r"(divisor) : "cc");
        return (int64_t)(low << 1 | (high != 0));
    }
#endif""",
    "wide_divide": """
    if (upper >= divisor) return 0;
    if (divisor >> (128 - bits) == 0) {
        const wide_t dividend = upper << bits | lower, whole = dividend / divisor;
        return whole << 1 | (whole * divisor != dividend);
    }""",
    "wide_root": """
    if (bits < 64) {
        const wide_t square = x << shift;
        wide_t whole = (uint64_t)__builtin_sqrt((double)square);
        if (whole >> 48) whole = (whole + square / whole) >> 1;
        while (whole * whole > square) whole--;
        while (square - whole * whole > 2 * whole) whole++;
        return whole << 1 | (whole * whole != square);
    }""",
}

# A branch that is almost never taken beats two selects. Lanes vectorise only without these.
_SCALAR = {
    f"saturate_{bits}": f"""
    if (__builtin_expect((uint{bits}_t)x - least <= (uint{bits}_t)most - least, 1)) return x;
    __asm__ volatile("");"""
    for bits in (32, 64)
} | {
    "round_half_up_64": """
#ifdef __x86_64__
    __asm__("sarq %b1, %0; adcq $0, %0" : "+&r"(x) : "cJ"(bits) : "cc");
    return x;
#endif"""
}


def host_helpers(*, has_lanes: bool) -> dict[str, str]:
    if sys.maxsize <= 2**32:
        return HELPERS
    shortcuts = _SHORTCUTS if has_lanes else _SHORTCUTS | _SCALAR
    helpers = HELPERS | by_name(_REPLACEMENTS)
    helpers |= {
        name: HELPERS[name].replace("\n{", f"\n{{{shortcut}", 1)
        for name, shortcut in shortcuts.items()
    }
    # In a long step, GCC otherwise runs out of its allowance for inlining.
    always = "static inline __attribute__((always_inline)) "
    return {name: re.sub(r"static (inline )?", always, text) for name, text in helpers.items()}
