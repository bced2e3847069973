"""The operating system's end of a twin: a pseudo-terminal, or a socket on loopback."""

import os
import socket
import sys
from abc import ABC, abstractmethod
from typing import Literal

from bittrue_support import DeviceError
from hil.virtual.twin import Twin

Medium = Literal["pty", "tcp"]
DEFAULT_MEDIUM: Medium = "tcp" if sys.platform == "win32" else "pty"

_PIECE_BYTES = 1 << 16


class Endpoint(ABC):
    """Moves bytes between a twin and a descriptor, and never blocks."""

    address: str

    def __init__(self, twin: Twin) -> None:
        self.twin = twin
        self.plugged = True

    @abstractmethod
    def descriptor(self) -> int:
        """The one to wait on."""

    @abstractmethod
    def _read(self) -> bytes: ...

    @abstractmethod
    def _write(self, data: bytes) -> int: ...

    @abstractmethod
    def _close(self) -> None: ...

    def hang_up(self) -> None:
        self.twin.hanging_up = False

    def take_input(self) -> int:
        """Hands the twin what the host has sent, and says how many bytes that was."""
        try:
            data = self._read()
        except BlockingIOError:
            return 0
        if data and not self.twin.faults.deaf:
            self.twin.receive(data)
        return len(data)

    def give_output(self, most_bytes: int = _PIECE_BYTES) -> int:
        """Passes on what the twin has sent, as far as there is room."""
        try:
            written = self._write(bytes(self.twin.outbox[:most_bytes]))
        except BlockingIOError:
            return 0
        del self.twin.outbox[:written]
        return written

    def unplug(self) -> None:
        if self.plugged:
            self.plugged = False
            self._close()


class PtyEndpoint(Endpoint):
    def __init__(self, twin: Twin) -> None:
        import tty

        super().__init__(twin)
        # The client's end stays open here too, so that clients can come and go.
        self._device_end, self._client_end = os.openpty()
        tty.setraw(self._client_end)
        os.set_blocking(self._device_end, False)
        self.address = os.ttyname(self._client_end)

    def descriptor(self) -> int:
        return self._device_end

    def _read(self) -> bytes:
        return os.read(self._device_end, _PIECE_BYTES)

    def _write(self, data: bytes) -> int:
        return os.write(self._device_end, data)

    def _close(self) -> None:
        os.close(self._device_end)
        os.close(self._client_end)


class TcpEndpoint(Endpoint):
    """Serves one client at a time, as most instruments do. The next waits its turn."""

    def __init__(self, twin: Twin, port: int = 0) -> None:
        super().__init__(twin)
        try:
            self._listener = socket.create_server(("127.0.0.1", port))
        except OSError as error:
            raise DeviceError(f"cannot listen on port {port}: {error.strerror}") from error
        self._listener.setblocking(False)
        self._client: socket.socket | None = None
        self.address = f"tcp://127.0.0.1:{self._listener.getsockname()[1]}"

    def descriptor(self) -> int:
        return (self._client or self._listener).fileno()

    def _read(self) -> bytes:
        if self._client is None:
            self._client, _ = self._listener.accept()
            self._client.setblocking(False)
            self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self.twin.outbox.clear()
            self.twin.connected()
        try:
            data = self._client.recv(_PIECE_BYTES)
        except ConnectionError:
            data = b""
        if not data:
            self.hang_up()
        return data

    def _write(self, data: bytes) -> int:
        try:
            if self._client:
                return self._client.send(data)
        except ConnectionError:
            pass  # The client's last commands may still be unread, so reading finds it gone.
        self.twin.outbox.clear()
        return 0

    def hang_up(self) -> None:
        super().hang_up()
        if self._client:
            self._client.close()
            self._client = None

    def _close(self) -> None:
        self.hang_up()
        self._listener.close()


def make_endpoint(twin: Twin, medium: Medium, port: int = 0) -> Endpoint:
    return PtyEndpoint(twin) if medium == "pty" else TcpEndpoint(twin, port)
