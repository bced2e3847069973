"""The structs of the C interface, and where each signal lives in them."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from fixed_point.design import Design
from fixed_point.emit.c.types import Storage
from fixed_point.emit.text import Namer, range_note, with_notes
from fixed_point.graph import Named, Port


class Member(NamedTuple):
    path: str
    storage: Storage


class Struct:
    def __init__(self, design: Design, type_name: str, ports: Iterable[Port]) -> None:
        self.type_name = type_name
        self.members: dict[Named, Member] = {}
        self._design, self._namer = design, Namer()
        self._rows: list[tuple[str, str]] = []
        for port in ports:
            self._add(port)

    def definition(self, comment: str) -> list[str]:
        rows = self._rows or [("    uint8_t unused;", "C has no empty struct")]
        lines = with_notes(rows, "/* ", " */")
        return [f"/* {comment} */", "typedef struct {", *lines, f"}} {self.type_name};", ""]

    def paths(self, signals: Iterable[Named]) -> tuple[str, ...]:
        return tuple(self.members[signal].path for signal in signals)

    def _add(self, port: Port) -> None:
        formats = [self._design.format_of(element) for element in port.elements]
        low, high = min(fmt.min_code for fmt in formats), max(fmt.max_code for fmt in formats)
        storage = Storage.holding(low, high)
        if storage.bits > 64:  # No one type holds both signed and unsigned 64-bit elements.
            for element in port.elements:
                self._add(Port(element.name, (), (element,)))
            return
        name = self._namer.name(port.name)
        paths = [name + _subscripts(index) for index in np.ndindex(port.shape)]
        self.members |= zip(port.elements, (Member(path, storage) for path in paths), strict=True)
        declaration = f"    {storage.c_type} {name}{_subscripts(port.shape)};"
        if len(set(formats)) == 1:
            self._rows.append((declaration, range_note(formats[0])))
            return
        for path, fmt in zip(paths, formats, strict=True):
            self._rows.append((declaration, f"{path} is {range_note(fmt)}"))
            declaration = ""


def state_ports(states: Sequence[Named]) -> list[Port]:
    """The states, with x_0, x_1 and so on joined into an array."""

    def stem(state: Named) -> str:
        return state.name.rpartition("_")[0]

    first_seen = {name: at for at, name in reversed(list(enumerate(map(stem, states))))}
    ports = []
    for name, group in groupby(sorted(states, key=lambda each: first_seen[stem(each)]), stem):
        family = tuple(group)
        if all(state.name == f"{name}_{at}" for at, state in enumerate(family)) and not (
            name[-1:].isdigit() or len(family) == 1
        ):
            ports.append(Port(name, (len(family),), family))
        else:
            ports += [Port(state.name, (), (state,)) for state in family]
    return ports


def _subscripts(indices: Iterable[int]) -> str:
    return "".join(f"[{index}]" for index in indices)
