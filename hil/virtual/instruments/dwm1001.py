"""A DWM1001 tag with the PANS firmware: binary after a reset, a shell after two returns."""

import math
import struct

import numpy as np
from pydantic import Field

from firmware_model.uwb.records import Floats
from hil.virtual.uwb_room import UwbTwin
from hil.virtual.world import Wiring

_PROMPT = "dwm> "
_MOST_ANCHORS = 4
_BOOT_S = 1.0
_LONGEST_COMMAND = 256
_QUALITY = 90


class Dwm1001Twin(UwbTwin):
    class Options(UwbTwin.Options):
        rate_hz: float = Field(10.0, ge=0.01, le=10)
        mode: str = "tn (act,twr,np,le)"
        stream_left_on: bool = False
        """As after a session that did not turn `les` off."""
        nan_positions: float = Field(0.0, ge=0, le=1)

    options: Options

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        self.in_shell = False
        self.streams = {"les"} if self.options.stream_left_on else set()
        self._held = bytearray()
        self._ready_s = 0.0
        self._ranges_m: dict[int, float] = {}
        self._position_m = np.zeros(3)
        self.every(1 / self.options.rate_hz, self._range)

    def receive(self, data: bytes) -> None:
        for byte in data:
            if self.clock.now_s() >= self._ready_s:
                self._held.append(byte)
                (self._typed if self.in_shell else self._binary)()

    def _binary(self) -> None:
        if self._held == b"\r\r":
            self.in_shell = True
            self.send(f"\r\n DWM1001 TWR Real Time Location System\r\n\r\n{_PROMPT}".encode(), 0.5)
        elif len(self._held) < 2 or len(self._held) < 2 + self._held[1]:
            return
        else:
            self.send(self._location() if self._held == b"\x0c\x00" else b"\x40\x01\x01")
        self._held.clear()

    def _typed(self) -> None:
        if self._held[-1:] != b"\r":
            self.send(bytes(self._held[-1:]))
            del self._held[:-_LONGEST_COMMAND]
            return
        command, self._held = self._held.decode("latin-1").strip(), bytearray()
        if command in ("quit", "reset"):
            self.in_shell = False
            if command == "reset":
                self.streams, self._ready_s = set(), self.clock.now_s() + _BOOT_S
            self.send(b"\r\n")
            return
        if command in ("lec", "les", "lep"):
            self.streams ^= {command}
        stamp, mode = f"[{self.clock.now_s():010.3f} INF]", f"mode: {self.options.mode}"
        lines = {
            "si": [
                f"{stamp} sys: fw2 fw_ver=x01030001 cfg_ver=x00010700",
                f"{stamp} uwb0: panid=x1234 addr=xDECA00000000B177",
                f"{stamp} {mode}",
            ],
            "nmg": [mode],
            "av": ["acc: x = 16, y = -32, z = 16000"],
        }.get(command, [])
        self.send("\r\n".join(["", *lines, _PROMPT]).encode())

    def _range(self) -> None:
        nearest = sorted(self.room.ranges_m().items(), key=lambda pair: pair[1])[:_MOST_ANCHORS]
        self._ranges_m = dict(nearest)
        failed = self.random.random() < self.options.nan_positions
        self._position_m = self.random.normal(self.room.position_m(), math.nan if failed else 0.1)
        if self.in_shell and nearest:
            for stream in sorted(self.streams):
                self.report(self._line(stream) + "\r\n")

    def _line(self, stream: str) -> str:
        estimate = f"{_metres(self._position_m)},{_QUALITY}"
        heard = [
            (f"{address:04X}", _metres(self.room.anchors_m[address - 1]), f"{range_m:.2f}")
            for address, range_m in self._ranges_m.items()
        ]
        if stream == "les":
            words = [f"{name}[{place}]={metres}" for name, place, metres in heard]
            return " ".join([*words, "le_us=2576", f"est[{estimate}]"])
        words = [f"DIST,{len(heard)}", *(f"AN{at},{','.join(one)}" for at, one in enumerate(heard))]
        return ",".join([*(words if stream == "lec" else []), f"POS,{estimate}"])

    def _location(self) -> bytes:
        def position(metres: Floats) -> bytes:
            quality = _QUALITY * bool(np.isfinite(metres).all() and self._ranges_m)
            return struct.pack("<3iB", *np.rint(np.nan_to_num(metres) * 1000).astype(int), quality)

        listed = bytes([len(self._ranges_m)]) + b"".join(
            struct.pack("<HIB", address, round(range_m * 1000), 100)
            + position(self.room.anchors_m[address - 1])
            for address, range_m in self._ranges_m.items()
        )
        own = position(self._position_m)
        return b"\x40\x01\x00\x41\x0d" + own + bytes([0x49, len(listed)]) + listed


def _metres(point: Floats) -> str:
    return ",".join(f"{value:.2f}" for value in point)
