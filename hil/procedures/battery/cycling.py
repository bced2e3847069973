"""What the battery procedures are made of: rests, constant currents and CC-CV charges."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

from pydantic import Field

from firmware_model.battery import DEMO_CELL, Cell, read_cell
from hil.bench import Bench, Measurement, Procedure
from hil.bench.power import POWER_ROLES
from hil.procedures.battery.estimation import Estimation, model_named

_EDGE_PERIOD_S = 0.1
_EDGE_S = 3.0
_REST_PERIOD_S = 4.0
_AT_VOLTAGE_V = 0.1
_SAMPLES_TO_END = 3


class CyclingOptions(Procedure.Options):
    period_s: float = Field(1.0, ge=0.01, le=5, description="From one sample to the next.")
    charge_voltage_v: float = Field(4.2, gt=0, description="No charge goes above this.")
    model: str = Field(
        "none", description="The estimator in the loop: soc, soc-ekf, file.py:name or none."
    )
    cell: Path | None = Field(None, description="The estimator's cell file; else the demo cell.")
    initial_soc: float = Field(0.5, ge=0, le=1, description="The estimator's first guess.")


class ChargeOptions(CyclingOptions):
    charge_current_a: float = Field(3.1, gt=0, description="The constant current of a charge.")
    end_current_a: float = Field(0.05, gt=0, description="A charge ends when it tapers to this.")


class DischargeOptions(ChargeOptions):
    cutoff_v: float = Field(2.75, gt=0, description="A discharge ends at this voltage.")
    rest_s: float = Field(900, ge=0, description="The length of a rest.")


class Cycling:
    """Drives the cell through steps, and samples it all the while."""

    def __init__(self, bench: Bench, options: CyclingOptions) -> None:
        self.bench, self.power, self.options = bench, bench.power, options
        self.estimation: Estimation | None = None
        self.listener: Callable[[Measurement], None] = lambda measured: None
        self.last: Measurement

    def cell(self) -> Cell:
        path = self.options.cell
        values = self.bench.remember(
            "cell", lambda: (read_cell(path) if path else DEMO_CELL).model_dump()
        )
        return Cell.model_validate(values)

    def start_estimating(self, cell: Cell) -> None:
        options = self.options
        if options.model != "none":
            model = model_named(options.model, cell, options.period_s, options.initial_soc)
            self.estimation = Estimation(self.bench, model, options.period_s)

    def sample(self, step: str) -> Measurement:
        self.last = measured = self.power.measure()
        try:
            estimates = self.estimation.follow(measured) if self.estimation else {}
        except Exception:
            self.power.record(measured, step=step)  # The firmware failed; the measurement stands.
            raise
        row = self.power.record(measured, step=step, **estimates)
        if self.estimation:
            self.estimation.score(row)
        self.listener(measured)
        return measured

    def hold(
        self, step: str, current_a: float, duration_s: float = math.inf
    ) -> Iterator[Measurement]:
        """Sets a current and yields the samples: quickly at first, to catch the step response."""
        self.power.set_current(current_a, self.options.charge_voltage_v)
        period_s = self.options.period_s
        edge_s = min(_EDGE_S, duration_s) if period_s > _EDGE_PERIOD_S else 0.0
        for _ in self.bench.ticks(_EDGE_PERIOD_S, edge_s):
            yield self.sample(step)
        if not (current_a or self.estimation):
            period_s = max(period_s, _REST_PERIOD_S)
        for tick in self.bench.ticks(period_s, duration_s - edge_s):
            if tick.index:
                yield self.sample(step)

    def rest(self, duration_s: float) -> None:
        for _ in self.hold("rest", 0.0, duration_s):
            pass

    def discharge(self, current_a: float, cutoff_v: float, duration_s: float = math.inf) -> bool:
        """Says whether the cell reached the cut-off."""
        return any(it.voltage_v <= cutoff_v for it in self.hold("discharge", current_a, duration_s))

    def charge(self, options: ChargeOptions, duration_s: float = math.inf) -> bool:
        """Constant current, then constant voltage. Says whether the cell became full."""
        tapered = 0
        for measured in self.hold("charge", -options.charge_current_a, duration_s):
            is_at_voltage = measured.voltage_v > options.charge_voltage_v - _AT_VOLTAGE_V
            is_tapered = is_at_voltage and -measured.current_a <= options.end_current_a
            tapered = tapered + 1 if is_tapered else 0
            if tapered >= _SAMPLES_TO_END:
                self.power.confirm()  # A supply that has tripped gives no current either.
                return True
        return False


class BatteryProcedure(Procedure):
    options: CyclingOptions
    roles = POWER_ROLES

    def own_code(self) -> list[str]:
        return [self.options.model] if ":" in self.options.model else []

    def run(self, bench: Bench) -> Mapping[str, object]:
        cycling = Cycling(bench, self.options)
        self.check(cycling)
        self.set_up(cycling)
        cycling.sample("rest")
        results = dict(self.cycle(cycling))
        cycling.power.set_current(0.0)
        return results | (cycling.estimation.results() if cycling.estimation else {})

    @abstractmethod
    def check(self, cycling: Cycling) -> None:
        """Refuses now what would otherwise be refused hours into the run."""

    def set_up(self, cycling: Cycling) -> None:
        if self.options.model != "none":
            if not (self.options.cell or self.own_code()):
                cycling.bench.note("the estimator is for the demo cell; --cell names another")
            cycling.start_estimating(cycling.cell())

    @abstractmethod
    def cycle(self, cycling: Cycling) -> Mapping[str, object]: ...
