"""A virtual Rigol DL3021. It draws current only in constant-current mode."""

from collections.abc import Mapping

from hil.virtual.circuit import CircuitTwin, Stage
from hil.virtual.scpi import Handler, ScpiTwin, choice, number, switch
from hil.virtual.world import Wiring

_MODES = {"CURR": "CC", "VOLT": "CV", "RES": "CR", "POW": "CP"}


class RigolDl3021Twin(ScpiTwin, CircuitTwin):
    identity = "RIGOL TECHNOLOGIES,DL3021,DL3A000000001,00.01.05.00.01"

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        self.stage = self.circuit.connect(Stage(is_source=False))
        self.reset()

    def reset(self) -> None:
        self.mode, self.level_a, self.range_a = "CC", 0.0, 4.0
        self.circuit.change(self.stage, on=False, set_a=0.0, voltage_v=0.0)

    def commands(self) -> Mapping[str, Handler]:
        return {
            "[SOURce:]FUNCtion": self._set_mode,
            "[SOURce:]FUNCtion?": lambda: self.mode,
            "[SOURce:]CURRent[:LEVel][:IMMediate]": self._set_level,
            "[SOURce:]CURRent[:LEVel][:IMMediate]?": lambda: f"{self.level_a:.6f}",
            "[SOURce:]CURRent:RANGe": self._set_range,
            "[SOURce:]CURRent:RANGe?": lambda: f"{self.range_a:.6f}",
            "[SOURce:]CURRent:VON": lambda text: self.circuit.change(
                self.stage, voltage_v=number(text, 0, 150)
            ),
            "[SOURce:]CURRent:VON?": lambda: f"{self.stage.voltage_v:.6f}",
            "[SOURce:]INPut[:STATe]": lambda text: self.circuit.change(self.stage, on=switch(text)),
            "[SOURce:]INPut[:STATe]?": lambda: str(int(self.is_on(self.stage))),
            "MEASure:VOLTage[:DC]?": lambda: f"{self.sensed_v():.6f}",
            "MEASure:CURRent[:DC]?": lambda: f"{self.sensed_a(self.stage):.6f}",
            "MEASure:POWer[:DC]?": lambda: f"{self.sensed_v() * self.sensed_a(self.stage):.6f}",
        }

    def _set_mode(self, text: str) -> None:
        self.mode = _MODES[choice(text, "CURRent", "VOLTage", "RESistance", "POWer")]
        self._draw()

    def _set_level(self, text: str) -> None:
        self.level_a = number(text, 0, self.range_a)
        self._draw()

    def _set_range(self, text: str) -> None:
        self.range_a = 4.0 if number(text, 0, 40) <= 4 else 40.0
        self.level_a = min(self.level_a, self.range_a)
        self._draw()

    def _draw(self) -> None:
        self.circuit.change(self.stage, set_a=self.level_a if self.mode == "CC" else 0.0)
