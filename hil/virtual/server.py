"""Twins served from a thread in real time, for this process or any other."""

import selectors
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

from bittrue_support import DeviceError
from hil.clock import WallClock
from hil.virtual.endpoints import DEFAULT_MEDIUM, Endpoint, Medium, make_endpoint
from hil.virtual.twin import Twin

_LONGEST_WAIT_S = 1.0
_Selector = getattr(selectors, "PollSelector", selectors.SelectSelector)


class Server:
    """One thread runs all the twins, so those that share a simulation need no locks."""

    def __init__(self) -> None:
        self._endpoints: list[Endpoint] = []
        self._lock = threading.RLock()
        self._wake_in, self._wake_out = socket.socketpair()
        self._stopping = False
        self._failure: Exception | None = None
        self._thread = threading.Thread(target=self._run, name="virtual devices", daemon=True)
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def add(self, twin: Twin, medium: Medium = DEFAULT_MEDIUM, port: int = 0) -> str:
        """Serves a twin and gives its address. Port 0 is any free one."""
        with self.paused():
            self._endpoints.append(make_endpoint(twin, medium, port))
            return self._endpoints[-1].address

    def unplug(self, twin: Twin) -> None:
        """Takes the twin's port away. The twin itself goes on."""
        with self.paused():
            for endpoint in self._endpoints:
                if endpoint.twin is twin:
                    endpoint.unplug()

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Holds the twins still while another thread looks at them or changes them."""
        with self._lock:
            yield
        self._wake_out.send(b".")

    def check(self) -> None:
        """Raises the error that stopped a twin, if one did."""
        if self._failure:
            raise DeviceError(f"a virtual device failed: {self._failure!r}") from self._failure

    def close(self) -> None:
        if self._stopping:
            return
        with self.paused():
            self._stopping = True
        self._thread.join()
        self._wake_in.close()
        self._wake_out.close()
        self.check()

    def _run(self) -> None:
        try:
            while not self._stopping:
                self._turn()
        except Exception as error:
            self._failure = error
        finally:
            with self._lock:
                for endpoint in self._endpoints:
                    endpoint.unplug()

    def _turn(self) -> None:
        with _Selector() as selector:
            selector.register(self._wake_in, selectors.EVENT_READ)
            with self._lock:
                wait_s = min(
                    (self._prepare(endpoint, selector) for endpoint in self._endpoints),
                    default=_LONGEST_WAIT_S,
                )
            ready = selector.select(wait_s)
        with self._lock:
            for key, _ in ready:
                if key.data is None:
                    self._wake_in.recv(4096)
                elif key.data.plugged:
                    key.data.twin.run_due()
                    key.data.take_input()

    def _prepare(self, endpoint: Endpoint, selector: selectors.BaseSelector) -> float:
        """Does what is due, and gives the real time until more is."""
        twin = endpoint.twin
        twin.run_due()
        if endpoint.plugged:
            if twin.outbox:
                endpoint.give_output()
            if twin.hanging_up:
                endpoint.hang_up()
            events = selectors.EVENT_READ | (selectors.EVENT_WRITE if twin.outbox else 0)
            selector.register(endpoint.descriptor(), events, endpoint)
        speed = twin.clock.speed if isinstance(twin.clock, WallClock) else 1.0
        return min(_LONGEST_WAIT_S, max(0.0, twin.next_due_s - twin.clock.now_s()) / speed)


@contextmanager
def serve(twin: Twin, medium: Medium = DEFAULT_MEDIUM) -> Iterator[str]:
    """Serves one twin for the length of a block, and yields its address."""
    with Server() as server:
        yield server.add(twin, medium)
