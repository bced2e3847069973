"""Progress of long work, on standard error. Silent until the command line turns it on."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress

_LOG_INTERVAL_S = 5.0
_shown = False


def show_progress(shown: bool) -> None:
    global _shown
    _shown = shown


def announce(message: str) -> None:
    """Says one line, such as the start of a build or what a reader assumed."""
    if _shown:
        print(message, file=sys.stderr, flush=True)


@contextmanager
def progress(label: str, total: float | None = None) -> Iterator[Callable[[float], None]]:
    """Yields a function to call with each amount of work done."""
    if not (_shown and sys.stderr.isatty()):
        yield _occasional_lines(label, total)
        return
    bars = _bars()
    task = bars.add_task(label, total=total)
    bars.start()
    try:
        yield lambda amount: bars.advance(task, amount)
    finally:
        bars.remove_task(task)
        if not bars.tasks:
            bars.stop()


@cache
def _bars() -> "Progress":
    from rich import progress as parts
    from rich.console import Console

    return parts.Progress(
        parts.TextColumn("{task.description}", markup=False),
        parts.BarColumn(),
        parts.TaskProgressColumn(),
        parts.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )


def _occasional_lines(label: str, total: float | None) -> Callable[[float], None]:
    done, last_line_s = 0.0, time.monotonic()

    def advance(amount: float) -> None:
        nonlocal done, last_line_s
        done += amount
        if time.monotonic() - last_line_s >= _LOG_INTERVAL_S:
            last_line_s = time.monotonic()
            announce(f"{label}: {done / total:.0%}" if total else f"{label}: {done:,.0f}")

    return advance
