"""The cocotb test module: one test for each case of the plan."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import cocotb
from cocotb.triggers import Timer

from .driver import CLOCK_PERIOD_NS, Driver
from .interface import Interface
from .pins import signal_widths
from .plan import NOTES_VARIABLE, PLAN_VARIABLE, Case, Plan
from .scoreboard import BenchError, MismatchError, Scoreboard

_HEARTBEAT_CYCLES = 16
_LEAST_QUIET_CYCLES = 8

_PLAN = Plan.read(Path(os.environ[PLAN_VARIABLE]))
_NOTES = Path(os.environ[NOTES_VARIABLE])


class _Recording:
    """Stands in for the model, by giving back the outputs that it once gave."""

    def __init__(self, case: Case) -> None:
        self._rows = (row for burst in case.bursts for row in burst.expected)

    def reset(self) -> None:
        pass

    def set_parameter_code(self, index: int, code: int) -> None:
        pass

    def run_codes(self, inputs: Any) -> list[Sequence[int]]:
        return [next(self._rows) for _ in inputs]


async def _run_case(dut: Any, case: Case) -> None:
    name, interface = case.name, _PLAN.interface
    assert interface is not None
    cocotb.start_soon(_beat())
    scoreboard = Scoreboard(_Recording(case), interface)
    driver = Driver(dut, interface, scoreboard, idle=case.idle, stall=case.stall, seed=_PLAN.seed)
    outcome: dict[str, object] = {}
    try:
        await _play(driver, case, interface)
        if case.checks_timing:
            outcome |= _checked_timing(driver, interface)
    except BenchError as failure:
        outcome["failure"] = str(failure)
        if isinstance(failure, MismatchError):
            outcome["mismatch"] = vars(failure)
        _note(name, outcome | {"steps": scoreboard.steps_checked})
        raise
    _note(name, outcome | {"steps": scoreboard.steps_checked})


async def _play(driver: Driver, case: Case, interface: Interface) -> None:
    for burst in case.bursts:
        await (driver.reset if burst.reset else driver.set_parameters)(burst.parameters)
        await driver.send(burst.inputs)
        await driver.wait(burst.pause_cycles)
    await driver.drain()
    # A result given twice shows only after the last one.
    await driver.wait(_LEAST_QUIET_CYCLES + (interface.cycles_per_step or 0))


def _checked_timing(driver: Driver, interface: Interface) -> dict[str, int]:
    spacings = [later - earlier for earlier, later in pairwise(driver.taken_cycles)]
    measured = {}
    for name, cycles, stated in (
        ("latency_cycles", driver.latencies_cycles, interface.latency_cycles),
        ("cycles_per_step", spacings, interface.cycles_per_step),
    ):
        for step, count in enumerate(cycles):
            if stated not in (None, count):
                raise BenchError(f"step {step}: {name} is {count}, and {stated} was stated")
        if cycles:
            measured[name] = max(cycles)
    return measured


async def _list_ports(dut: Any) -> None:
    _note("ports", signal_widths(dut))


async def _beat() -> None:
    """Shows whoever started the simulator that time still passes in it."""
    with (_NOTES / "heartbeat").open("ab", buffering=0) as heartbeat:
        while True:
            heartbeat.write(b".")
            await Timer(_HEARTBEAT_CYCLES * CLOCK_PERIOD_NS, "ns")


def _note(name: str, content: object) -> None:
    (_NOTES / f"{name}.json").write_text(json.dumps(content), encoding="utf-8")


if _PLAN.interface is None:
    ports = cocotb.test(_list_ports)
else:
    _cases = [cocotb.Param(case, case.name) for case in _PLAN.cases]
    check = cocotb.test(name="check")(cocotb.parametrize(case=_cases)(_run_case))
