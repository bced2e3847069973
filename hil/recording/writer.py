"""Writing a recording. Each sample reaches the operating system before the next is taken."""

import json
import os
import zlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

from bittrue_support import DeviceError, InputError
from hil.clock import Clock
from hil.config.schema import FIRMWARE
from hil.recording.journal import FORMAT, FORMAT_VERSION, Journal, Row, Value
from hil.transports import LinkLostError, Port

_MOST_PENDING_BYTES = 1 << 16
_TEXT_BYTES = bytes(range(32, 127)) + b"\r\n"


class RecordingError(DeviceError):
    """The disk is full, or has failed."""


def _plain(value: object) -> object:
    return value.tolist() if hasattr(value, "tolist") else str(value)


encode = json.JSONEncoder(separators=(",", ":"), default=_plain).encode


def checksum(value: object) -> int:
    return zlib.crc32(encode(value).encode())


class Recorder(Journal):
    def __init__(
        self,
        path: Path,
        header: Mapping[str, object],
        clock: Clock,
        truth: Callable[[], Mapping[str, float]] = dict,
    ) -> None:
        super().__init__(clock, truth)
        self.path = path
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL | os.O_APPEND | getattr(os, "O_BINARY", 0)
            self._descriptor = os.open(path, flags, 0o666)
        except OSError as error:
            kept = "already exists, and a recording is never overwritten"
            cause = kept if path.exists() else f"cannot be written: {error.strerror}"
            raise InputError.at(path, None, cause) from error
        self._pending = bytearray()
        self._failure: OSError | None = None
        self._is_stopping = False
        self._silent_reads: list[str] = []
        self._add({"format": FORMAT, "format_version": FORMAT_VERSION, **header})

    def port(self, name: str, open_port: Callable[[], Port]) -> Port:
        return _TappedPort(self, name, open_port())

    def now_s(self) -> float:
        self._add({"clock": (now_s := super().now_s())})
        return now_s

    def remember(self, name: str, fetch: Callable[[], Value]) -> Value:
        # Through JSON and back, so that the run sees just what its replay will.
        value: Value = json.loads(encode(fetch()))
        self._add({"input": name, "value": value, "crc32": checksum(value)})
        return value

    def sample(self, row: Row) -> Row:
        self._add({"sample": (row := super().sample(row))})
        self._commit()
        return row

    def event(self, kind: str, **details: object) -> None:
        self._add({"event": kind, "t": round(self.clock.now_s(), 3), **details}, is_replayed=False)
        self._commit()

    def stopping(self) -> None:
        self._is_stopping = True
        self.event("stopping")

    def close(self) -> None:
        self._flush()
        with suppress(OSError):
            os.fsync(self._descriptor)
        with suppress(OSError):
            os.close(self._descriptor)

    def traffic(self, way: str, name: str, data: bytes | LinkLostError) -> None:
        """Never raises: a full disk must not keep a command from an instrument."""
        if way == "from" and data == b"":
            self._silent_reads += [name] * (name != FIRMWARE)
            return
        record: Row = {way: name, "t": round(self.clock.now_s(), 4)}
        if isinstance(data, LinkLostError):
            record["lost"] = str(data)
        elif data.translate(None, _TEXT_BYTES):
            record["hex"] = data.hex()
        else:
            record["text"] = data.decode()
        # A replay takes a read to be empty, unless the next record is one from that device.
        # So only the empty reads just before such a record need to be stored.
        if way == "from" and name in self._silent_reads:
            for silent in self._silent_reads[:]:
                self._add({"from": silent, "text": ""})
        self._add(record, is_replayed=name != FIRMWARE)

    def _add(self, record: Mapping[str, object], is_replayed: bool = True) -> None:
        if is_replayed:
            self._silent_reads.clear()
        self._pending += f"{encode(record)}\n".encode()
        if len(self._pending) > _MOST_PENDING_BYTES:
            self._flush()

    def _flush(self) -> None:
        pending, self._pending = memoryview(self._pending), bytearray()
        try:
            while pending and not self._failure:
                pending = pending[os.write(self._descriptor, pending) :]
        except OSError as error:
            self._failure = error

    def _commit(self) -> None:
        self._flush()
        if self._failure and not self._is_stopping:
            raise RecordingError(f"{self.path} cannot be written: {self._failure.strerror}")


class _TappedPort:
    def __init__(self, recorder: Recorder, name: str, port: Port) -> None:
        self._recorder, self._name, self._port = recorder, name, port

    def write(self, data: bytes) -> None:
        try:
            self._port.write(data)
        except LinkLostError as error:
            self._recorder.traffic("to", self._name, error)
            raise
        self._recorder.traffic("to", self._name, data)

    def read(self, timeout_s: float) -> bytes:
        try:
            data = self._port.read(timeout_s)
        except LinkLostError as error:
            self._recorder.traffic("from", self._name, error)
            raise
        self._recorder.traffic("from", self._name, data)
        return data

    def close(self) -> None:
        self._port.close()


def append_event(path: Path, kind: str, **details: object) -> None:
    """Adds to the recording of a controller that has died, perhaps in the middle of a line."""
    with suppress(OSError), path.open("ab") as file:
        file.write(f"\n{encode({'event': kind, **details})}\n".encode())
