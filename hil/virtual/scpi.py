"""The instrument's side of SCPI: messages, headers in short and long form, and the error queue."""

import inspect
import re
from collections.abc import Callable, Mapping
from functools import cache
from typing import ClassVar

from hil.virtual.world import BenchTwin, Wiring

Handler = Callable[..., str | bytes | None]

_MOST_MESSAGE_BYTES = 1 << 26
_MARK = re.compile(rb'[\n;,]|"[^"\n]*"|#([1-9])')
_DECIMAL = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?) ?[VAW]?", re.IGNORECASE)


class ScpiError(Exception):
    """Raised by a handler, it goes into the error queue."""

    def __init__(self, code: int, text: str) -> None:
        self.code, self.text = code, text


def number(text: str, low: float, high: float) -> float:
    """A numeric parameter. One out of range is refused, not clamped."""
    if (word := text.upper()) in ("MIN", "MINIMUM", "MAX", "MAXIMUM"):
        return low if word.startswith("MIN") else high
    if len(text) > 40 or not (match := _DECIMAL.fullmatch(text)):
        raise ScpiError(-104, "Data type error")
    if not low <= (value := float(match[1])) <= high:
        raise ScpiError(-222, "Data out of range")
    return value


def choice(text: str, *words: str) -> str:
    """The short form of the word, out of those written as `VOLTage`, that the text spells."""
    for word in words:
        if _pattern(word).fullmatch(text):
            return short_form(word)
    raise ScpiError(-224, "Illegal parameter value")


def only(*words: str) -> Handler:
    """The handler of a setting of which the twin models one value."""

    def check(text: str) -> None:
        choice(text, *words)

    return check


def short_form(header: str) -> str:
    return re.sub(r"[a-z]|\[.*?\]", "", header)


def switch(text: str) -> bool:
    return choice(text, "ON", "1", "OFF", "0") in ("ON", "1")


def on_off(state: bool) -> str:
    return "ON" if state else "OFF"


@cache
def _pattern(header: str) -> re.Pattern[str]:
    text = header.replace("*", r"\*").replace("?", r"\?").replace("[", "(?:").replace("]", ")?")
    return re.compile(re.sub("[a-z]+", r"(?:\g<0>)?", text), re.IGNORECASE)


class ScpiTwin(BenchTwin):
    identity: str
    reply_ending: ClassVar[bytes] = b"\n"
    error_format: ClassVar[str] = '{},"{}"'
    most_errors: ClassVar[int] = 20
    reply_delay_s = 0.002

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        self.errors: list[tuple[int, str]] = []
        self.busy_s = 0.0
        """A handler adds the time that it takes, which delays the reply."""
        self._held = bytearray()
        common: dict[str, Handler] = {
            "*IDN?": lambda: self.identity,
            "*CLS": lambda: self.errors.clear(),
            "*OPC?": lambda: "1",
            "*RST": self.reset,
            "SYSTem:ERRor[:NEXT]?": self._next_error,
        }
        self._table = [
            (_pattern(header), handler, inspect.signature(handler))
            for header, handler in (common | dict(self.commands())).items()
        ]
        self._known: dict[tuple[str, int], Handler] = {}

    def commands(self) -> Mapping[str, Handler]:
        """Handlers by header, as a manual writes it: `[SOURce:]VOLTage[:LEVel]?`.

        Each gets the parameters as text. A definite block comes as its data, in Latin-1.
        """
        return {}

    def reset(self) -> None:
        """What `*RST` does."""

    def connected(self) -> None:
        self._held.clear()

    def receive(self, data: bytes) -> None:
        self._held += data
        while b"\n" in self._held and (message := _take_message(self._held)) is not None:
            self.obey(message)
        if len(self._held) > _MOST_MESSAGE_BYTES:
            self._held.clear()
            self.queue_error(-363, "Input buffer overrun")

    def obey(self, message: list[list[str]]) -> None:
        """Carries out the commands of one line, each a header and its parameters."""
        replies, self.busy_s, branch = [], 0.0, ""
        for header, *parameters in message:
            if not header.startswith("*"):
                header = header[1:] if header.startswith(":") else branch + header
                branch = header[: header.rfind(":") + 1]
            try:
                reply = self._handler(header.upper(), len(parameters))(*parameters)
            except ScpiError as error:
                self.queue_error(error.code, error.text)
                continue
            if reply is not None:
                replies.append(reply.encode("latin-1") if isinstance(reply, str) else reply)
        if replies:
            self.send(b";".join(replies) + self.reply_ending, self.reply_delay_s + self.busy_s)

    def queue_error(self, code: int, text: str) -> None:
        if len(self.errors) < self.most_errors:
            self.errors.append((code, text))
        else:
            self.errors[-1] = (-350, "Too many errors")

    def unknown_header(self) -> ScpiError:
        return ScpiError(-113, "Undefined header")

    def _next_error(self) -> str:
        return self.error_format.format(*(self.errors.pop(0) if self.errors else (0, "No error")))

    def _handler(self, header: str, count: int) -> Handler:
        if (header, count) not in self._known:
            row = next((row for row in self._table if row[0].fullmatch(header)), None)
            if row is None:
                raise self.unknown_header()
            try:
                row[2].bind(*[""] * count)
            except TypeError:
                raise ScpiError(-109, "Missing or surplus parameter") from None
            self._known[header, count] = row[1]
        return self._known[header, count]


def _take_message(held: bytearray) -> list[list[str]] | None:
    """Cuts off one whole line. Separators inside a string or a block are data."""
    commands: list[list[str]] = [[]]
    start = at = 0
    block = None
    while mark := _MARK.search(held, at):
        at = mark.end()
        if mark[1]:
            digits = bytes(held[at : at + int(mark[1])])
            if digits.isdigit():
                first = at + int(mark[1])
                at = first + int(digits)
                block = (mark.start(), held[first:at].decode("latin-1"))
        elif len(mark[0]) == 1:
            text = held[start : block[0] if block else mark.start()].decode("latin-1").strip()
            fields = [text] if commands[-1] and not block else text.split(None, 1)
            commands[-1] += [*fields, block[1]] if block else fields
            start, block = at, None
            if mark[0] == b"\n":
                del held[:at]
                return [command for command in commands if command]
            if mark[0] == b";":
                commands.append([])
    return None
