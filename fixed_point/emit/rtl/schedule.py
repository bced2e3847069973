"""The static schedule: the clock cycle of every operation, and the unit that does it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from fixed_point.emit.rtl import delays
from fixed_point.emit.rtl.netlist import Netlist
from fixed_point.graph import Graph, Named
from fixed_point.lowering.program import Kind, Value

_MOST_PASSES = 24
_ITERATED = (Kind.DIVIDE, Kind.ROOT)


class Moment(NamedTuple):
    """Cycle 0 follows the edge that takes the input. `depth` is the logic delay within a cycle."""

    cycle: int = 0
    depth: float = 0.0


@dataclass(eq=False)
class Unit:
    """A multiplier, divider or root unit, and the operations that take turns on it."""

    kind: Kind
    bits_per_cycle: int = 1
    operations: list[Value] = field(default_factory=list)
    busy_cycles: set[int] = field(default_factory=set)
    factor_bits: tuple[int, int] = (0, 0)
    """The signed widths of a multiplier, which takes the wider factor of each product first."""

    def take(self, value: Value, cycle: int) -> None:
        self.operations.append(value)
        self.busy_cycles.update(range(cycle, cycle + self.occupancy(value)))
        if self.kind is Kind.MULTIPLY:
            self.factor_bits = self.factor_bits_with(value)

    def factor_bits_with(self, product: Value) -> tuple[int, int]:
        narrow, wide = sorted(map(signed_width, product.arguments))
        return max(self.factor_bits[0], wide), max(self.factor_bits[1], narrow)

    def iterations(self, value: Value) -> int:
        if self.kind is Kind.MULTIPLY:
            return 1
        return math.ceil(delays.result_bits(value) / self.bits_per_cycle)

    def occupancy(self, value: Value) -> int:
        return 1 if self.kind is Kind.MULTIPLY else self.iterations(value) + 1


@dataclass(eq=False)
class Schedule:
    netlist: Netlist
    start: dict[Value, int] = field(default_factory=dict)
    """The cycle in which an operation reads its operands."""
    ready: dict[Value, Moment] = field(default_factory=dict)
    units: dict[Value, Unit] = field(default_factory=dict)
    interval: int = 1
    """Cycles from one step to the next."""
    output_cycle: int = 0

    @property
    def last_cycle(self) -> int:
        return max(self.output_cycle, *(moment.cycle for moment in self.ready.values()))

    def write_cycle(self, state: Named) -> int:
        return self.ready[self.netlist.updates[state]].cycle


class Scheduler:
    """Chains operations within a cycle until `logic_depth` is used up."""

    def __init__(self, logic_depth: float, multipliers: int | None) -> None:
        self._logic_depth, self._multipliers = logic_depth, multipliers
        self._delays: dict[Value, float] = {}
        self.blocks: dict[Graph, Schedule] = {}

    def add_block(self, netlist: Netlist) -> None:
        self.blocks[netlist.graph] = self._as_soon_as_possible(netlist, {})
        self.blocks[netlist.graph].output_cycle = 0  # Each output leaves as soon as it is ready.

    def pipelined(self, netlist: Netlist) -> Schedule:
        """Steps overlap as closely as the loops through the states allow."""
        best = self._as_soon_as_possible(netlist, {})
        best.interval = max(map(best.write_cycle, netlist.updates), default=0) + 1
        too_short = 0
        while best.interval - too_short > 1:
            interval = (too_short + best.interval) // 2
            if schedule := self._with_interval(netlist, interval):
                best = schedule
            else:
                too_short = interval
        return best

    def shared(self, netlist: Netlist) -> Schedule:
        """One step at a time. Whatever has the longest way to go gets a unit first."""
        assert self._multipliers is not None
        iterating = max(self._multipliers // 2, 1)
        wanted = {Kind.MULTIPLY: self._multipliers, Kind.DIVIDE: iterating, Kind.ROOT: iterating}
        size = len(netlist.owners)
        pools = {
            kind: [Unit(kind) for _ in range(min(count, size))] for kind, count in wanted.items()
        }
        remaining = self._cycles_remaining(netlist)
        schedule = Schedule(netlist)
        for value in sorted(netlist.owners, key=lambda each: -remaining[each]):
            if value.kind in _ITERATED or delays.needs_multiplier(value):
                self._place_on_unit(schedule, value, pools[value.kind])
            else:
                self._place(schedule, value)
        self._place_output(schedule)
        schedule.interval = schedule.last_cycle + 1
        return schedule

    def _with_interval(self, netlist: Netlist, interval: int) -> Schedule | None:
        """A state can be read only once the step before has written it, which may delay that."""
        readable: dict[Named, int] = {}
        for _ in range(min(len(netlist.updates) + 2, _MOST_PASSES)):
            schedule = self._as_soon_as_possible(netlist, readable)
            needed = {
                each: max(schedule.write_cycle(each) - interval + 1, 0) for each in netlist.updates
            }
            if needed == readable:
                schedule.interval = interval
                return schedule
            readable = needed
        return None

    def _as_soon_as_possible(self, netlist: Netlist, readable: Mapping[Named, int]) -> Schedule:
        schedule = Schedule(netlist)
        for value in netlist.owners:
            if value.kind is Kind.SOURCE:
                schedule.ready[value] = Moment(readable.get(value.named, 0))
            elif value.kind in _ITERATED:
                unit = Unit(value.kind, delays.bits_per_cycle(value, self._logic_depth))
                self._place_on_unit(schedule, value, [unit])
            else:
                self._place(schedule, value)
        self._place_output(schedule)
        return schedule

    def _place(self, schedule: Schedule, value: Value) -> None:
        if value.kind is Kind.RESULT:
            call = value.arguments[0]
            block = self.blocks[call.origin.block]
            results = block.netlist.results
            inside = block.ready[results[value.origin.index % len(results)]]
            schedule.ready[value] = Moment(schedule.start[call] + inside.cycle, inside.depth)
            return
        is_call = value.kind is Kind.CALL
        delay = self._logic_depth if is_call else self._delay(value)
        start = self._earliest(schedule, value.arguments, delay)
        depth = self._logic_depth if delays.is_block_memory(value) else start.depth + delay
        schedule.start[value] = start.cycle
        schedule.ready[value] = Moment(start.cycle, depth)
        if is_call:  # Its last cycle, so that the pipeline is long enough for the whole block.
            schedule.ready[value] = Moment(start.cycle + self.blocks[value.origin.block].last_cycle)

    def _place_on_unit(self, schedule: Schedule, value: Value, pool: list[Unit]) -> None:
        delay = delays.MULTIPLEXER if self._multipliers is None else delays.TO_SHARED_UNIT
        cycle = self._earliest(schedule, value.arguments, delay).cycle
        length = pool[0].occupancy(value)
        while not (free := [unit for unit in pool if _is_free(unit, cycle, length)]):
            cycle += 1
        unit = min(free, key=lambda each: _growth(each, value))
        unit.take(value, cycle)
        schedule.units[value], schedule.start[value] = unit, cycle
        depth = 0.0 if value.kind is Kind.MULTIPLY else 2 * delays.MULTIPLEXER
        schedule.ready[value] = Moment(cycle + unit.iterations(value) + 1, depth)

    def _place_output(self, schedule: Schedule) -> None:
        results = schedule.netlist.results
        schedule.output_cycle = self._earliest(schedule, results, delays.MULTIPLEXER).cycle

    def _earliest(self, schedule: Schedule, operands: tuple[Value, ...], delay: float) -> Moment:
        arrival = max((schedule.ready[operand] for operand in operands), default=Moment())
        fits = arrival.depth == 0 or delay == 0 or arrival.depth + delay <= self._logic_depth
        return arrival if fits else Moment(arrival.cycle + 1)

    def _delay(self, value: Value) -> float:
        if value not in self._delays:
            self._delays[value] = min(delays.delay_of(value), self._logic_depth)
        return self._delays[value]

    def _cycles_remaining(self, netlist: Netlist) -> dict[Value, float]:
        remaining = dict.fromkeys(netlist.owners, 0.0)
        for value in reversed(netlist.owners):
            if value.kind in _ITERATED or delays.needs_multiplier(value):
                remaining[value] += Unit(value.kind).iterations(value) + 1
            else:
                remaining[value] += self._delay(value) / self._logic_depth
            for argument in value.arguments:
                remaining[argument] = max(remaining[argument], remaining[value])
        return remaining


def signed_width(value: Value) -> int:
    return value.width + (not value.signed)


def _is_free(unit: Unit, cycle: int, length: int) -> bool:
    return unit.busy_cycles.isdisjoint(range(cycle, cycle + length))


def _growth(unit: Unit, value: Value) -> int:
    """How much larger a unit gets by taking on an operation."""
    if unit.kind is not Kind.MULTIPLY:
        return int(not unit.operations)
    return math.prod(unit.factor_bits_with(value)) - math.prod(unit.factor_bits)
