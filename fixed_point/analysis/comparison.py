"""Float against fixed point, signal by signal."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bittrue_support import InputError
from bittrue_support.progress import progress
from fixed_point.analysis.stalls import Stall, StallFinder
from fixed_point.design import Design
from fixed_point.executors.fixed import FixedExecutor
from fixed_point.executors.floating import ObservingExecutor, input_values
from fixed_point.executors.ports import Outputs, outputs_by_port, parameter_values
from fixed_point.formats.format import Codes, Format
from fixed_point.graph import Named, Role
from fixed_point.model import Scenario

_Doubles = NDArray[np.float64]
_VALUES_AT_ONCE = 250_000
_NEGLIGIBLE_DRIFT = 1e-4  # Of the state's own range, as in the last steps of a decay.


@dataclass(frozen=True)
class SignalAccuracy:
    """For a block's signal, all instances together. An angle's error is taken the short way."""

    name: str
    role: Role
    format: Format
    low: float
    high: float
    headroom_bits: float | None
    """Integer bits to spare for what float reached; negative if too few. None for an angle."""
    overflows: int
    undefined: int
    max_error: float
    rms_error: float
    sqnr_db: float
    """Infinite if there is no error."""


@dataclass(frozen=True)
class Comparison:
    steps: int
    signals: dict[str, SignalAccuracy]
    stalls: tuple[Stall, ...]
    float_outputs: Outputs
    fixed_outputs: Outputs

    @property
    def overflows(self) -> int:
        return sum(signal.overflows for signal in self.signals.values())

    @property
    def undefined(self) -> int:
        return sum(signal.undefined for signal in self.signals.values())


def compare(design: Design, scenario: Scenario) -> Comparison:
    """Runs both from a fresh start. Memory grows with the ports alone, not with inner signals."""
    graph, fixed, exact = design.graph, FixedExecutor(design), ObservingExecutor(design)
    for executor in (fixed, exact):
        executor.set_parameters(scenario.parameters)
    codes, values = fixed.encode(scenario.inputs), input_values(graph, scenario.inputs)
    if not len(codes):
        raise InputError("the stimulus has no steps")
    inputs = _Errors(design, graph.inputs)
    probes = _Errors(design, [probe.signal for probe in graph.probes])
    finders = _stall_finders(design)
    fixed_codes = np.empty((len(codes), len(graph.outputs)), np.int64)
    float_values = np.empty(fixed_codes.shape)
    steps_at_once = max(_VALUES_AT_ONCE // len(graph.probes), 64)
    with progress(f"Comparing {design.name}", len(codes)) as advance:
        for start in range(0, len(codes), steps_at_once):
            rows = slice(start, start + steps_at_once)
            fixed_codes[rows], fixed_trace = fixed.trace_codes(codes[rows])
            float_values[rows], float_trace = exact.trace_values(values[rows])
            inputs.add(codes[rows], values[rows])
            decoded = probes.add(fixed_trace, float_trace)
            for column, finder in finders.items():
                finder.add(decoded[:, column], float_trace[:, column])
            advance(len(decoded))

    totals = _given_totals(design, scenario) | inputs.totals() | probes.totals()
    ranges = exact.ranges
    signals = {
        key: _accuracy(design, signal, totals[key], ranges.get(key, (0.0, 0.0)), fixed)
        for key, signal in graph.signals.items()
    }
    stalls = _worst_of_each([finder.worst for finder in finders.values()], ranges)
    outputs = outputs_by_port(graph, float_values), fixed.decode(fixed_codes)
    return Comparison(len(codes), signals, stalls, *outputs)


def short_way(error: _Doubles, period: _Doubles | float) -> _Doubles:
    """The difference of two angles. A period of 0 leaves it as it is."""
    if not np.any(period):
        return error
    return error - period * np.rint(error / np.where(period, period, np.inf))


@dataclass(frozen=True)
class _Totals:
    low: float
    high: float
    max_error: float
    error_power: float
    signal_power: float


class _Errors:
    """Running sums for the columns of a trace."""

    def __init__(self, design: Design, signals: Sequence[Named]) -> None:
        self._keys = [signal.key for signal in signals]
        formats = [design.format_of(signal) for signal in signals]
        self._lsb = np.array([fmt.lsb for fmt in formats])
        self._past_int64 = [at for at, fmt in enumerate(formats) if fmt.max_code >> 63]
        self._periods = np.array(
            [design.graph.angle_periods.get(key, 0) for key in self._keys], float
        )
        self._low, self._high = np.full(len(formats), np.inf), np.full(len(formats), -np.inf)
        self._peak, self._error_energy, self._signal_energy = np.zeros((3, len(formats)))
        self._steps = 0

    def add(self, codes: Codes, exact: _Doubles) -> _Doubles:
        """Returns the values of the codes."""
        fixed: _Doubles = codes * self._lsb
        wide = self._past_int64
        fixed[:, wide] = codes[:, wide].astype(np.uint64) * self._lsb[wide]
        with np.errstate(invalid="ignore", over="ignore"):  # Float may have diverged.
            error = short_way(fixed - exact, self._periods)
            self._error_energy += np.einsum("ij,ij->j", error, error)
            self._signal_energy += np.einsum("ij,ij->j", exact, exact)
        self._low = np.minimum(self._low, fixed.min(axis=0))
        self._high = np.maximum(self._high, fixed.max(axis=0))
        self._peak = np.maximum(self._peak, np.abs(error).max(axis=0))
        self._steps += len(codes)
        return fixed

    def totals(self) -> dict[str, _Totals]:
        columns: dict[str, list[int]] = {}
        for at, key in enumerate(self._keys):
            columns.setdefault(key, []).append(at)
        return {
            key: _Totals(
                float(self._low[at].min()),
                float(self._high[at].max()),
                float(self._peak[at].max()),
                float(self._error_energy[at].mean()) / self._steps,
                float(self._signal_energy[at].mean()) / self._steps,
            )
            for key, at in columns.items()
        }


def _given_totals(design: Design, scenario: Scenario) -> dict[str, _Totals]:
    """Constants, tables and parameters are rounded once, before the run."""
    graph = design.graph
    totals: dict[str, _Totals] = {}
    chosen = parameter_values(graph, scenario.parameters)
    values = {graph.parameters[index].key: (value,) for index, value in chosen.items()}
    for key, signal in graph.signals.items():
        if signal.values:
            exact = np.array(values.get(key, signal.values), float)[:, np.newaxis]
            errors = _Errors(design, [signal])
            errors.add(design.format_of(signal).encode(exact), exact)
            totals |= errors.totals()
    return totals


def _stall_finders(design: Design) -> dict[int, StallFinder]:
    finders = {}
    for column, (_, signal) in enumerate(design.graph.probes):
        fmt = design.format_of(signal)
        if signal.role is Role.STATE and fmt.width > 1:
            # Standing at the top of the range is saturation. So it is at the bottom, unless that
            # is zero, where a state that never gets going stands too.
            limits = (fmt.min_value or math.nan, fmt.max_value)
            finders[column] = StallFinder(signal.key, fmt.lsb, limits)
    return finders


def _worst_of_each(
    found: list[Stall | None], ranges: dict[str, tuple[float, float]]
) -> tuple[Stall, ...]:
    worst = {stall.state: stall for stall in sorted(filter(None, found), key=lambda s: s.drift)}
    return tuple(
        stall
        for state, stall in worst.items()
        if stall.drift >= _NEGLIGIBLE_DRIFT * (ranges[state][1] - ranges[state][0])
    )


def _accuracy(
    design: Design,
    signal: Named,
    totals: _Totals,
    float_range: tuple[float, float],
    fixed: FixedExecutor,
) -> SignalAccuracy:
    fmt, key = design.format_of(signal), signal.key
    peak = max(map(abs, (*float_range, totals.low, totals.high)))
    with np.errstate(divide="ignore", invalid="ignore"):
        headroom = float(np.log2((fmt.max_value + fmt.lsb) / np.float64(peak)))
        sqnr_db = float(10 * np.log10(np.float64(totals.signal_power) / totals.error_power))
    return SignalAccuracy(
        key,
        signal.role,
        fmt,
        totals.low,
        totals.high,
        None if key in design.graph.periods else headroom,
        fixed.overflows[key],
        fixed.undefined[key],
        totals.max_error,
        math.sqrt(totals.error_power),
        math.inf if totals.error_power == 0 else sqnr_db,
    )
