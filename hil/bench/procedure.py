"""What every procedure is."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar

from bittrue_support.yaml_files import Section
from hil.bench.bench import Bench


class Procedure(ABC):
    """Something to do on the bench. The first line of its docstring is its help."""

    class Options(Section):
        """Each field is an option of `bench run`, and its `description` is the help."""

    roles: ClassVar[tuple[str, ...]]
    """The devices with these roles are opened for it, where the bench has them."""
    report: ClassVar[str | None] = None
    """`module:function`, called with the report's page and the recording to add sections."""

    def __init__(self, options: Options | None = None) -> None:
        self.options = options or self.Options()

    def own_code(self) -> list[str]:
        """The code that its options name. A replay runs that only with the user's consent."""
        return []

    @abstractmethod
    def run(self, bench: Bench) -> Mapping[str, object]:
        """Does the work and gives its results, where `"passed": False` fails the run.

        It takes the time from `bench.ticks` or `bench.now_s`, files through `bench.remember`, and
        random numbers from a seed among its options. Then it can be replayed.
        """
