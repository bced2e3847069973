"""A virtual Korad KA3005P: no terminators, and a command that comes too soon vanishes."""

import math
import re

from pydantic import Field

from hil.virtual.circuit import CircuitTwin, Stage
from hil.virtual.world import Wiring

_COMMAND = re.compile(
    rb"\*IDN\?|STATUS\?|[VI](?:SET|OUT)1\?|[VI]SET1:\d{1,2}(?:\.\d{0,3})?|(?:OUT|OVP|OCP|BEEP)[01]"
)
_END_OF_COMMAND_S = 0.005
_MOST_HELD_BYTES = 256


class KoradKa3005pTwin(CircuitTwin):
    class Options(CircuitTwin.Options):
        identity: str = Field("KORAD KA3005P V5.8 SN:00000001", pattern=r"^[\x01-\xff]+$")
        gap_s: float = Field(0.04, ge=0)
        """Sources give 50 to 530 ms. This lets the quickest of their programs through."""

    options: Options

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        self.stage = self.circuit.connect(Stage(is_source=True, trips=self._trips))
        self.switches = {"OVP": False, "OCP": False, "BEEP": True}
        self.vanished = 0
        self._held = b""
        self._last_byte_s = self._last_command_s = -math.inf
        self._was_identified = False

    def receive(self, data: bytes) -> None:
        self._held = (self._held + data)[-_MOST_HELD_BYTES:]
        self._last_byte_s = heard_s = self.clock.now_s()
        self.at(heard_s + _END_OF_COMMAND_S, lambda: self._after_silence(heard_s))

    def _after_silence(self, heard_s: float) -> None:
        if heard_s != self._last_byte_s:
            return
        held, self._held = self._held, b""
        for command in _COMMAND.findall(held):
            if heard_s - self._last_command_s < self.options.gap_s:
                self.vanished += 1
                continue
            self._last_command_s = heard_s
            if reply := self._obey(command.decode()):
                self.send(reply.encode("latin-1"))

    def _obey(self, command: str) -> str | None:
        stage, on = self.stage, self.is_on(self.stage)
        match command.partition(":"):
            case "*IDN?", _, _:
                self._was_identified = True
                return self.options.identity
            case "STATUS?", _, _:
                bits = {0: on and stage.flowing_a < stage.set_a, 1: True, 6: on}
                bits |= {4: self.switches["BEEP"], 5: self.switches["OCP"], 7: self.switches["OVP"]}
                return chr(sum(state << bit for bit, state in bits.items()))
            case "VSET1?", _, _:
                return f"{stage.voltage_v:05.2f}"
            case "ISET1?", _, _:
                # The sixth byte is left over in its buffer from the identity.
                return f"{stage.set_a:.3f}" + self.options.identity[5:6] * self._was_identified
            case "VOUT1?", _, _:
                return f"{self.sensed_v() if on else 0:05.2f}"
            case "IOUT1?", _, _:
                return f"{self.sensed_a(stage) if on else 0:.3f}"
            case "VSET1", _, text:
                self.circuit.change(stage, voltage_v=min(round(float(text), 2), 31.0))
            case "ISET1", _, text:
                self.circuit.change(stage, set_a=min(float(text), 5.1))
            case "OUT0" | "OUT1", _, _:
                self.circuit.change(stage, on=command == "OUT1")
            case _:
                self.switches[command[:-1]] = command.endswith("1")
        return None

    def _trips(self, voltage_v: float, current_a: float) -> bool:
        limited = current_a >= self.stage.set_a
        over_v = voltage_v > self.stage.voltage_v + 0.01
        return (self.switches["OCP"] and limited) or (self.switches["OVP"] and over_v)
