"""Signals as one exception, after which none can cut the shutdown short."""

import signal
import threading
from typing import Self

STOP_SIGNALS = tuple(
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
    if hasattr(signal, name)
)


class Interrupted(KeyboardInterrupt):
    """A signal asked the run to stop. `except Exception` in a procedure does not swallow it."""


class SignalGate:
    """Raises `Interrupted` at most once, and not at all once it is `shut`."""

    def __init__(self) -> None:
        self.shut = False
        self._handlers: dict[int, object] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in STOP_SIGNALS:
                # Under nohup, the user has asked for the run to outlast the terminal.
                if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN:
                    self._handlers[number] = signal.signal(number, self._handle)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler or signal.SIG_DFL)  # type: ignore[arg-type]

    def _handle(self, number: int, frame: object) -> None:
        if not self.shut:
            self.shut = True
            raise Interrupted(f"stopped by {signal.Signals(number).name}")
