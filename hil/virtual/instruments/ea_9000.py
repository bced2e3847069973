"""A virtual Elektro-Automatik PS 9080-60 and EL 9080-60."""

from collections.abc import Mapping
from typing import ClassVar

from hil.virtual.circuit import CircuitTwin, Stage
from hil.virtual.scpi import Handler, ScpiError, ScpiTwin, choice, number, on_off, switch
from hil.virtual.world import Wiring

_NOMINAL = {"VOLTage": (80.0, "V"), "CURRent": (60.0, "A"), "POWer": (1500.0, "W")}
_MOST_COMMANDS = 5
_IDLE_SOCKET_S = 5.0


class _Ea9000Twin(ScpiTwin, CircuitTwin):
    _is_source: ClassVar[bool]
    _switch: ClassVar[str]

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        self.stage = self.circuit.connect(Stage(self._is_source, trips=self._trips))
        self.remote = False
        self.levels = dict.fromkeys(_NOMINAL, 0.0)
        self.protection = {name: 1.1 * nominal for name, (nominal, _) in _NOMINAL.items()}
        self.off_after_remote = False
        self.watching, self.watchdog_s = False, 5.0
        self._heard_s = 0.0
        self._has_socket = False
        self.every(1.0, self._mind_the_silence)

    def commands(self) -> Mapping[str, Handler]:
        table: dict[str, Handler] = {
            "SYSTem:LOCK": lambda text: self._set_remote(switch(text)),
            "SYSTem:LOCK:OWNer?": lambda: "REMOTE" if self.remote else "NONE",
            self._switch: self._switch_dc,
            f"{self._switch}?": lambda: on_off(self.is_on(self.stage)),
            "MEASure[:SCALar]:ARRay?": lambda: ", ".join(self._measured().values()),
            "POWer:STAGe:AFTer:REMote": lambda text: self._set(
                "off_after_remote", choice(text, "OFF", "AUTO") == "OFF"
            ),
            "SYSTem:COMMunicate:MONitoring:TIMeout": lambda text: self._set(
                "watchdog_s", number(text, 1, 36000)
            ),
            "SYSTem:COMMunicate:MONitoring:ACTion": lambda text: self._set(
                "watching", switch(text)
            ),
        }
        for name in _NOMINAL:
            table |= self._quantity_commands(name)
        return table

    def _quantity_commands(self, name: str) -> dict[str, Handler]:
        nominal, unit = _NOMINAL[name]

        def set_level(text: str) -> None:
            self._require_remote()
            self.levels[name] = number(text, 0, 1.02 * nominal)
            most_a = self.levels["POWer"] / max(self.circuit.voltage_v, 0.1)
            set_a = min(self.levels["CURRent"], most_a)
            self.circuit.change(self.stage, voltage_v=self.levels["VOLTage"], set_a=set_a)

        def protect(text: str) -> None:
            self._require_remote()
            self.protection[name] = number(text, 0, 1.1 * nominal + 1e-9)

        return {
            f"[SOURce:]{name}": set_level,
            f"[SOURce:]{name}?": lambda: f"{self.levels[name]:.2f}{unit}",
            f"[SOURce:]{name}:PROTection[:LEVel]": protect,
            f"SYSTem:NOMinal:{name}?": lambda: f"{nominal:g}{unit}",
            f"MEASure[:SCALar]:{name}[:DC]?": lambda: self._measured()[name],
        }

    def connected(self) -> None:
        super().connected()
        self._has_socket, self._heard_s = True, self.clock.now_s()

    def obey(self, message: list[list[str]]) -> None:
        self._heard_s = self.clock.now_s()
        if len(message) > _MOST_COMMANDS:
            self.queue_error(-223, "Too much data")
        else:
            super().obey(message)

    def reset(self) -> None:
        self.remote = True
        self.circuit.change(self.stage, on=False)

    def unknown_header(self) -> ScpiError:
        return ScpiError(-100, "Command error")

    def _require_remote(self) -> None:
        if not self.remote:
            raise ScpiError(-201, "Invalid while in local")

    def _set(self, attribute: str, value: float) -> None:
        self._require_remote()
        setattr(self, attribute, value)

    def _set_remote(self, remote: bool) -> None:
        if self.remote and not remote and self.off_after_remote:
            self.circuit.change(self.stage, on=False)
        self.remote = remote

    def _switch_dc(self, text: str) -> None:
        self._require_remote()
        self.circuit.change(self.stage, on=switch(text))

    def _measured(self) -> dict[str, str]:
        volts, amperes = self.sensed_v(), self.sensed_a(self.stage)
        texts = (f"{volts:.2f}V", f"{amperes:.2f}A", f"{volts * amperes:.0f}W")
        return dict(zip(_NOMINAL, texts, strict=True))

    def _trips(self, voltage_v: float, current_a: float) -> bool:
        return voltage_v > self.protection["VOLTage"] or current_a > self.protection["CURRent"]

    def _mind_the_silence(self) -> None:
        silent_s = self.clock.now_s() - self._heard_s
        if self.watching and silent_s > self.watchdog_s:
            self._set_remote(False)
        if self._has_socket and silent_s > _IDLE_SOCKET_S and not self.watching:
            self._has_socket, self.hanging_up = False, True


class EaPs9000Twin(_Ea9000Twin):
    identity = "EA Elektro-Automatik GmbH&Co.KG, PS 9080-60, 1000000001, V2.14 14.05.2018"
    _is_source = True
    _switch = "OUTPut[:STATe]"


class EaEl9000Twin(_Ea9000Twin):
    identity = "EA Elektro-Automatik GmbH&Co.KG, EL 9080-60, 1000000002, V2.14 14.05.2018"
    _is_source = False
    _switch = "INPut[:STATe]"
