"""What the live tracking asks of a UWB board, whatever its make."""

import re
from abc import abstractmethod
from collections.abc import Mapping

from firmware_model.uwb.logs.rounds import Round
from firmware_model.uwb.logs.scanner import LONGEST_REPORT, Scanner
from hil.drivers.driver import Driver
from hil.transports import Link, NoReplyError, PortSettings


class UwbTag(Driver):
    """A board that ranges with anchors from `prepare` until `release`."""

    roles = ("tag",)
    port_settings = PortSettings(baud=115_200)

    def __init__(
        self, link: Link, options: Driver.Options | None = None, role: str | None = None
    ) -> None:
        super().__init__(link, options, role)
        self._scanner = Scanner()

    @abstractmethod
    def prepare(self) -> None: ...

    @property
    def skipped(self) -> Mapping[str, int]:
        return self._scanner.skipped

    def next_round(self) -> Round | None:
        """Waits for the board's next report. None if it has nothing new, as out of reach.

        After a silence the board is asked who it is, which raises if it has gone.
        """
        with self.link.operation("a check that it is still there"):
            pass
        try:
            return self.link.read_frame(self._take_round)
        except NoReplyError:
            return None

    def _take_round(self, held: bytearray) -> Round | None:
        while (end := held.find(b"\n")) >= 0 or len(held) > LONGEST_REPORT:
            size = end + 1 or len(held)
            line = held[:size].decode("latin-1")
            del held[:size]
            if (report := self._scanner.take(line)) is not None:
                return report
        return None

    def _read_past(self, pattern: str) -> re.Match[str]:
        """Drops all up to the end of a match, streamed reports included."""

        def take(held: bytearray) -> re.Match[str] | None:
            del held[: -4 * LONGEST_REPORT]
            if found := re.search(pattern, held.decode("latin-1"), re.DOTALL):
                del held[: found.end()]
            return found

        return self.link.read_frame(take)
