"""A virtual Rigol DP832. Only the channel that devices.yaml names is on the cell."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial

from hil.virtual.circuit import CircuitTwin, Stage
from hil.virtual.scpi import Handler, ScpiTwin, choice, number, on_off, switch
from hil.virtual.world import Wiring

_MOST_A = 3.2


@dataclass
class _Protection:
    most: float
    level: float
    armed: bool = False
    tripped: bool = False

    def trips(self, value: float) -> bool:
        self.tripped |= (passed := self.armed and value > self.level)
        return passed


@dataclass
class _Channel:
    most_v: float
    stage: Stage = field(default_factory=lambda: Stage(is_source=True, set_a=3.0))

    def __post_init__(self) -> None:
        ovp = _Protection(self.most_v * 1.04, self.most_v)
        ocp = _Protection(_MOST_A * 1.04, _MOST_A)
        self.protection = {"OVP": ovp, "OCP": ocp}
        self.stage.trips = lambda voltage_v, current_a: ovp.trips(voltage_v) or ocp.trips(current_a)


class RigolDp832Twin(ScpiTwin, CircuitTwin):
    identity = "RIGOL TECHNOLOGIES,DP832,DP8C000000001,00.01.14"

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        self.channels = {"CH1": _Channel(32.0), "CH2": _Channel(32.0), "CH3": _Channel(5.3)}
        self.selected = "CH1"
        self.stage = self.circuit.connect(self.channels[f"CH{wiring.driver_options.channel}"].stage)
        self._switches = {"BEEPer[:STATe]": True, "OTP": True}

    def commands(self) -> Mapping[str, Handler]:
        level = "[:LEVel][:IMMediate][:AMPLitude]"
        table: dict[str, Handler] = {
            "SYSTem:REMote": lambda: None,
            "SYSTem:LOCal": lambda: None,
            "INSTrument:NSELect": lambda digit: self._select(f"CH{digit}"),
            "INSTrument:NSELect?": lambda: self.selected[-1],
            "INSTrument[:SELect]": self._select,
            "APPLy": self._apply,
            "APPLy?": self._applied,
            f"[SOURce:]VOLTage{level}": self._set_voltage,
            f"[SOURce:]VOLTage{level}?": lambda: f"{self._channel().stage.voltage_v:.3f}",
            f"[SOURce:]CURRent{level}": self._set_current,
            f"[SOURce:]CURRent{level}?": lambda: f"{self._channel().stage.set_a:.4f}",
            "MEASure[:VOLTage][:DC]?": lambda name="": f"{self._measure(name)[0]:.4f}",
            "MEASure:CURRent[:DC]?": lambda name="": f"{self._measure(name)[1]:.4f}",
            "MEASure:POWEr[:DC]?": lambda name="": f"{self._measure(name)[2]:.3f}",
            "MEASure:ALL[:DC]?": lambda name="": "{:.4f},{:.4f},{:.3f}".format(
                *self._measure(name)
            ),
            "OUTPut[:STATe]": self._switch_output,
            "OUTPut[:STATe]?": lambda name="": on_off(self.is_on(self._channel(name).stage)),
            "OUTPut:MODE?": self._regulation,
        }
        for header in ("BEEPer[:STATe]", "OTP"):
            table[f"SYSTem:{header}"] = partial(self._set_switch, header)
            table[f"SYSTem:{header}?"] = partial(self._read_switch, header)
        return table | self._protection_commands("OVP") | self._protection_commands("OCP")

    def _protection_commands(self, kind: str) -> dict[str, Handler]:
        def of(name: str = "") -> _Protection:
            self.circuit.advance()
            return self._channel(name).protection[kind]

        def set_level(first: str, second: str = "") -> None:
            protection = of(first if second else "")
            protection.level = number(second or first, 0.001, protection.most)

        def arm(first: str, second: str = "") -> None:
            of(first if second else "").armed = switch(second or first)

        return {
            f"OUTPut:{kind}[:STATe]": arm,
            f"OUTPut:{kind}[:STATe]?": lambda name="": on_off(of(name).armed),
            f"OUTPut:{kind}:VALue": set_level,
            f"OUTPut:{kind}:VALue?": lambda name="": f"{of(name).level:.3f}",
            f"OUTPut:{kind}:QUES?": lambda name="": "YES" if of(name).tripped else "NO",
            f"OUTPut:{kind}:CLEAR": lambda name="": setattr(of(name), "tripped", False),
        }

    def reset(self) -> None:
        for channel in self.channels.values():
            self.circuit.change(channel.stage, on=False, voltage_v=0.0, set_a=3.0)

    def _set_switch(self, header: str, state: str) -> None:
        self._switches[header] = switch(state)

    def _read_switch(self, header: str) -> str:
        return on_off(self._switches[header])

    def _channel(self, name: str = "") -> _Channel:
        return self.channels[choice(name or self.selected, *self.channels)]

    def _select(self, name: str) -> None:
        self.selected = choice(name, *self.channels)

    def _set_voltage(self, text: str) -> None:
        channel = self._channel()
        self.circuit.change(channel.stage, voltage_v=number(text, 0, channel.most_v))

    def _set_current(self, text: str) -> None:
        self.circuit.change(self._channel().stage, set_a=number(text, 0, _MOST_A))

    def _apply(self, name: str, voltage: str = "", current: str = "") -> None:
        self._select(name)
        if voltage:
            self._set_voltage(voltage)
        if current:
            self._set_current(current)

    def _applied(self, name: str = "") -> str:
        stage = self._channel(name).stage
        return f"{(name or self.selected).upper()},{stage.voltage_v:.3f},{stage.set_a:.4f}"

    def _switch_output(self, first: str, second: str = "") -> None:
        stage = self._channel(first if second else "").stage
        self.circuit.change(stage, on=switch(second or first))

    def _regulation(self, name: str = "") -> str:
        stage = self._channel(name).stage
        return "CC" if self.is_on(stage) and stage.flowing_a >= stage.set_a else "CV"

    def _measure(self, name: str) -> tuple[float, float, float]:
        if not self.is_on(stage := self._channel(name).stage):
            return 0.0, 0.0, 0.0
        if stage is not self.stage:
            return stage.voltage_v, 0.0, 0.0
        voltage_v, current_a = self.sensed_v(), self.sensed_a(stage)
        return voltage_v, current_a, voltage_v * current_a
