"""A DWM3001CDK with the command-line firmware, old or new."""

import json
from typing import Literal

from pydantic import Field

from hil.virtual.uwb_room import UwbTwin
from hil.virtual.world import Wiring

_LONGEST_COMMAND = 256


class Dwm3001CdkTwin(UwbTwin):
    class Options(UwbTwin.Options):
        notifications: Literal["fields", "json"] = "fields"
        """Firmware 1.1 prints fields over several lines, and older firmware a line of JSON."""
        round_s: float = Field(0.2, ge=0.01, le=10)
        left_running: bool = False

    options: Options

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        self.running, self._block, self._held = self.options.left_running, 0, b""
        self.every(self.options.round_s, self._range)

    def receive(self, data: bytes) -> None:
        self.send(data)
        *lines, rest = (self._held + data).split(b"\n")
        self._held = rest[-_LONGEST_COMMAND:]
        for line in lines:
            if words := line.decode("latin-1").upper().split():
                self.send(f"{self._obey(words[0])}\r\n".encode())

    def _obey(self, command: str) -> str:
        if command == "STAT":
            version = "1.1.0" if self.options.notifications == "fields" else "0.1.1"
            application = "INITF" if self.running else "STOP"
            info = (
                '{"Info":{\r\n"Device":"DWM3001CDK - DW3_QM33_SDK - FreeRTOS",\r\n'
                f'"Current App":"{application}",\r\n"Version":"{version}"}}}}'
            )
            return f"JS{len(info):04X}{info}\r\nok"
        if command == "STOP" or (command in ("INITF", "RESPF") and not self.running):
            self.running, self._block = command == "INITF", 0
            return "ok"
        return "KO"

    def _range(self) -> None:
        if not self.running:
            return
        ranges_m, addresses = self.room.ranges_m(), range(1, len(self.room.anchors_m) + 1)
        peers = [(f"0x{each:04x}", round(100 * ranges_m.get(each, -1))) for each in addresses]
        if self.options.notifications == "json":
            results = [
                {"Addr": name, "Status": "Ok", "D_cm": cm, "CFO_100ppm": 0}
                if cm >= 0
                else {"Addr": name, "Status": "Err"}
                for name, cm in peers
            ]
            text = json.dumps({"Block": self._block, "results": results}, separators=(",", ":"))
        else:
            entries = [
                f'\r\n [mac_address={name}, status="SUCCESS", distance[cm]={cm}]'
                if cm >= 0
                else f'\n\r [mac_address={name}, status="RX_TIMEOUT"]'
                for name, cm in peers
            ]
            text = (
                f"SESSION_INFO_NTF: {{session_handle=1, sequence_number={self._block}, "
                f"block_index={self._block}, n_measurements={len(peers)}{';'.join(entries)}}}"
            )
        self._block += 1
        self.report(text + "\r\n")
