"""The newest sample of a run, on the terminal."""

import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress

_LOG_INTERVAL_S = 5.0

Sample = Mapping[str, object]


@contextmanager
def live_display(title: str) -> Iterator[Callable[[Sample], None]]:
    """Yields a function to call with each sample.

    Another thread does the drawing, so a slow or stopped terminal never holds up the bench.
    """
    newest: list[Sample] = [{}]

    def show(sample: Sample) -> None:
        newest[0] = sample

    display = _table if sys.stderr.isatty() else _lines
    with display(title, lambda: {name: _text(it) for name, it in newest[0].items()}):
        yield show


def _text(value: object) -> str:
    return "-" if value is None else f"{value:.4f}" if isinstance(value, float) else str(value)


@contextmanager
def _table(title: str, cells: Callable[[], Mapping[str, str]]) -> Iterator[None]:
    from rich.console import Console
    from rich.live import Live
    from rich.table import Table
    from rich.text import Text

    def drawn() -> Table:
        table = Table(box=None)
        table.add_column(Text(title))
        table.add_column("Ctrl-C stops safely", justify="right")
        for name, text in cells().items():
            table.add_row(Text(name), Text(text))
        return table

    live = Live(console=Console(stderr=True), get_renderable=drawn, transient=True)
    live.start()
    try:
        yield
    finally:
        with suppress(OSError):  # The terminal may have gone.
            live.stop()


@contextmanager
def _lines(title: str, cells: Callable[[], Mapping[str, str]]) -> Iterator[None]:
    ended = threading.Event()

    def log() -> None:
        while not ended.wait(_LOG_INTERVAL_S):
            if line := ", ".join(f"{name} {text}" for name, text in cells().items()):
                with suppress(OSError):
                    print(f"{title}: {line}", file=sys.stderr, flush=True)

    threading.Thread(target=log, daemon=True).start()
    try:
        yield
    finally:
        ended.set()
