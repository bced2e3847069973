"""Virtual oscilloscopes. The link's I and Q arrive on the channels that the driver was told."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from firmware_model.carrier.modulation import Reals
from hil.virtual.scpi import Handler, ScpiError, ScpiTwin, choice, number, only, switch
from hil.virtual.waveform.link import CoherentLink
from hil.virtual.world import Wiring

_CHANNELS = (1, 2, 3, 4)
_RATES_HZ = [step * 10.0**power for power in range(3, 11) for step in (1, 2, 2.5, 4, 5)]


class _ScopeTwin(ScpiTwin):
    class Options(ScpiTwin.Options):
        block_terminator: bool = True
        """Whether a line feed follows a block."""

    options: Options
    world_type = CoherentLink

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        self.rate_hz, self.source = 1e9, 1
        self.range_v = dict.fromkeys(_CHANNELS, 8.0)
        self.shown = {1}
        self._volts: dict[int, Reals] = {}

    def commands(self) -> Mapping[str, Handler]:
        commands: dict[str, Handler] = {"WAVeform:SOURce": self._set_source}
        for channel in _CHANNELS:
            commands[f"CHANnel{channel}:DISPlay"] = partial(self._show, channel)
            commands[f"CHANnel{channel}:OFFSet"] = only("0")
        return commands

    def acquire(self, points: int) -> None:
        received = self.wiring.world.receive(points, self.rate_hz)
        wired = dict(
            zip(self.wiring.driver_options.channels, (received.real, received.imag), strict=True)
        )
        self._volts = {channel: wired.get(channel, np.zeros(points)) for channel in self.shown}

    def source_volts(self) -> Reals:
        return self._volts.get(self.source, np.zeros(0))

    def send_block(self, header: str, data: bytes) -> None:
        ending = self.reply_ending * self.options.block_terminator
        self.send(header.encode() + data + ending, self.reply_delay_s)

    def _set_source(self, text: str) -> None:
        self.source = _channel_number(text)

    def _show(self, channel: int, text: str) -> None:
        (self.shown.add if switch(text) else self.shown.discard)(channel)


def _channel_number(text: str) -> int:
    return int(choice(text, *(f"CHANnel{channel}" for channel in _CHANNELS))[-1])


class KeysightInfiniiumTwin(_ScopeTwin):
    """As after a reset, words go high byte first, and it streams them with no length."""

    class Options(_ScopeTwin.Options):
        always_streams: bool = False

    options: Options
    identity = "KEYSIGHT TECHNOLOGIES,DSOS254A,MY00000001,06.30.00701"
    _CODES_IN_RANGE = 61440  # The ADC has 10 bits, at the top of a word.

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        self._points, self._byte_order, self._format, self._streaming = 1000, "MSBF", "BYTE", True

    def commands(self) -> Mapping[str, Handler]:
        def set_range(channel: int, text: str) -> None:
            self.range_v[channel] = number(text, 0.008, 40)

        return {
            **super().commands(),
            **{f"CHANnel{channel}:RANGe": partial(set_range, channel) for channel in _CHANNELS},
            "SYSTem:HEADer": only("0", "OFF"),
            "SYSTem:ERRor[:NEXT]?": self._error,
            "ACQuire:MODE": only("RTIMe"),
            "ACQuire:AVERage": only("0", "OFF"),
            "ACQuire:INTerpolate": only("0", "OFF"),
            "TRIGger:SWEep": only("AUTO"),
            "ACQuire:SRATe": self._set_rate,
            "ACQuire:SRATe?": lambda: f"{self.rate_hz:.5E}",
            "ACQuire:POINts": lambda text: setattr(self, "_points", int(number(text, 16, 1e7))),
            "DIGitize": self._digitise,
            "WAVeform:FORMat": lambda text: setattr(self, "_format", choice(text, "BYTE", "WORD")),
            "WAVeform:BYTeorder": lambda text: setattr(
                self, "_byte_order", choice(text, "LSBFirst", "MSBFirst")
            ),
            "WAVeform:STReaming": lambda text: setattr(self, "_streaming", switch(text)),
            "WAVeform:PREamble?": self._preamble,
            "WAVeform:DATA?": self._data,
        }

    def _error(self, form: str = "NUMB") -> str:
        error = self._next_error()
        return error if choice(form, "NUMBer", "STRing") == "STR" else error.partition(",")[0]

    def _set_rate(self, text: str) -> None:
        wanted_hz = number(text, 1e3, 20e9)
        self.rate_hz = min(_RATES_HZ, key=lambda rate_hz: abs(rate_hz - wanted_hz))

    def _digitise(self, *names: str) -> None:
        self.shown |= set(map(_channel_number, names))
        self.acquire(self._points)

    @property
    def _step_v(self) -> float:
        word_v = self.range_v[self.source] / self._CODES_IN_RANGE
        return word_v if self._format == "WORD" else 256 * word_v

    def _preamble(self) -> str:
        points, range_v = len(self.source_volts()), self.range_v[self.source]
        return (
            f"{2 if self._format == 'WORD' else 1},1,{points},1,{1 / self.rate_hz:.14E},0E+00,0,"
            f"{self._step_v:.14E},0E+00,0,2,{points / self.rate_hz:.5E},0E+00,{range_v:.5E},0E+00,"
            '"1 JAN 2026","00:00:00:00","DSOS254A:MY00000001",0,100,2,1,2.5E+09,0E+00'
        )

    def _data(self) -> None:
        word_v = self.range_v[self.source] / self._CODES_IN_RANGE
        words = 64 * np.clip(np.rint(self.source_volts() / word_v / 64), -511, 511)
        word_type = "<i2" if self._byte_order == "LSBF" else ">i2"
        codes = words.astype(word_type) if self._format == "WORD" else (words // 256).astype("i1")
        length = str(codes.nbytes)
        streams = self._streaming or self.options.always_streams
        self.send_block("#0" if streams else f"#{len(length)}{length}", codes.tobytes())


class RigolDs1000zTwin(_ScopeTwin):
    """Its memory can be read only when it has stopped, and 250,000 points at a time."""

    identity = "RIGOL TECHNOLOGIES,DS1054Z,DS1ZA000000001,00.04.04.SP4"
    _CODES_PER_DIVISION, _MIDDLE_CODE = 25, 127
    _DEPTHS = (12_000, 120_000, 1_200_000, 12_000_000)

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        self._status, self._raw, self._scale_s, self._depth = "STOP", False, 1e-6, 12_000
        self._window = {"STARt": 1, "STOP": 1200}

    def commands(self) -> Mapping[str, Handler]:
        def set_scale(channel: int, text: str) -> None:
            self.range_v[channel] = 8 * number(text, 0.001, 10)

        def set_window(end: str, text: str) -> None:
            self._window[end] = int(number(text, 1, self._depth))

        return {
            **super().commands(),
            **{f"CHANnel{channel}:SCALe": partial(set_scale, channel) for channel in _CHANNELS},
            **{f"CHANnel{channel}:PROBe": only("1") for channel in _CHANNELS},
            **{f"CHANnel{channel}:VERNier": only("1", "ON") for channel in _CHANNELS},
            **{f"WAVeform:{end}": partial(set_window, end) for end in ("STARt", "STOP")},
            "ACQuire:TYPE": only("NORMal"),
            "ACQuire:MDEPth": self._set_depth,
            "TIMebase[:MAIN]:SCALe": lambda text: setattr(self, "_scale_s", number(text, 5e-9, 50)),
            "RUN": lambda: setattr(self, "_status", "AUTO"),
            "SINGle": lambda: setattr(self, "_status", "WAIT"),
            "TFORce": self._force,
            "TRIGger:STATus?": lambda: self._status,
            "WAVeform:MODE": lambda text: setattr(
                self, "_raw", choice(text, "RAW", "NORMal") == "RAW"
            ),
            "WAVeform:FORMat": only("BYTE"),
            "WAVeform:PREamble?": self._preamble,
            "WAVeform:DATA?": self._data,
        }

    @property
    def _sharing(self) -> int:
        return len(self.shown) if len(self.shown) in (1, 2) else 4

    def _set_depth(self, text: str) -> None:
        depth = int(number(text, 1, 12e6))
        if self._status == "STOP" or depth * self._sharing not in self._DEPTHS:
            raise ScpiError(-221, "Settings conflict")
        self._depth = depth

    def _force(self) -> None:
        if self._status == "WAIT":
            self.rate_hz = min(self._depth / (12 * self._scale_s), 1e9 / self._sharing)
            self.acquire(self._depth)
            self._status = "STOP"

    @property
    def _step_v(self) -> float:
        return self.range_v[self.source] / 8 / self._CODES_PER_DIVISION

    def _preamble(self) -> str:
        points = len(self.source_volts()) if self._raw else 1200
        step_s = 1 / self.rate_hz if self._raw else self._scale_s / 100
        return (
            f"0,{2 * self._raw},{points},1,{step_s:.6e},{-6 * self._scale_s:.6e},0,"
            f"{self._step_v:.6e},0,{self._MIDDLE_CODE}"
        )

    def _data(self) -> None:
        volts = self.source_volts()[self._window["STARt"] - 1 : self._window["STOP"]]
        if not self._raw or self._status != "STOP" or len(volts) > 250_000:
            volts = volts[:0]
        codes = np.clip(np.rint(volts / self._step_v) + self._MIDDLE_CODE, 0, 255)
        self.send_block(f"#9{len(codes):09d}", codes.astype(np.uint8).tobytes())
