"""Current into and out of the cell, from a supply and a load that are never on together."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar

from bittrue_support import BittrueError, InputError
from hil.drivers import Cycler, Load, Meter, ReadingError, Source
from hil.drivers.capabilities import PowerStage
from hil.recording.journal import Row
from hil.transports import NoReplyError

if TYPE_CHECKING:
    from hil.bench.bench import Bench

Answer = TypeVar("Answer")

POWER_ROLES = ("source", "load", "cycler", "voltmeter", "ammeter", "thermometer")

_ROLL_CALL_S = 4.0
_FRESH_S = 10.0
_SHARE_OF_LIMIT = 0.95
_LEAST_JUDGED_A = 0.05
_SAMPLES_TO_FOLLOW = 5
_AT_VOLTAGE_V = 0.02


@dataclass(frozen=True)
class Measurement:
    time_s: float
    current_a: float
    """Discharge is positive."""
    voltage_v: float
    temperature_c: float | None
    ah: float
    """The charge taken out since the bench was opened."""


class Power:
    def __init__(self, bench: "Bench") -> None:
        self._bench, self._limits = bench, bench.config.limits
        cycler = bench.find("cycler", Cycler)
        self._source = bench.find("source", Source) or cycler
        self._load = bench.find("load", Load) or cycler
        self._stages = list(dict.fromkeys(it for it in (self._source, self._load) if it))
        self._voltmeter = bench.find("voltmeter", Meter)
        self._ammeter = bench.find("ammeter", Meter)
        self._thermometer = bench.find("thermometer", Meter)
        self._idle_sensor = next((it for it in self._stages if it.measures_when_off), None)
        if not (self._voltmeter or self._idle_sensor):
            raise self._refusal("has nothing that measures the cell at rest; add a voltmeter")
        if not self._thermometer and (
            (self._limits.min_temperature_c, self._limits.max_temperature_c) != (None, None)
        ):
            raise self._refusal("has a limit on temperature, and no thermometer to keep it")
        self._active: PowerStage | None = None
        self._demand_a = self._charge_v = 0.0
        self._last: Measurement | None = None
        self._roll_call_s = 0.0
        self._was_left_alone = False
        self._samples_astray = 0

    def clipped(self, current_a: float) -> float:
        """The nearest current that the instruments can give, with room to spare in the limits."""
        if current_a > 0:
            rated_a = self._load.load_ratings.current_a if self._load else 0.0
            limit_a = self._limits.max_discharge_current_a
        else:
            rated_a = self._source.source_ratings.current_a if self._source else 0.0
            limit_a = self._limits.max_charge_current_a
        most_a = min(rated_a, round(_SHARE_OF_LIMIT * limit_a, 3)) if limit_a else rated_a
        if self._ammeter:
            most_a = min(most_a, round(_SHARE_OF_LIMIT * self._ammeter.most_current_a, 3))
        return max(-most_a, min(current_a, most_a))

    def check(self, current_a: float, charge_voltage_v: float | None = None) -> None:
        """Raises if the bench cannot or may not do this. Switches nothing."""
        if current_a == 0:
            return
        stage: PowerStage | None
        if current_a > 0:
            stage, rating = self._load, self._load.load_ratings if self._load else None
            name, limit_a = "max_discharge_current_a", self._limits.max_discharge_current_a
        else:
            stage, rating = self._source, self._source.source_ratings if self._source else None
            name, limit_a = "max_charge_current_a", self._limits.max_charge_current_a
        if not (stage and rating):
            raise self._refusal(f"has no {'load' if current_a > 0 else 'source'} and no cycler")
        if limit_a is not None and not abs(current_a) < limit_a:
            raise self._refusal(f"{abs(current_a):g} A is not below {name}: {limit_a:g}")
        if not abs(current_a) <= rating.current_a:
            cause = f"{abs(current_a):g} A is more than the {rating.current_a:g} A of {stage.name}"
            raise self._refusal(cause)
        if self._ammeter and not abs(current_a) < (most_a := self._ammeter.most_current_a):
            cause = f"{abs(current_a):g} A is not below the {most_a:g} A"
            raise self._refusal(f"{cause} that {self._ammeter.name} can read")
        if current_a < 0:
            if charge_voltage_v is None or not 0 < charge_voltage_v <= rating.voltage_v:
                raise InputError(
                    f"{stage.name} needs a charge voltage up to {rating.voltage_v:g} V"
                )
            self.check_voltage(charge_voltage_v)

    def check_voltage(self, voltage_v: float) -> None:
        """Raises unless a step could end at this voltage without passing a limit."""
        low_v, high_v = self._limits.min_voltage_v, self._limits.max_voltage_v
        if low_v is not None and voltage_v <= low_v:
            raise self._refusal(f"{voltage_v:g} V is not above min_voltage_v: {low_v:g}")
        if high_v is not None and voltage_v >= high_v:
            raise self._refusal(f"{voltage_v:g} V is not below max_voltage_v: {high_v:g}")

    def set_current(self, current_a: float, charge_voltage_v: float | None = None) -> None:
        """Discharges, or rests at zero, or below zero charges up to the given voltage."""
        self.check(current_a, charge_voltage_v)
        charge_v = charge_voltage_v if current_a < 0 and charge_voltage_v else 0.0
        if (current_a, charge_v) == (self._demand_a, self._charge_v):
            return
        wanted = None if current_a == 0 else self._load if current_a > 0 else self._source
        if self._active and self._active is not wanted:
            self._switch_off(self._active)
        if wanted and not self._active:
            self._get_ready()
        was_on, self._active = self._active is wanted, wanted
        self._demand_a, self._charge_v, self._samples_astray = current_a, charge_v, 0
        if isinstance(wanted, Cycler):
            wanted.discharge(current_a) if current_a > 0 else wanted.charge(charge_v, -current_a)
        elif isinstance(wanted, Source):
            wanted.set_levels(charge_v, -current_a)
        elif isinstance(wanted, Load):
            wanted.set_current(current_a)
        if isinstance(wanted, Source | Load) and not was_on:
            wanted.switch_on()
        if settling := wanted or next(iter(self._stages), None):
            clock = settling.link.clock
            clock.sleep_until(clock.now_s() + settling.options.settle_s)

    def measure(self) -> Measurement:
        """Reads the instruments. A measurement that stops the run is recorded first."""
        temperature_c = self._read(self._thermometer.read) if self._thermometer else None
        current_a, voltage_v = self._current_and_voltage()
        time_s, last = self._bench.now_s(), self._last
        ah = last.ah + current_a * (time_s - last.time_s) / 3600 if last else 0.0
        self._last = measured = Measurement(time_s, current_a, voltage_v, temperature_c, ah)
        try:
            self._bench.check_limits(vars(measured))
            self._check_following(measured)
            if time_s - self._roll_call_s > _ROLL_CALL_S:
                self._roll_call(time_s)
        except BittrueError:
            self.record(measured)
            raise
        return measured

    def record(self, measured: Measurement, **more: object) -> Row:
        """Records a measurement, with further columns."""
        columns = {name: value for name, value in vars(measured).items() if value is not None}
        return self._bench.sample(**columns | {"ah": round(measured.ah, 7)} | more)

    def confirm(self) -> None:
        """Raises unless every output answers, and is on or off as it was set."""
        self._roll_call(self._bench.now_s())

    def _current_and_voltage(self) -> tuple[float, float]:
        """The voltage is read last, and so nearest to the time of the sample."""
        current_a = self._read(self._ammeter.read) if self._ammeter else 0.0
        driving = None if self._ammeter else self._active
        sign = 1 if self._demand_a > 0 else -1
        if self._voltmeter:
            if driving:
                current_a = sign * self._read(driving.measure_current_a)
            return current_a, self._read(self._voltmeter.read)
        sensor = self._active or self._idle_sensor
        assert sensor
        reading = self._read(sensor.measure)
        return sign * reading.current_a if driving else current_a, reading.voltage_v

    def _get_ready(self) -> None:
        """Nothing goes on before the cell is seen to be in its limits and all else to be off."""
        if self._last is None or self._bench.now_s() - self._last.time_s > _ROLL_CALL_S:
            self.record(self.measure())
        if self._was_left_alone:
            for stage in self._stages:
                stage.prepare()  # Its watchdog may have ended remote control.
                stage.protect(self._limits)
            self._was_left_alone = False
        self._bench.set_powered(True)

    def _switch_off(self, stage: PowerStage) -> None:
        for _ in range(3):
            stage.switch_off()
            if not self._read(stage.is_on):
                self._active, self._demand_a = None, 0.0
                self._bench.set_powered(False)
                return
        raise stage.link.error("stays on after being switched off")

    def _roll_call(self, time_s: float) -> None:
        """Idle outputs must answer, and be off. It also keeps their watchdogs quiet."""
        self._was_left_alone |= time_s - self._roll_call_s > _FRESH_S
        self._roll_call_s = time_s
        for stage in self._stages:
            is_on = self._read(stage.is_on)
            if is_on and stage is not self._active:
                raise stage.link.error("is on, and this run did not switch it on")
            if stage is self._active and not is_on:
                self._cut_out(stage)

    def _check_following(self, measured: Measurement) -> None:
        """A current that is not the one asked for means a trip, a loose lead or a wrong sign."""
        if not self._active or abs(self._demand_a) < _LEAST_JUDGED_A:
            return
        share = measured.current_a / self._demand_a
        is_tapering = self._demand_a < 0 and measured.voltage_v > self._charge_v - 5 * _AT_VOLTAGE_V
        is_astray = share < 0.5 and not is_tapering
        if is_astray and not self._read(self._active.is_on):
            self._cut_out(self._active)
        self._samples_astray = self._samples_astray + 1 if is_astray else 0
        if self._samples_astray >= _SAMPLES_TO_FOLLOW:
            raise self._active.link.error(
                f"was set to {self._demand_a:g} A, but {measured.current_a:.3f} A flows; "
                "check the leads"
            )

    def _cut_out(self, stage: PowerStage) -> None:
        is_full = self._last and self._last.voltage_v > self._charge_v - _AT_VOLTAGE_V
        if not (isinstance(stage, Cycler) and self._demand_a < 0 and is_full):
            raise stage.link.error("switched itself off; its own protection may have tripped")

    def _read(self, ask: Callable[[], Answer]) -> Answer:
        """One bad or missing reply is asked for again. A second stops the run."""
        try:
            return ask()
        except (ReadingError, NoReplyError) as error:
            self._bench.note(f"{error}; asking again")
        return ask()

    def _refusal(self, cause: str) -> InputError:
        return InputError.at(self._bench.config.path, None, cause)
