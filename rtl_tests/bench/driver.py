"""Drives steps, resets and parameter writes into a module, and checks its handshake."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from random import Random
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import Event, NullTrigger

from .interface import Interface
from .pins import Pins
from .scoreboard import BenchError, Scoreboard
from .sink import Pauses, Sink

CLOCK_PERIOD_NS = 10


class Driver:
    """Samples on the clock's active edge, and changes the inputs on the other.

    `idle` and `stall` are the probabilities that the source and the sink pause. Pass
    `start_clock=False` if your test has its own clock. A fault raises `AssertionError` from the
    call that is waiting, or else from the next one.
    """

    def __init__(
        self,
        dut: Any,
        interface: Interface,
        scoreboard: Scoreboard | None = None,
        *,
        idle: float = 0.0,
        stall: float = 0.0,
        seed: int = 0,
        start_clock: bool = True,
    ) -> None:
        self._pins, self._interface, self._scoreboard = Pins(dut), interface, scoreboard
        self._random = Random(seed)
        self._idling = Pauses(0 if interface.free_running else idle, self._random, interface)
        stalls = Pauses(stall, self._random, interface)
        self._sink = Sink(self._pins, interface, stalls, self._random)
        self._steps: deque[Sequence[int]] = deque()
        self._writes: deque[tuple[int, int]] = deque()
        self._results: list[list[int]] = []
        self._offering = self._ran_on = False
        self._reset_cycles_left = self._cycle = self._next_offer_cycle = self._silent_cycles = 0
        self._step_numbers: deque[int] = deque()
        self._failure: BenchError | None = None
        self._goal: Callable[[], bool] | None = None
        self._wake = Event()
        self.taken_cycles: list[int] = []
        """The cycle in which each step was taken."""
        self.latencies_cycles = self._sink.latencies_cycles
        """From each step's input to its result."""
        for port, value in interface.constants.items():
            self._pins.drive(port, value)
        self._set_parameter_ports({})
        if start_clock:
            clock = Clock(self._pins.handle(interface.clock), CLOCK_PERIOD_NS, "ns")
            clock.start(start_high=interface.falling_edge)
        cocotb.start_soon(self._run())

    async def reset(self, parameters: Mapping[int, int] | None = None) -> None:
        """Resets at once, dropping the steps in flight, and sets parameter codes by index."""
        if self._interface.reset is None:
            raise BenchError("the module has no reset")
        self._reset_cycles_left = self._interface.reset_cycles
        if self._scoreboard:
            self._scoreboard.on_reset()
        self._steps.clear()
        self._writes.clear()
        self._step_numbers.clear()
        self._sink.reset()
        self._offering = self._ran_on = False
        self._next_offer_cycle = 0
        self._set_parameter_ports({})
        self._accept_parameters(parameters or {})
        await self._until(lambda: not self._reset_cycles_left)

    async def set_parameters(self, codes: Mapping[int, int]) -> None:
        """Sets parameter codes by index, for the steps that are sent from now on."""
        pausing = bool(codes) and not (
            self._interface.parameter_bus or self._interface.free_running
        )
        if pausing:
            await self._until(lambda: not self._sink.in_flight)
            await self.wait(self._interface.settling_cycles)
        self._accept_parameters(codes)
        if pausing:
            await self.wait(self._interface.settling_cycles)

    async def send(self, inputs: Iterable[Sequence[int]]) -> None:
        """Returns once the module has taken these steps, each a row of input codes."""
        if self._ran_on:
            raise BenchError("a module without an input valid ran on meanwhile; reset it first")
        self._steps.extend(inputs)
        await self._until(lambda: not self._steps)

    async def drain(self) -> list[list[int]]:
        """Waits for the steps in flight, and returns the output codes since the last call."""
        await self._until(lambda: not (self._sink.in_flight or self._writes))
        results, self._results = self._results, []
        return results

    async def wait(self, cycles: int) -> None:
        """Lets cycles pass while the checks go on."""
        last = self._cycle + cycles
        await self._until(lambda: self._cycle >= last)

    async def _until(self, goal: Callable[[], bool]) -> None:
        if self._failure is None and not goal():
            self._goal = goal
            self._wake.clear()
            await self._wake.wait()
        if self._failure:
            raise self._failure

    async def _run(self) -> None:
        try:
            clock = self._pins.handle(self._interface.clock)
            active, other = clock.rising_edge, clock.falling_edge
            if self._interface.falling_edge:
                active, other = other, active
            await NullTrigger()  # Lets the caller ask for a reset first.
            while True:
                self._drive()
                await active
                self._sample()
                self._cycle += 1
                if self._goal and self._goal():
                    self._goal = None
                    self._wake.set()
                await other
        except BenchError as failure:
            self._failure = failure
            self._wake.set()

    def _accept_parameters(self, codes: Mapping[int, int]) -> None:
        if unwritable := [index for index in codes if not self._interface.can_write(index)]:
            raise BenchError(f"the module has no port for parameter {unwritable[0]}")
        if self._interface.parameter_bus:
            self._writes.extend(codes.items())
        elif codes:
            self._set_parameter_ports(codes)
        if self._scoreboard:
            for index, code in codes.items():
                self._scoreboard.on_parameter(index, code)

    def _set_parameter_ports(self, codes: Mapping[int, int]) -> None:
        """With no codes given, sets all the defaults."""
        ports = self._interface.parameter_ports
        codes = codes or {index: port.default_code for index, port in ports.items()}
        self._pins.drive_slots([ports[index].slot for index in codes], codes.values())

    def _drive(self) -> None:
        pins, interface = self._pins, self._interface
        resetting = self._reset_cycles_left > 0
        pins.drive(interface.reset, resetting != interface.reset_active_low)
        self._sink.drive()
        if bus := interface.parameter_bus:
            address, data = self._writes[0] if self._writes else (0, 0)
            pins.drive(bus.valid, bool(self._writes) and not resetting)
            pins.drive(bus.address, address)
            pins.drive(bus.data, data)
        if self._offering:
            return
        due = not resetting and self._cycle >= self._next_offer_cycle
        # A step is offered during a write only where the module can hold it up.
        may_start = due and self._steps and (interface.input_ready or not self._writes)
        self._offering = bool(may_start) and not self._idling.now()
        self._ran_on |= interface.free_running and due and not self._offering
        pins.drive(interface.input_valid, self._offering)
        padding = self._random if interface.padded else None
        if self._offering:
            pins.drive_slots(interface.inputs, self._steps[0], padding)
        elif self._cycle == 0 or self._cycle == self._next_offer_cycle:
            # Data means nothing while valid is low, so a module that looks at it is caught.
            noise = [self._random.getrandbits(slot.width) for slot in interface.inputs]
            pins.drive_slots(interface.inputs, noise, padding)

    def _sample(self) -> None:
        if self._reset_cycles_left:
            self._reset_cycles_left -= 1
            self._silent_cycles = 0
            return
        try:
            moved = [self._sample_input(), self._sample_write(), self._sample_output()]
            self._watch_for_silence(any(moved) or self._sink.stalling)
        except BenchError as failure:
            if type(failure) is not BenchError:
                raise
            step = self._step_numbers[0] if self._step_numbers else len(self.taken_cycles)
            raise BenchError(f"step {step}: {failure}") from None

    def _sample_input(self) -> bool:
        ready = self._interface.input_ready
        if (ready and not self._pins.is_high(ready)) or not self._offering:
            return False
        if self._writes:
            raise BenchError(f"{ready} took a step before the parameter write that came first")
        codes = self._steps.popleft()
        self._offering = False
        self._next_offer_cycle = self._cycle + self._interface.input_spacing_cycles
        self._step_numbers.append(len(self.taken_cycles))
        self.taken_cycles.append(self._cycle)
        self._sink.in_flight.append(self._cycle)
        if self._scoreboard:
            self._scoreboard.on_input(codes)
        return True

    def _sample_write(self) -> bool:
        bus = self._interface.parameter_bus
        if not (bus and self._writes and self._pins.is_high(bus.ready)):
            return False
        self._writes.popleft()
        return True

    def _sample_output(self) -> bool:
        codes = self._sink.sample(self._cycle)
        if codes is None:
            return False
        self._step_numbers.popleft()
        self._results.append(codes)
        if self._scoreboard:
            self._scoreboard.on_output(codes)
        return True

    def _watch_for_silence(self, moved: bool) -> None:
        interface, in_flight = self._interface, self._sink.in_flight
        awaited = None
        if in_flight:
            awaited = interface.output_valid
        elif self._writes and interface.parameter_bus:
            awaited = interface.parameter_bus.ready
        elif self._offering:
            awaited = interface.input_ready
        self._silent_cycles = 0 if moved or awaited is None else self._silent_cycles + 1
        if awaited and self._silent_cycles >= interface.timeout_cycles:
            raise BenchError(interface.silence(awaited))
