"""Qorvo DWM3001CDK with the command-line firmware, as the initiator of a FiRa session."""

from pydantic import Field

from hil.drivers.driver import Identity
from hil.drivers.uwb_tag import UwbTag

_VERDICT = r"(?:^|[\r\n}])\s*(ok|KO)[ \r]*\n"


class Dwm3001Cdk(UwbTag):
    class Options(UwbTag.Options):
        start: str = Field("INITF", pattern=r"^INITF[A-Za-z0-9 =,.:_\[\]-]{0,200}$")
        """With the options of your session. Giving any sets the others back to their defaults."""

    options: Options
    twin = "hil.virtual.instruments.dwm3001cdk:Dwm3001CdkTwin"
    _started = False

    def identify(self) -> Identity:
        with self.link.operation("STAT"):
            self.link.send(b"STAT\r\n")
            found = self._read_past(r'JS[0-9A-F]{4}\{.*?"Device":"([^"]*)".*?"Version":"([^"]*)"')
            self._read_past(_VERDICT)
        return Identity("Qorvo", found[1].partition(" - ")[0], firmware=found[2])

    def prepare(self) -> None:
        self._command("STOP")
        self._command(self.options.start)
        self._started = True

    def release(self) -> None:
        if self._started:
            self._command("STOP")
            self._started = False

    def _command(self, text: str) -> None:
        with self.link.operation(text):
            self.link.send(text.encode() + b"\r\n")
            verdict = self._read_past(_VERDICT)[1]
        if verdict != "ok":
            raise self.link.error(f'refused "{text}"')
