"""A recording in the place of the devices and the clock."""

from collections.abc import Callable
from typing import cast

from bittrue_support import CheckError, InputError
from hil.config.schema import FIRMWARE
from hil.recording.journal import TRUTH_PREFIX, Journal, Row, Value
from hil.recording.reader import Recording
from hil.recording.writer import checksum
from hil.transports import LinkLostError, Port


class RecordingEnded(BaseException):
    """The run was stopped here. It is no `Exception`, so that no procedure can swallow it."""


class _StoppedClock:
    def now_s(self) -> float:
        return 0.0

    def sleep_until(self, time_s: float) -> None:
        pass


class Playback(Journal):
    """Raises `CheckError` as soon as the run does something other than what was recorded."""

    def __init__(self, recording: Recording) -> None:
        super().__init__(_StoppedClock())
        self._path = recording.path
        self._records = recording.records()
        self._line = 1
        self._next: Row | None = None
        self.samples = 0
        self.mismatches = 0
        """Samples that came out otherwise than they were recorded."""
        self.first_mismatch: str | None = None
        self._advance()

    @property
    def has_ended(self) -> bool:
        return self._next is None

    def port(self, name: str, open_port: Callable[[], Port]) -> Port:
        if self.has_ended:
            raise RecordingEnded
        return _PlayedPort(self, name)

    def now_s(self) -> float:
        return float(self._take("clock", "reads the clock")["clock"])

    def remember(self, name: str, fetch: Callable[[], Value]) -> Value:
        line, record = self._line, self._take("input", f"needs {name}", name)
        if record.get("crc32") != checksum(record["value"]):
            raise InputError.at(self._path, line, "is damaged")
        return cast(Value, record["value"])

    def sample(self, row: Row) -> Row:
        line, recorded = self._line, self._take("sample", "takes a sample")["sample"]
        row = row | {key: it for key, it in recorded.items() if key.startswith(TRUTH_PREFIX)}
        self.samples += 1
        if row != recorded:
            self.mismatches += 1
            name = next(
                key for key in row | recorded if row.get(key, ...) != recorded.get(key, ...)
            )
            self.first_mismatch = self.first_mismatch or (
                f"{self._path} line {line}: {name} is {row.get(name)} in the replay "
                f"and {recorded.get(name)} in the recording"
            )
        return row

    def write(self, name: str, data: bytes) -> None:
        line, doing = self._line, f"sends {name} {data[:60]!r}"
        if (sent := self._data(line, self._take("to", doing, name))) != data:
            raise self._departure(line, doing, repr(sent[:60]))

    def read(self, name: str) -> bytes:
        if self._next is None or self._next.get("from") != name:
            return b""
        return self._data(self._line, self._take("from", "reads"))

    def check_ended(self) -> None:
        if self._next is not None:
            raise self._departure(self._line, "ends", "more")

    def _take(self, key: str, doing: str, name: str | None = None) -> Row:
        if (record := self._next) is None:
            raise RecordingEnded
        if key not in record or name not in (None, record[key]):
            raise self._departure(self._line, doing, str(record)[:100])
        self._advance()
        return record

    def _advance(self) -> None:
        self._next = None
        for line, record in self._records:
            if record.get("event") == "stopping":
                return
            # The firmware's answers are in the samples, where the estimator is held against them.
            if "event" not in record and FIRMWARE not in (record.get("to"), record.get("from")):
                self._line, self._next = line, record
                return

    def _data(self, line: int, record: Row) -> bytes:
        if "lost" in record:
            raise LinkLostError(record["lost"])
        try:
            return bytes.fromhex(record["hex"]) if "hex" in record else str.encode(record["text"])
        except (KeyError, TypeError, ValueError):
            raise InputError.at(self._path, line, "holds no traffic") from None

    def _departure(self, line: int, doing: str, recorded: str) -> CheckError:
        return CheckError(
            f"{self._path} line {line}: the replay {doing}, where the recording has {recorded}"
        )


class _PlayedPort:
    def __init__(self, playback: Playback, name: str) -> None:
        self._playback, self._name = playback, name

    def write(self, data: bytes) -> None:
        self._playback.write(self._name, data)

    def read(self, timeout_s: float) -> bytes:
        return self._playback.read(self._name)

    def close(self) -> None:
        pass
