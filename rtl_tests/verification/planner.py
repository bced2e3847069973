"""Decides what a module is put through, and asks the model for the right answers."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from fixed_point import Design, FixedExecutor, Scenario
from fixed_point.corners import Run, corner_inputs, corner_parameters, corner_runs
from fixed_point.executors.executor import encode_inputs, parameter_codes
from fixed_point.formats.format import Codes
from rtl_tests.bench.interface import Interface
from rtl_tests.bench.plan import Burst, Case
from rtl_tests.verification.budget import USUAL_STEP_CYCLES

_RANDOM_STEPS = 2_000
_MOST_CORNER_STEPS = 20_000
_CYCLES_PER_CASE = 1_200
"""cocotb runs some ten thousand cycles a second, so its cases are sized in cycles."""
_PAUSE_PROBABILITY = 0.3


def typical_run(
    design: Design, scenario: Scenario | None, seed: int, steps: int | None = None
) -> Run:
    """The scenario as codes. Without one, `steps` random codes."""
    if scenario is None:
        return {}, corner_inputs(design, np.random.default_rng([seed, 1]), steps or _RANDOM_STEPS)
    return parameter_codes(design, scenario.parameters), encode_inputs(design, scenario.inputs)


class Planner:
    """Leaves out what the interface cannot do, such as a reset or a pause."""

    def __init__(self, design: Design, interface: Interface, typical: Run, seed: int) -> None:
        self._design, self._interface, self._seed = design, interface, seed
        self._parameters, self._inputs = typical
        self._random = np.random.default_rng([seed, 2])
        self._step_cycles = interface.cycles_per_step or USUAL_STEP_CYCLES
        self._bench_steps = min(max(_CYCLES_PER_CASE // self._step_cycles, 4), 240)
        self.model = FixedExecutor(design)
        self.built_in_parameters = {
            index: code
            for index, code in self._parameters.items()
            if not interface.can_write(index)
        }
        """Those with no port. The module is taken to have the scenario's values built in."""

    def bulk_cases(self) -> list[Case]:
        least = max(4 * _CYCLES_PER_CASE // self._step_cycles, 16)
        steps = min(max(len(self._inputs) // 4, least), _MOST_CORNER_STEPS)
        runs = corner_runs(self._design, (self._parameters, self._inputs), steps, self._seed)
        return [
            self._case("scenario", [Burst(True, self._parameters, self._inputs, None)]),
            self._case("corners", [Burst(True, *run, None) for run in runs]),
        ]

    def protocol_cases(self) -> list[Case]:
        interface, steps = self._interface, self._bench_steps
        start = Burst(True, self._parameters, self._typical(steps), None)
        cases = [replace(self._case("full rate", [start]), checks_timing=True)]
        if not interface.free_running:
            mixed = np.concatenate([self._typical(steps // 2), self._corners(steps // 2)])
            name = "back-pressure" if interface.takes_back_pressure else "idling"
            cases.append(self._with_pauses(name, [replace(start, inputs=mixed)]))
        if interface.reset:
            cases.append(self._with_pauses("reset", self._interrupted(reset=True)))
        if interface.parameter_bus or (interface.parameter_ports and not interface.free_running):
            cases.append(self._with_pauses("parameters", self._interrupted(reset=False)))
        return cases

    def _interrupted(self, *, reset: bool) -> list[Burst]:
        """Short bursts, each cut into by the next one's reset or parameter writes."""
        bursts = [Burst(True, self._parameters, self._typical(2), None)]
        latency_cycles = self._interface.latency_cycles or self._step_cycles
        for index in range(min(max(self._bench_steps // 6, 2), 24)):
            # A reset that follows a write must bring the defaults back.
            keeps_defaults = reset and index % 2
            parameters = {} if keeps_defaults else corner_parameters(self._design, self._random)
            steps = int(self._random.integers(1, min(self._bench_steps // 2, 8) + 1))
            inputs = self._corners(steps) if index % 4 == 2 else self._typical(steps)
            pause_cycles = int(self._random.integers(latency_cycles + 2)) if index % 3 else 0
            bursts.append(Burst(reset, parameters, inputs, None, pause_cycles))
        return bursts

    def _with_pauses(self, name: str, bursts: Iterable[Burst]) -> Case:
        return replace(self._case(name, bursts), idle=_PAUSE_PROBABILITY, stall=_PAUSE_PROBABILITY)

    def _case(self, name: str, wanted: Iterable[Burst]) -> Case:
        bursts: list[Burst] = []
        for burst in wanted:
            if bursts and self._interface.reset is None and self._interface.free_running:
                break
            parameters = self._writable(burst.parameters)
            possible = replace(
                burst, reset=burst.reset and bool(self._interface.reset), parameters=parameters
            )
            self.prepare_model(possible, is_first=not bursts)
            bursts.append(replace(possible, expected=self.model.run_codes(burst.inputs)))
        return Case(name, bursts)

    def prepare_model(self, burst: Burst, *, is_first: bool) -> None:
        """Does to the model what the burst does to the module before its steps."""
        codes = burst.parameters
        if burst.reset or is_first:
            self.model.reset()
            codes = {**self.built_in_parameters, **codes}
        for index, code in codes.items():
            self.model.set_parameter_code(index, code)

    def _writable(self, codes: Mapping[int, int]) -> dict[int, int]:
        return {index: code for index, code in codes.items() if self._interface.can_write(index)}

    def _typical(self, steps: int) -> Codes:
        return self._inputs[np.arange(steps) % len(self._inputs)]

    def _corners(self, steps: int) -> Codes:
        return corner_inputs(self._design, self._random, steps, self._inputs)
