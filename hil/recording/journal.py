"""All that a run learns from outside passes through a journal, so a recording can stand in."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from hil.clock import Clock
from hil.transports import Port

Value = TypeVar("Value")
Row = dict[str, Any]

FORMAT = "bittrue recording"
FORMAT_VERSION = 1
TRUTH_PREFIX = "true_"


class Journal:
    """This one keeps nothing."""

    def __init__(self, clock: Clock, truth: Callable[[], Mapping[str, float]] = dict) -> None:
        self.clock = clock
        self._truth = truth

    def port(self, name: str, open_port: Callable[[], Port]) -> Port:
        return open_port()

    def now_s(self) -> float:
        return round(self.clock.now_s(), 6)

    def remember(self, name: str, fetch: Callable[[], Value]) -> Value:
        return fetch()

    def sample(self, row: Row) -> Row:
        """Stores a sample, and gives it back with what the simulation knows to be true."""
        return row | {TRUTH_PREFIX + name: value for name, value in self._truth().items()}

    def event(self, kind: str, **details: object) -> None:
        """Stores something that happened. A replay does not depend on it."""

    def stopping(self) -> None:
        """The procedure is over. From here on, a failure to store is no reason to stop."""

    def close(self) -> None:
        pass
