"""The statements of one C function: a line for each named signal, and a loop for each block."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from fixed_point.design import Design
from fixed_point.emit.c.operations import expression_for
from fixed_point.emit.c.types import Expression, Storage, Word, literal
from fixed_point.emit.text import Namer, as_comment, origin_note
from fixed_point.graph import Graph, Named, Role
from fixed_point.lowering.program import Kind, Routine, Value

_LONGEST_INLINED = 72


class Probing(Enum):
    """What the code records besides its outputs. Exported code records nothing."""

    NOTHING = auto()
    COUNTS = auto()  # counts[2 * key] overflows, and counts[2 * key + 1] undefined results.
    TRACE = auto()  # Those, and the code of each probe in trace[].

    @property
    def parameters(self) -> list[str]:
        all_of_them = ["uint32_t *restrict counts", "int64_t *restrict trace"]
        return [] if self is Probing.NOTHING else all_of_them


@dataclass(frozen=True)
class Unit:
    """What all the functions of a file share."""

    design: Design
    probing: Probing
    file_names: Namer
    functions: Mapping[Graph, str]
    tables: Mapping[Named, str]

    def word_of(self, signal: Named) -> Word:
        fmt = self.design.format_of(signal)
        return Word.holding(fmt.min_code, fmt.max_code)

    def table_storage(self, table: Named) -> Storage:
        codes = self.design.codes_of(table)
        if self.probing is Probing.NOTHING:
            return Storage.holding(min(codes), max(codes))
        # A host gathers from a table in vector registers only if its entries are whole words.
        word = Word.holding(*codes)
        return Storage(64, signed=False) if word is Word.WIDE else Storage(word.value, signed=True)


class Body:
    def __init__(
        self, unit: Unit, routine: Routine, namer: Namer, sources: Mapping[Named, Expression]
    ) -> None:
        self.lines: list[str] = []
        self.sources_read: set[Named] = set()
        self._unit, self._routine, self._namer, self._sources = unit, routine, namer, sources
        self._is_probed = unit.probing is not Probing.NOTHING
        self._key_index = {key: at for at, key in enumerate(unit.design.formats)}
        self._owners = routine.needed(with_alarms=self._is_probed)
        self._uses = Counter(each for value in self._owners for each in self._operands(value))
        self._computed_with = {
            each
            for value in self._owners
            if value.kind is not Kind.CALL
            for each in value.arguments
        }
        self._done: dict[Value, Expression] = {}
        self._call_results: dict[Value, list[Expression]] = {}
        self._commented: Value | None = None
        for value in sorted(self._owners, key=lambda each: each.kind is not Kind.SOURCE):
            self._add(value)

    def __getitem__(self, value: Value) -> Expression:
        return self._done[value]

    def _operands(self, value: Value) -> tuple[Value, ...]:
        return value.arguments + value.alarms if self._is_probed else value.arguments

    def _add(self, value: Value) -> None:
        if value.kind is Kind.RESULT:
            result = self._call_results[value.arguments[0]][value.origin.index]
            self._done[value] = result.to(Word.holding(value.low, value.high))
            return
        arguments = [self._done[argument] for argument in value.arguments]
        if value.kind is Kind.CALL:
            self._call_results[value] = self._call(value, arguments)
        elif value.kind is Kind.NAME:
            self._done[value] = self._name(value, arguments[0])
        elif value.kind is Kind.SOURCE:
            self._done[value] = self._source(value.named)
        elif value.kind is Kind.CONSTANT:
            self._done[value] = self._constant(value)
        else:
            self._done[value] = self._operation(value, arguments)

    def _source(self, signal: Named) -> Expression:
        self.sources_read.add(signal)
        place = self._sources[signal]
        if "->" not in place.text or "[" in place.text:
            return place
        return self._declare(self._namer.name(signal.name), place)

    def _constant(self, value: Value) -> Expression:
        if value.name is None or value.low == 0:
            return literal(value.low)
        self._comment(value)
        fmt = self._unit.design.format_of(value.named)
        declared = self._declare(self._namer.name(value.named.name), literal(value.low))
        self.lines[-1] += f"  /* {float(value.named.values[0]):.7g} as {fmt} */"
        return declared

    def _operation(self, value: Value, arguments: list[Expression]) -> Expression:
        if value.kind is Kind.LOOKUP:
            place = f"{self._unit.tables[value.named]}[{arguments[0].to(Word.INT32).text}]"
            entry = self._unit.table_storage(value.named).read(place)
            result = entry.to(Word.holding(value.low, value.high))
        else:
            result = expression_for(value, arguments)
        owner = self._owners[value]
        is_whole_of_owner = owner.arguments == (value,)
        if self._uses[value] == 1 and (len(result.text) <= _LONGEST_INLINED or is_whole_of_owner):
            return result
        self._comment(value)
        return self._declare(self._namer.numbered(f"{owner.named.name}_t"), result)

    def _name(self, value: Value, code: Expression) -> Expression:
        only_passes_through = (
            value not in self._computed_with
            and value.named.role is not Role.STATE
            and value.arguments[0].kind in (Kind.SOURCE, Kind.NAME, Kind.RESULT)
        )
        if not only_passes_through:
            self._comment(value)
            suffix = "_next" if value.named.role is Role.STATE else ""
            code = self._declare(self._namer.name(value.named.name + suffix), code)
        if self._is_probed:
            self._record(value, code)
        return code

    def _record(self, value: Value, code: Expression) -> None:
        for offset, alarm in enumerate(value.alarms):
            if not alarm.is_always(0):
                slot = 2 * self._key_index[value.named.key] + offset
                raised = self._done[alarm].text
                self.lines.append(
                    f"counts[{slot}] += (uint32_t)({raised});"  # Lanes vectorise only this way.
                    if self._unit.design.graph.blocks
                    else f"if (__builtin_expect({raised}, 0)) counts[{slot}]++;"
                )
        if self._unit.probing is Probing.TRACE:
            column = self._routine.graph.first_probe[value.origin]
            self.lines.append(f"trace[{column}] = {code.passed_as(Word.INT64).text};")

    def _call(self, call: Value, arguments: list[Expression]) -> list[Expression]:
        block = call.origin.block
        count = len(arguments) // len(block.inputs)
        times = f", {count} times" if count > 1 else ""
        self.lines += ["", f"/* {block.name}{times}, from {as_comment(call.location.brief())} */"]
        passed = [
            self._column(block, signal, arguments[at :: len(block.inputs)])
            for at, signal in enumerate(block.inputs)
        ]
        places = []
        for signal in block.outputs:
            name = self._namer.name(f"{block.name}_{signal.name}")
            word = self._unit.word_of(signal)
            self.lines.append(f"{word.c_type} {name}{f'[{count}]' if count > 1 else ''};")
            places.append(Expression(name + "[i]" * (count > 1), word))
        passed += [f"&{place.text}" for place in places]
        if self._is_probed:
            column = self._routine.graph.first_probe[call.origin]
            offset = f"{column} + i * {len(block.probes)}" if count > 1 else column
            is_traced = self._unit.probing is Probing.TRACE
            passed += ["counts", f"trace + {offset}" if is_traced else "trace"]
        statement = f"{self._unit.functions[block]}({', '.join(passed)});"
        self.lines += _loop(count, statement) if count > 1 else [statement]
        self._commented = None
        return [
            Expression(place.text.replace("[i]", f"[{instance}]"), place.word)
            for instance in range(count)
            for place in places
        ]

    def _column(self, block: Graph, signal: Named, values: Sequence[Expression]) -> str:
        """What instance i gets for one input."""
        word = self._unit.word_of(signal)
        texts = [value.passed_as(word).text for value in values]
        if len(set(texts)) == 1:
            return texts[0]
        if indexed := _as_indexed(texts):
            return indexed
        name = self._namer.name(f"{block.name}_{signal.name}")
        self.lines.append(f"const {word.c_type} {name}[{len(texts)}] = {{{', '.join(texts)}}};")
        return f"{name}[i]"

    def _declare(self, name: str, value: Expression) -> Expression:
        self.lines.append(f"const {value.word.c_type} {name} = {value.text};")
        return Expression(name, value.word)

    def _comment(self, value: Value) -> None:
        """Heads the lines that lead to a named signal, once."""
        owner = self._owners[value]
        if owner is not self._commented and owner.kind is Kind.NAME:
            self._commented = owner
            note = origin_note(self._unit.design.format_of(owner.named), owner.location)
            self.lines += ["", f"/* {owner.named.name}: {note} */"]


def as_loops(statements: Sequence[str]) -> list[str]:
    """The statements, with runs that differ only by an index from 0 up rolled into loops."""
    lines, start = [], 0
    while start < len(statements):
        count, body = max(_repeats(statements, start, length) for length in (1, 2, 3))
        lines += _loop(count, *body) if count > 3 else [statements[start]]
        start += count * len(body) if count > 3 else 1
    return lines


def _repeats(statements: Sequence[str], start: int, length: int) -> tuple[int, list[str]]:
    """How often some statements, such as a matrix row's, recur with the next first index."""
    index = r"\[0\]" if length == 1 else r"(?<=\w)\[0\]"
    body = [re.sub(index, "[i]", each) for each in statements[start : start + length]]
    count = 1
    while list(statements[start + count * length : start + (count + 1) * length]) == [
        each.replace("[i]", f"[{count}]") for each in body
    ]:
        count += 1
    return count, body


def _loop(count: int, *statements: str) -> list[str]:
    return [f"for (int i = 0; i < {count}; i++) {{", *(f"    {each}" for each in statements), "}"]


def _as_indexed(texts: Sequence[str]) -> str | None:
    pattern = re.sub(r"\[0\]", "[i]", texts[0], count=1)
    matches = all(text == pattern.replace("[i]", f"[{at}]") for at, text in enumerate(texts))
    return pattern if matches else None
