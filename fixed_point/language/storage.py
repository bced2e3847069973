"""States and tables: what a kernel keeps between steps."""

from collections.abc import Callable
from typing import Any, overload

import numpy as np

from fixed_point.graph import Named, Node, Op
from fixed_point.language.functions import elementwise
from fixed_point.language.signal import Operand, Signal, SignalArray, Unnamed
from fixed_point.language.source import mistake, users_line


class State(Signal):
    """A value from the step before. Assign `.next` once; reading that gives it rounded."""

    __slots__ = ("_next", "_round", "named")

    def __init__(
        self, node: Node, named: Named, round_into: Callable[[Named, object], Signal]
    ) -> None:
        super().__init__(node)
        self.named, self._round = named, round_into
        self._next: Signal | None = None

    @property
    def next(self) -> Signal:
        if self._next is None:
            raise mistake(f"{self.named.name}.next is read before it is assigned")
        return self._next

    @next.setter
    def next(self, value: Operand | Unnamed) -> None:
        if self._next is not None:
            raise mistake(f"{self.named.name}.next is assigned twice; use select for a condition")
        self._next = self._round(self.named, value)

    @property
    def is_assigned(self) -> bool:
        return self._next is not None


class StateArray(np.ndarray[Any, np.dtype[Any]]):
    """An array of states, with one `.next` for them all."""

    @property
    def next(self) -> SignalArray:
        values = np.array([state.next for state in self._states()], object).reshape(self.shape)
        values.flags.writeable = False  # Or `x.next[0] = y` would change a copy, and be lost.
        return values

    @next.setter
    def next(self, values: object) -> None:
        array = np.asarray(values, dtype=object)
        if array.shape != self.shape:
            raise mistake(f"the state has shape {self.shape}, and its next value {array.shape}")
        assigned: set[int] = set()
        for state, value in zip(self._states(), array.flat, strict=True):
            if id(state) not in assigned:  # A symmetric matrix holds a state twice.
                assigned.add(id(state))
                state.next = value

    def _states(self) -> list[State]:
        if not all(isinstance(element, State) for element in self.flat):
            raise mistake("only a state has .next, not a value computed from it")
        return list(self.flat)


class Table:
    """Constants in ROM. An index is rounded down and held to the ends."""

    def __init__(self, named: Named) -> None:
        self._named = named

    def __len__(self) -> int:
        return len(self._named.values)

    @overload
    def __getitem__(self, index: Operand) -> Signal: ...
    @overload
    def __getitem__(self, index: SignalArray) -> SignalArray: ...
    def __getitem__(self, index: Operand | SignalArray) -> Signal | SignalArray:
        return elementwise(self._entry)(index)

    def __iter__(self) -> Any:
        return (self[index] for index in range(len(self)))

    def _entry(self, index: Signal) -> Signal:
        return Signal(Node(Op.LOOKUP, (index.node,), users_line(), self._named))
