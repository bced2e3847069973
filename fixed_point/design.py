"""A kernel together with its formats: all that fixes the bits."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import cached_property
from itertools import groupby
from typing import TYPE_CHECKING

from bittrue_support.cache import content_hash
from bittrue_support.errors import listing
from fixed_point.formats.format import Exact, Format, Overflow
from fixed_point.graph import Graph, KernelError, Named, Node, Role
from fixed_point.language.kernel import Kernel

if TYPE_CHECKING:
    from fixed_point.lowering.program import Program


class Design:
    """`formats` has a row for each name. `p_0_1` takes its own row, else `p_0`'s, else `p`'s."""

    def __init__(self, kernel: Kernel, formats: Mapping[str, Format]) -> None:
        self.kernel, self.graph = kernel, kernel.graph
        self.name = kernel.name
        self._runs: dict[tuple[Role, int, int], list[tuple[slice, Format]]] = {}
        found = {key: find_format(named, formats) for key, named in self.graph.signals.items()}
        self.formats = {key: fmt for key, fmt in found.items() if fmt is not None}
        """The format of every signal, under its own key."""
        if missing := [key for key in found if key not in self.formats]:
            unused = listing(unused_rows(self.graph, formats))
            raise KernelError.from_source(
                self.graph.signals[missing[0]].location,
                f"no format for {listing(missing)}"
                + (unused and f"; rows that match nothing: {unused}"),
            )
        self._codes = {
            key: tuple(self.checked_code(named, value) for value in named.values)
            for key, named in self.graph.signals.items()
        }

    def format_of(self, signal: Named) -> Format:
        return self.formats[signal.key]

    def format_runs(self, role: Role, start: int, stop: int) -> list[tuple[slice, Format]]:
        """A span of the inputs or outputs, cut where the format changes, counted from `start`."""
        if (role, start, stop) not in self._runs:
            signals = self.graph.inputs if role is Role.INPUT else self.graph.outputs
            runs, at = [], 0
            for fmt, group in groupby(map(self.format_of, signals[start:stop])):
                runs.append((slice(at, at := at + len(list(group))), fmt))
            self._runs[role, start, stop] = runs
        return self._runs[role, start, stop]

    def codes_of(self, signal: Named) -> tuple[int, ...]:
        """The codes of a constant, a default, an initial value or a table."""
        return self._codes[signal.key]

    def checked_code(self, signal: Named, value: Exact) -> int:
        """The code of a given number, which may miss the range by one LSB, as 1 does in s16f15."""
        fmt = self.format_of(signal)
        rounded = fmt.rounded(*value.as_integer_ratio())
        code = fmt.fitted(rounded)
        if fmt.overflow is Overflow.SATURATE and abs(code - rounded) > 1:
            what = "initial value of" if signal.role is Role.STATE else signal.role
            raise KernelError.from_source(
                signal.location,
                f'the {what} "{signal.key}" is {float(value):g}, and its format {fmt} holds '
                f"{fmt.min_value:g} to {fmt.max_value:g}",
            )
        return code

    def wraps_on_purpose(self, node: Node) -> bool:
        """Whether a signal is an angle in a format of exactly one period, and cannot overflow."""
        fmt = self.format_of(node.named)
        return fmt.overflow is Overflow.WRAP and node.period == Fraction(2) ** fmt.integer_bits

    @cached_property
    def program(self) -> "Program":
        """The step as integer operations, which the C and RTL are written from."""
        from fixed_point.lowering.lower import lower

        return lower(self)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the arithmetic, ports and formats. Comments and line numbers are not in it."""
        return content_hash(self._description())

    def __repr__(self) -> str:
        return f"<Design {self.name}, {len(self.formats)} signals>"

    def _description(self) -> Iterator[str]:
        for key, fmt in self.formats.items():
            yield f"{key} {fmt} {self._codes[key]}"
        for graph in (*self.graph.blocks, self.graph):
            position = {node: index for index, node in enumerate(graph.nodes)}
            yield str([named.name for named in (*graph.inputs, *graph.parameters, *graph.outputs)])
            yield str([position[node] for node in (*graph.results, *graph.updates.values())])
            for node in graph.nodes:
                target = node.name or node.callee
                arguments = [position[argument] for argument in node.arguments]
                name = target.name if target else ""
                yield f"{node.op.name} {arguments} {name} {node.number} {node.index}"


def find_format(signal: Named, rows: Mapping[str, Format]) -> Format | None:
    for row in row_names(signal.key):
        if row in rows:
            return rows[row]
    default = signal.default_format
    return find_format(default, rows) if isinstance(default, Named) else default


def unused_rows(graph: Graph, rows: Mapping[str, Format]) -> list[str]:
    """Rows of a formats table that name nothing in the kernel."""
    usable = {row for key in graph.signals for row in row_names(key)}
    return [row for row in rows if row not in usable]


def row_names(key: str) -> Iterator[str]:
    """The rows that can give a signal its format, nearest first."""
    yield key
    stem, _, last = key.rpartition("_")
    if stem and last.isdigit():
        yield from row_names(stem)
