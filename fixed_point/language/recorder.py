"""What one trace of a kernel or block has declared, and the graph made from it."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

from fixed_point.formats.format import FLAG, Exact, Format
from fixed_point.graph import Graph, KernelError, Location, Named, Node, Op, Port, Role
from fixed_point.language.source import mistake, users_line

if TYPE_CHECKING:
    from fixed_point.language.storage import State

MAX_NAME_LENGTH = 80


def check_name(name: object) -> str:
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
        raise mistake(f"a name is a letter and then letters, digits or _, not {name!r}")
    if len(name) > MAX_NAME_LENGTH:
        raise mistake(f"a name has at most {MAX_NAME_LENGTH} characters, not {len(name)}")
    return name


class Recorder:
    def __init__(self, name: str, *, is_block: bool) -> None:
        self.name, self.is_block = name, is_block
        self.names: dict[str, Named] = {}
        self.ports: dict[Role, list[Port]] = {Role.INPUT: [], Role.PARAMETER: [], Role.OUTPUT: []}
        self.results: list[Node] = []
        self.states: list[State] = []

    def declare(
        self,
        name: str,
        role: Role,
        values: tuple[Exact, ...] = (),
        default_format: Format | Named | None = None,
        key: str | None = None,
    ) -> Named:
        if earlier := self.names.get(check_name(name)):
            if role in (Role.CONSTANT, Role.TABLE) and (earlier.role, earlier.values) == (
                role,
                values,
            ):
                return earlier
            raise mistake(f'the name "{name}" is taken, by line {earlier.location.line}')
        if default_format is None and values and all(isinstance(item, bool) for item in values):
            default_format = FLAG
        key = key or (f"{self.name}.{name}" if self.is_block else name)
        self.names[name] = Named(name, key, role, users_line(), values, default_format)
        return self.names[name]

    def add_port(self, role: Role, port: Port) -> None:
        if any(port.name == earlier.name for earlier in self.ports[role]):
            raise mistake(f'there is already a {role} "{port.name}"')
        if not port.elements:
            raise mistake(f'the {role} "{port.name}" has no elements')
        self.ports[role].append(port)

    def graph(self, summary: str, definition: Location) -> Graph:
        for role in (Role.INPUT, Role.OUTPUT):
            if not self.ports[role]:
                cause = f'{self.name} has no {role}; declare one with k.{role}("name", ...)'
                raise KernelError.from_source(definition, cause)
        for state in self.states:
            if not state.is_assigned:
                cause = f'the state "{state.named.name}" is never given a .next'
                raise KernelError.from_source(state.named.location, cause)
        updates = {state.named: state.next.node for state in self.states}
        nodes = self._needed(self.results, updates)
        read = {node.name for node in nodes if node.op is Op.LEAF}
        updates = {state: node for state, node in updates.items() if state in read}
        inputs, parameters, outputs = (tuple(ports) for ports in self.ports.values())
        results = tuple(self.results)
        if not self.is_block:
            return Graph(self.name, summary, inputs, parameters, outputs, results, updates, nodes)
        carried = tuple(Port(state.name, (), (state,)) for state in updates)
        return Graph(
            self.name,
            summary,
            inputs + parameters + carried,
            (),
            outputs + carried,
            results + tuple(updates.values()),
            {},
            nodes,
        )

    def _needed(self, roots: Iterable[Node], updates: dict[Named, Node]) -> tuple[Node, ...]:
        needed: set[Node] = set()
        waiting = list(roots)
        while waiting:
            node = waiting.pop()
            if node in needed:
                continue
            needed.add(node)
            waiting += node.arguments
            if node.op in (Op.LEAF, Op.LOOKUP) and self.names.get(node.named.name) is not node.name:
                raise KernelError.from_source(
                    node.location,
                    f'{self.name} uses "{node.named.name}", which belongs to another kernel or '
                    "block; pass it in as an input",
                )
            if node.op is Op.LEAF and node.name in updates:
                waiting.append(updates[node.named])
        return tuple(sorted(needed, key=lambda node: node.serial))
