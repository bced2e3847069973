"""A raw TCP socket, as instruments and serial servers offer."""

import select
import socket

from hil.transports.lock import claim
from hil.transports.port import WRITE_TIMEOUT_S, LinkLostError

_CONNECT_TIMEOUT_S = 3.0
_PIECE_BYTES = 1 << 16


class TcpPort:
    def __init__(self, host: str, port: int, *, reconnect: bool = False) -> None:
        self._peer = (host, port)
        self._label = f"tcp://{host}:{port}"
        self._reconnect = reconnect
        self._lock = claim(self._label)
        try:
            self._socket = self._connect()
        except LinkLostError:
            self._lock.release()
            raise

    def _connect(self) -> socket.socket:
        try:
            connection = socket.create_connection(self._peer, _CONNECT_TIMEOUT_S)
        except (OSError, UnicodeError) as error:
            raise LinkLostError(f"cannot open {self._label}: {_cause(error)}") from error
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.settimeout(WRITE_TIMEOUT_S)
        return connection

    def _readable(self, timeout_s: float) -> bool:
        return bool(select.select([self._socket], [], [], timeout_s)[0])

    def _closed_by_peer(self) -> bool:
        try:
            return self._readable(0) and not self._socket.recv(1, socket.MSG_PEEK)
        except OSError:
            return True

    def write(self, data: bytes) -> None:
        if self._reconnect and self._closed_by_peer():
            old, self._socket = self._socket, self._connect()
            old.close()
        try:
            for start in range(0, len(data), _PIECE_BYTES):
                self._socket.sendall(data[start : start + _PIECE_BYTES])
        except OSError as error:
            raise LinkLostError(f"{self._label} has gone: {_cause(error)}") from error

    def read(self, timeout_s: float) -> bytes:
        try:
            if timeout_s < 0 or not self._readable(timeout_s):
                return b""
            if data := self._socket.recv(_PIECE_BYTES):
                return data
        except OSError as error:
            raise LinkLostError(f"{self._label} has gone: {_cause(error)}") from error
        raise LinkLostError(f"{self._label} closed the connection")

    def close(self) -> None:
        self._socket.close()
        self._lock.release()


def _cause(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()
