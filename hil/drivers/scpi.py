"""The host's side of SCPI: lines, numbers, the error queue and the identity."""

import re
from typing import Literal

from hil.drivers.driver import Identity, ReadingError
from hil.transports import Link, NoReplyError

LineEnding = Literal["lf", "crlf"]

_ENDINGS = {"lf": b"\n", "crlf": b"\r\n"}
_NUMBER = re.compile(r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?) ?([a-zA-Z]*)")
_ERROR = re.compile(r'([+-]?[0-9]{1,6}) ?, ?"?(.*?)"?')
_PREFIXES = {"": 1.0, "m": 1e-3, "k": 1e3}
_OVERLOAD = 9.9e37
_LONGEST_ERROR_QUEUE = 32
_LONGEST_NUMBER = 40


def parse_number(text: str, unit: str = "") -> float:
    """A reply as a number, with or without its unit. Raises ValueError for anything else."""
    text = text.strip()
    match = _NUMBER.fullmatch(text) if len(text) <= _LONGEST_NUMBER else None
    scales = {"": 1.0} | {prefix + unit: scale for prefix, scale in _PREFIXES.items() if unit}
    if not match or match[2] not in scales:
        raise ValueError(f"{text[:_LONGEST_NUMBER]!r} is not a number")
    if abs(value := float(match[1])) >= _OVERLOAD:
        raise ValueError(f"overload ({text})")
    return value * scales[match[2]]


def parse_error(text: str) -> tuple[int, str]:
    if not (match := _ERROR.fullmatch(text.strip())):
        raise ValueError(f"{text[:_LONGEST_NUMBER]!r} is not an error code")
    return int(match[1]), match[2]


class Scpi:
    def __init__(
        self, link: Link, model: str, line_ending: LineEnding = "lf", error_query: str = "SYST:ERR?"
    ) -> None:
        """`model` is a regular expression for the start of the reply to `*IDN?`."""
        self._link, self._error_query = link, error_query
        self._identity = re.compile(f"(?:{model})[ -~]*", re.IGNORECASE)
        self._ending = _ENDINGS[line_ending]

    def identify(self) -> Identity:
        stranger = None
        with self._link.operation("*IDN?"):
            self._send("*IDN?")
            try:
                while not (found := self._identity.search(line := self._line())):
                    stranger = line if line.count(",") >= 3 else stranger
            except NoReplyError:
                if stranger is None:
                    raise
                raise self._link.error(
                    f"is {stranger[:80]!r}, which needs another driver"
                ) from None
        return Identity(*[field.strip() for field in f"{found[0]},,,".split(",")][:4])

    def write(self, command: str) -> None:
        """Sends a command that has no reply."""
        if _is_query(command):
            raise ValueError(f"{command} has a reply, which would answer the next query")
        self._send(command)

    def set(self, *commands: str) -> None:
        """Sends commands, and raises if the device refused one."""
        for command in commands:
            self.write(command)
        if errors := self.take_errors():
            raise self._link.error(f"refused {'; '.join(commands)}: {', '.join(errors)}")

    def ask(self, query: str, timeout_s: float | None = None) -> str:
        if not _is_query(query):
            raise ValueError(f"{query} has no reply, and waiting for one can hang a LAN port")
        with self._link.operation(query, timeout_s):
            self._link.discard()
            self._send(query)
            # An identity here answers an earlier attempt to get back in step.
            while not (line := self._line()) or self._identity.search(line):
                pass
            return line

    def numbers(self, query: str, *units: str, timeout_s: float | None = None) -> list[float]:
        """One number for each unit given."""
        with self._link.operation(query, timeout_s):
            fields = (reply := self.ask(query)).split(",")
            try:
                if len(fields) != len(units):
                    raise ValueError(f"{reply[:80]!r} does not hold {len(units)} values")
                return list(map(parse_number, fields, units))
            except ValueError as error:
                raise self._unreadable(query, error) from None

    def number(self, query: str, unit: str = "", timeout_s: float | None = None) -> float:
        return self.numbers(query, unit, timeout_s=timeout_s)[0]

    def flag(self, query: str) -> bool:
        with self._link.operation(query):
            reply = self.ask(query).upper()
            if reply not in ("1", "ON", "YES", "0", "OFF", "NO"):
                raise self._unreadable(query, f"{reply[:40]!r} is neither on nor off")
            return reply in ("1", "ON", "YES")

    def take_errors(self) -> list[str]:
        """Empties the error queue, which outlives connections."""
        errors: list[str] = []
        for _ in range(_LONGEST_ERROR_QUEUE):
            with self._link.operation(self._error_query):
                try:
                    code, text = parse_error(self.ask(self._error_query))
                except ValueError as error:
                    raise self._unreadable(self._error_query, error) from None
            if code == 0:
                break
            errors.append(f"{code} {text!r}")
        return errors

    def _send(self, text: str) -> None:
        if not (text.isascii() and text.isprintable()):
            raise ValueError(f"{text!r} is not one line of ASCII")
        self._link.send(text.encode() + self._ending)

    def _line(self) -> str:
        return self._link.read_until(b"\n").decode("latin-1").strip(" \r")

    def _unreadable(self, query: str, cause: object) -> ReadingError:
        return ReadingError(f"{self._link.name}: {query} gave no reading: {cause}")


def _is_query(text: str) -> bool:
    return any(part.strip().partition(" ")[0].endswith("?") for part in text.split(";"))
