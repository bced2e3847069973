"""What both emitters need: identifiers that are safe in every language, comments and wrapping."""

import re
from collections.abc import Iterable
from decimal import ROUND_FLOOR, Context, Decimal

from fixed_point.formats.format import Format
from fixed_point.graph import Location, Named

LINE_LENGTH = 100
# In columns: how much shorter a line may get to break after the first of these and not the next.
_BREAK_COSTS = {":": 0, ",": 20, "=": 30, "||": 40, "+": 40, "-": 40, "?": 50, "&&": 60, "*": 70}

_C_AND_CPP = """
alignas alignof and and_eq asm assert auto bitand bitor bool break case catch char class compl
complex concept const const_cast consteval constexpr constinit continue co_await co_return co_yield
decltype default delete do double dynamic_cast else enum errno explicit export extern false float
for friend goto i386 if imaginary inline int linux long main mutable namespace new noexcept not
not_eq nullptr offsetof operator or or_eq private protected public register reinterpret_cast
requires restrict return short signed sizeof static static_assert static_cast stderr stdin stdout
struct switch template this thread_local throw true try typedef typeid typename typeof
typeof_unqual union unix unsigned using virtual void volatile while xor xor_eq EOF NULL
"""
_SYSTEMVERILOG = """
accept_on alias always always_comb always_ff always_latch assign assume automatic before begin bind
bins binsof bit buf bufif0 bufif1 byte casex casez cell chandle checker clocking cmos config
constraint context cover covergroup coverpoint cross deassign defparam design disable dist edge end
endcase endchecker endclass endclocking endconfig endfunction endgenerate endgroup endinterface
endmodule endpackage endprimitive endprogram endproperty endsequence endspecify endtable endtask
event eventually expect extends final first_match force foreach forever fork forkjoin function
generate genvar global highz0 highz1 iff ifnone ignore_bins illegal_bins implements implies import
incdir include initial inout input inside instance integer interconnect interface intersect join
join_any join_none large let liblist library local localparam logic longint macromodule mailbox
matches medium modport module nand negedge nettype nexttime nmos nor noshowcancelled notif0 notif1
null output package packed parameter pmos posedge primitive priority process program property pull0
pull1 pulldown pullup pulsestyle_ondetect pulsestyle_onevent pure rand randc randcase randomize
randsequence rcmos real realtime ref reg reject_on release repeat rnmos rpmos rtran rtranif0
rtranif1 s_always s_eventually s_nexttime s_until s_until_with scalared semaphore sequence shortint
shortreal showcancelled small soft solve specify specparam std string strong strong0 strong1 super
supply0 supply1 sync_accept_on sync_reject_on table tagged task throughout time timeprecision
timeunit tran tranif0 tranif1 tri tri0 tri1 triand trior trireg type unique unique0 until until_with
untyped use uwire var vectored wait wait_order wand weak weak0 weak1 wildcard wire with within wone
wor wreal xnor
"""
# Verilator warns about these too, since it turns signals into C++ members.
_COMMON_IN_CPP = """
abort atomic_cancel atomic_commit atomic_noexcept bit_vector cdecl const_iterator const_reference
deque far huge interrupt iterator list map near override pascal queue reference sc_clock sc_in
sc_inout sc_out sc_signal sensitive sensitive_neg sensitive_pos set stack synchronized
transaction_safe transaction_safe_dynamic type_info vector
"""
_RESERVED = frozenset(f"{_C_AND_CPP} {_SYSTEMVERILOG} {_COMMON_IN_CPP}".split())
_STANDARD_C_NAME = re.compile(
    r"(u?int\w*|size|wchar|char\d+)_t|[A-Z][A-Z0-9_]*_(MIN|MAX|C|BIT|WIDTH)"
)


class Namer:
    """Hands out identifiers in one scope. A reserved word or a repeat gains a suffix."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self.taken = set(taken)
        self._next_numbers: dict[str, int] = {}

    def name(self, wanted: str) -> str:
        stem = re.sub(r"_+", "_", wanted)
        if stem in _RESERVED or _STANDARD_C_NAME.fullmatch(stem) or stem in self.taken:
            stem = stem.rstrip("_") + "_"
        if stem in self.taken:
            return self.numbered(f"{stem}v")
        self.taken.add(stem)
        return stem

    def numbered(self, stem: str) -> str:
        """The first free one of stem1, stem2 and so on."""
        stem = re.sub(r"_+", "_", stem)
        number = self._next_numbers.get(stem, 1)
        while f"{stem}{number}" in self.taken:
            number += 1
        self._next_numbers[stem] = number + 1
        self.taken.add(f"{stem}{number}")
        return f"{stem}{number}"


def as_comment(text: str) -> str:
    """A user's text with nothing left in it that could end a comment or act as a directive."""
    plain = re.sub(r"[^ -~]|[\\`]", " ", text)
    return re.sub(r"(?<=[*/?])(?=[*/?])", " ", plain).strip()


def origin_note(fmt: Format, location: Location) -> str:
    return f"{fmt}, from {as_comment(location.brief())}"


def range_note(fmt: Format) -> str:
    """The top is rounded down, so that it never reads as the power of two that does not fit."""
    top = Context(6, ROUND_FLOOR).multiply(fmt.max_code, Decimal(fmt.lsb))
    return f"{fmt}: {fmt.min_value:.6g} to {float(top):.6g} in steps of {fmt.lsb:.3g}"


def table_name(table: Named) -> str:
    return table.name if "table" in table.name else f"{table.name}_table"


def wrapped(line: str, indent: str = "") -> list[str]:
    """A line of code, broken between its largest parts. What follows is indented further."""
    lines, rest = [], indent + line if line else ""
    margin = " " * (len(rest) - len(rest.lstrip()) + 4)
    while len(rest) > LINE_LENGTH and (at := _best_break(rest, len(margin))):
        lines.append(rest[:at])
        rest = margin + rest[at + 1 :]
    return [*lines, rest]


def _best_break(line: str, margin: int) -> int | None:
    costs, depth = {}, 0
    for at, character in enumerate(line[: LINE_LENGTH + 1]):
        depth += (character in "({[") - (character in ")}]")
        if character == " " and at > margin:
            word = line[:at].rpartition(" ")[2]
            cost = _BREAK_COSTS.get("," if word.endswith(",") else word, 200)
            costs[at] = cost + 25 * depth - at
    return min(costs, key=costs.__getitem__, default=None)


def with_notes(rows: Iterable[tuple[str, str]], opening: str, closing: str = "") -> list[str]:
    """Lines of code with their comments in one column."""
    pairs = list(rows)
    column = max((len(code) for code, note in pairs if note), default=0)
    return [f"{code:<{column}}  {opening}{note}{closing}" if note else code for code, note in pairs]
