"""Qorvo DWM1001 with the PANS firmware, after the LEAPS integration guide's shell and TLV APIs."""

from collections.abc import Mapping
from typing import Literal

from pydantic import Field

from firmware_model.uwb.logs import dwm1001
from firmware_model.uwb.logs.rounds import GarbledError, Round
from hil.drivers.driver import Identity
from hil.drivers.uwb_tag import UwbTag

_LOCATION_REQUEST = b"\x0c\x00"
_BOOT_S = 1.5
_BUSY = 4
_REFUSALS = {1: "a bad frame", 2: "an internal error", 3: "a bad parameter", 5: "forbidden"}


class Dwm1001(UwbTag):
    class Options(UwbTag.Options):
        interface: Literal["shell", "tlv"] = "shell"
        """The shell streams centimetres. TLV is polled, and gives millimetres."""
        poll_s: float = Field(0.025, ge=0.005, le=10)

    options: Options
    timeout_s = 3.0
    twin = "hil.virtual.instruments.dwm1001:Dwm1001Twin"
    _in_shell = False
    _mode = ""
    _last_reply = b""

    def identify(self) -> Identity:
        self._open_shell()
        with self.link.operation("si"):
            self.link.send(b"si\r")
            found = self._read_past(rf"fw_ver=x(\w+).*?addr=x(\w+)(.*?){dwm1001.PROMPT}")
        try:
            self._mode = dwm1001.decode_mode(found[3])
        except GarbledError:
            raise self.link.error("its reply to si names no mode; is it PANS firmware?") from None
        return Identity("Qorvo", "DWM1001", found[2], found[1])

    def status(self) -> Mapping[str, object]:
        with self.link.operation("av"):
            self.link.send(b"av\r")
            reply = self._read_past(rf"acc:.*?{dwm1001.PROMPT}")[0]
        try:
            return {"mode": self._mode, "acceleration": dwm1001.decode_acceleration(reply)}
        except GarbledError as error:
            raise self.link.error(str(error)) from None

    def prepare(self) -> None:
        if self._mode != "active tag":
            raise self.link.error(f"its mode is {self._mode}; make it an active tag with nmt")
        # The streams only toggle, and one left on comes back. A reset is the one known state.
        self._reset()
        if self.options.interface == "tlv":
            self.link.drain()
            self.link.resynchronise = self.link.drain
        else:
            self._open_shell()
            self.link.send(b"lec\r")

    def release(self) -> None:
        if self._in_shell:
            self._reset()

    def next_round(self) -> Round | None:
        if self.options.interface == "shell":
            return super().next_round()
        with self.link.operation("dwm_loc_get"):
            self.link.send(_LOCATION_REQUEST, gap_s=self.options.poll_s)
            reply = self.link.read_exactly(3)
            if reply[:2] == bytes([dwm1001.STATUS_TYPE, 1]) and reply[2]:
                if reply[2] == _BUSY:
                    return None
                raise self.link.error(f"dwm_loc_get failed: {_REFUSALS.get(reply[2], reply[2])}")
            for kind in (dwm1001.POSITION_TYPE, dwm1001.TAG_RANGES_TYPE):
                head = self.link.read_exactly(2)
                if head[0] != kind:
                    break
                reply += head + self.link.read_exactly(head[1])
        # Between rounds the board repeats its last one.
        if reply == self._last_reply:
            return None
        self._last_reply = reply
        try:
            return dwm1001.decode_location(reply)
        except GarbledError:
            self._scanner.skipped["garbled"] += 1
            self.link.drain()
            return None

    def _open_shell(self) -> None:
        if not self._in_shell:
            with self.link.operation("two returns, which open its shell"):
                self.link.send(b"\r", gap_s=0.1)
                self.link.send(b"\r")
                self._read_past(dwm1001.PROMPT)
            self._in_shell = True

    def _reset(self) -> None:
        self.link.send(b"reset\r", gap_s=_BOOT_S)
        self._in_shell = False
        self.link.clock.sleep_until(self.link.clock.now_s() + _BOOT_S)
        self.link.discard()
