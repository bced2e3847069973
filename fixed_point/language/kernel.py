"""A kernel: a Python function and its build-time options, traced once into a graph."""

import inspect
import traceback
from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

from bittrue_support import BittrueError
from bittrue_support.errors import suggestion
from fixed_point.graph import Graph, KernelError, Location
from fixed_point.language.blocks import TracedBlocks
from fixed_point.language.recorder import Recorder, check_name
from fixed_point.language.source import mistake
from fixed_point.language.step import Step

KernelFunction = Callable[..., None]

_ADVICE = {  # By words of Python's or NumPy's own message.
    "ufunc": "NumPy's functions cannot use a signal, so use those of fixed_point and its library",
    "destination is read-only": "assign .next once, as a whole array or as in x[0].next = y",
    "'Signal' object has no attribute 'next'": "only a state has .next, so keep its own variable",
}


class Kernel:
    """One step of an estimator. Make one with `@kernel` or `@block`."""

    def __init__(
        self,
        function: KernelFunction,
        options: Mapping[str, object] | None = None,
        name: str | None = None,
    ) -> None:
        self.function = function
        self.options = dict(options or {})
        self.name = check_name(name or function.__name__.lstrip("_"))
        self.summary = (inspect.getdoc(function) or "").partition("\n")[0]

    def with_options(self, **options: object) -> "Kernel":
        """The kernel with other values for its function's keyword arguments."""
        known = list(inspect.signature(self.function).parameters)[1:]
        for name in options:
            if name not in known:
                raise KernelError(f'{self.name} has no option "{name}"; {suggestion(name, known)}')
        return Kernel(self.function, self.options | options, self.name)

    def renamed(self, name: str) -> "Kernel":
        """The kernel under another name, which its C functions and RTL modules take."""
        return Kernel(self.function, self.options, name)

    @cached_property
    def graph(self) -> Graph:
        return self._trace({self.name: (self, None)}, is_block=False)

    def trace_as_block(self, blocks: TracedBlocks) -> Graph:
        return self._trace(blocks, is_block=True)

    def is_same_as(self, other: "Kernel") -> bool:
        return (
            self.function is other.function
            and self.options.keys() == other.options.keys()
            and all(
                value is other.options[name]
                or np.array_equal(
                    np.asarray(value, object), np.asarray(other.options[name], object)
                )
                for name, value in self.options.items()
            )
        )

    def __call__(self, *arguments: object, **keywords: object) -> None:
        raise mistake(
            f"{self.name} cannot be called like a function; inside a kernel write "
            f"k.call({self.name}, ...), and elsewhere run a Design of it on an executor"
        )

    def __repr__(self) -> str:
        return f"<Kernel {self.name}>"

    def _trace(self, blocks: TracedBlocks, *, is_block: bool) -> Graph:
        code = inspect.unwrap(self.function).__code__
        definition = Location(code.co_filename, code.co_firstlineno)
        recorder = Recorder(self.name, is_block=is_block)
        try:
            self.function(Step(recorder, blocks), **self.options)
        except BittrueError:
            raise
        except Exception as error:
            advice = (f"; {text}" for words, text in _ADVICE.items() if words in str(error))
            raise KernelError(
                f"{error_at_users_line(error, definition)}{next(advice, '')}"
            ) from error
        return recorder.graph(self.summary, definition)


def error_at_users_line(error: BaseException, otherwise: Location) -> KernelError:
    """A Python error in a user's code, as one message with the last line of theirs that ran."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno or 0 for frame in frames if frame.filename == otherwise.file]
    location = Location(otherwise.file, lines[-1]) if lines else otherwise
    return KernelError.from_source(location, f"{type(error).__name__}: {error}")


def kernel(function: KernelFunction) -> Kernel:
    """Marks `def name(k: Step, option=default, ...)` as one step of an estimator."""
    return Kernel(function)


def block(function: KernelFunction) -> Kernel:
    """Marks a part of a kernel that becomes one C function and one RTL module.

    Its rows in the formats table are named like `lane.error`. It can also be run on its own.
    """
    return Kernel(function)
