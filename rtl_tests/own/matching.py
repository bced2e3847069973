"""Matches the ports that a module has with the pins and signals that a kernel needs."""

import re
from collections.abc import Mapping, Sequence

from bittrue_support.errors import listing, suggestion
from fixed_point import Design
from fixed_point.graph import Named, Port
from rtl_tests.bench.interface import Interface, ParameterBus, ParameterPort, Slot
from rtl_tests.module import PARAMETER_BUS, FoundPort
from rtl_tests.own.port_map import PortFile

_INWARD, _OUTWARD = r"(s_axis|s\d*_axis|s|in|input)", r"(m_axis|m\d*_axis|m|out|output)"
_USUAL_NAMES = {
    "clock": (True, r"(i_)?(a?clk|clock)(_i|_in)?"),
    "reset": (True, r"(i_)?n?_?[as]?(rst|reset)(_?[nb])?(_?i|_in)?"),
    "input_valid": (True, rf"({_INWARD}|i)_t?valid(_i)?|valid(_i|_in)?"),
    "input_ready": (False, rf"{_INWARD}_t?ready(_o)?|ready(_o|_out)|o_ready"),
    "output_valid": (False, rf"({_OUTWARD}|o)_t?valid(_o)?|valid(_o|_out)"),
    "output_ready": (True, rf"{_OUTWARD}_t?ready(_i)?|ready(_i|_in)|i_ready"),
}
_ANY_VALID = r"(.+_)?(t?valid|vld|dv)(_[io]|_in|_out)?"
_ACTIVE_LOW = re.compile(r"(i_)?n.*|.*(rst|reset|_)[nb](_?i|_in)?", re.IGNORECASE)
_AFFIX = re.compile(r"^(i|in|o|out)_|_(i|in|o|out)$")
_PLACE = re.compile(r"\s*([^\s\[]+)\s*(?:\[\s*(\d{1,9})\s*(?::\s*(\d{1,9})\s*)?\])?\s*")
_MOST_CODE_BITS = 64


class Matcher:
    """`assumptions` says what was settled by a name and not by the port map."""

    def __init__(
        self, design: Design, top: str, ports: Mapping[str, FoundPort], file: PortFile
    ) -> None:
        self._design, self._top, self._ports, self._file = design, top, ports, file
        self._map = file.entries
        self._used_bits: dict[str, int] = {}
        self.assumptions: list[str] = []

    def interface(self) -> Interface:
        entries, graph = self._map, self._design.graph
        for port, value in entries.constants.items():
            width = self._claim(port, ("constants", port), is_input=True)
            if not -(1 << width - 1) <= value < 1 << width:
                raise self._file.error(("constants", port), f"{value} does not fit {port}")
        pins = {role: self._pin(role) for role in _USUAL_NAMES}
        clock = pins.pop("clock")
        if clock is None:
            advice = self._file.advice("clock: PORT") + ", or give --top for another module"
            raise self._file.error(("clock",), f"{self._top} has no clock that is known; {advice}")
        inputs = self._stream("inputs", graph.input_ports, _INWARD)
        outputs = self._stream("outputs", graph.output_ports, _OUTWARD)
        own_ports = self._slots("parameters", graph.parameter_ports)
        interface = Interface(
            clock,
            inputs,
            outputs,
            falling_edge=entries.clock_edge == "falling",
            reset=pins["reset"],
            reset_active_low=self._reset_is_active_low(pins["reset"]),
            reset_cycles=entries.reset_cycles,
            input_valid=pins["input_valid"],
            input_ready=pins["input_ready"],
            output_valid=pins["output_valid"],
            output_ready=pins["output_ready"],
            latency_cycles=entries.latency_cycles,
            cycles_per_step=entries.cycles_per_step,
            timeout_cycles=entries.timeout_cycles
            + (entries.latency_cycles or 0)
            + (entries.cycles_per_step or 0),
            parameter_bus=None if own_ports else self._parameter_bus(),
            parameter_ports={
                index: ParameterPort(own_ports[named], self._design.codes_of(named)[0])
                for index, named in enumerate(graph.parameters)
                if named in own_ports
            },
            constants=entries.constants,
        )
        self._check_whole(interface)
        return interface

    def _check_whole(self, interface: Interface) -> None:
        for name, port in self._ports.items():
            if port.is_input and name not in self._used_bits:
                advice = self._file.advice(f"constants: {{{name}: 0}}")
                cause = (
                    f'nothing drives the input "{name}" of {self._top}; give it a role, or {advice}'
                )
                raise self._file.error((), cause)
        if interface.output_valid is None and interface.latency_cycles is None:
            advice = self._file.advice("latency_cycles: N")
            cause = (
                f'{self._top} has no output valid that is known; {advice}, or "output_valid: PORT"'
            )
            raise self._file.error((), cause)
        for side in ("input", "output"):
            if getattr(interface, f"{side}_ready") and not getattr(interface, f"{side}_valid"):
                advice = self._file.advice(f"{side}_valid: PORT")
                raise self._file.error((f"{side}_ready",), f"a ready needs its valid; {advice}")
        parameters = enumerate(self._design.graph.parameters)
        if built_in := [
            named.name for index, named in parameters if not interface.can_write(index)
        ]:
            self.assumptions.append(f"no port, so built in: {listing(built_in)}")

    def _pin(self, role: str) -> str | None:
        is_input, usual = _USUAL_NAMES[role]
        name: str | None = getattr(self._map, role)
        if role not in self._map.model_fields_set:
            name = self._only_match(usual, (role,), is_input=is_input)
            if name is None and role.endswith("_valid"):
                name = self._lone_valid(is_input=is_input)
            self.assumptions += [f"{role}: {name}"] if name else []
        if name is not None and (width := self._claim(name, (role,), is_input=is_input)) != 1:
            raise self._file.error((role,), f'"{name}" has {width} bits, and a {role} has one')
        return name

    def _lone_valid(self, *, is_input: bool) -> str | None:
        """A pin like `din_valid`, if it is the only one on its side and is no kernel's signal."""
        graph = self._design.graph
        signals = (*graph.inputs, *graph.outputs, *graph.parameters)
        taken = {PARAMETER_BUS.valid, *(named.name.casefold() for named in signals)}
        names = [
            name
            for name in self._matches(_ANY_VALID, is_input=is_input)
            if self._ports[name] == FoundPort(1, is_input)
            and not {name.casefold(), _AFFIX.sub("", name.casefold())} & taken
        ]
        return names[0] if len(names) == 1 else None

    def _reset_is_active_low(self, reset: str | None) -> bool:
        if reset is None or self._map.reset_active:
            return self._map.reset_active == "low"
        is_low = bool(_ACTIVE_LOW.fullmatch(reset))
        self.assumptions.append(f"reset_active: {'low' if is_low else 'high'}")
        return is_low

    def _parameter_bus(self) -> ParameterBus | None:
        names = vars(PARAMETER_BUS).values()
        if not all(name in self._ports and name not in self._used_bits for name in names):
            return None
        for name in names:
            self._claim(name, (), is_input=name != PARAMETER_BUS.ready)
        return PARAMETER_BUS

    def _stream(self, key: str, ports: Sequence[Port], side: str) -> tuple[Slot, ...]:
        signals = [named for port in ports for named in port.elements]
        slots = self._slots(key, ports)
        data = rf"{side}_t?data(_[io])?"
        if not slots and (tdata := self._only_match(data, (key,), is_input=key == "inputs")):
            slots = self._packed(signals, tdata, (key,), extends=False)
        for named in signals:
            if named not in slots:
                free = self._free_ports(is_input=key == "inputs")
                raise self._file.error(
                    (key,),
                    f'{self._top} has no port for the {key[:-1]} "{named.name}" (ports left: '
                    f"{listing(free) or 'none'}); "
                    + self._file.advice(f"{key}: {{{named.name}: PORT}}"),
                )
        return tuple(slots[named] for named in signals)

    def _slots(self, key: str, ports: Sequence[Port]) -> dict[Named, Slot]:
        """An array goes to one port under its own name, or element by element under theirs."""
        groups: dict[str, Sequence[Named]] = {
            named.name: (named,) for port in ports for named in port.elements
        }
        groups |= {port.name: port.elements for port in ports}
        slots: dict[Named, Slot] = {}
        for name, place in getattr(self._map, key).items():
            if name not in groups:
                cause = (
                    f'{self._design.name} has no {key[:-1]} "{name}"; {suggestion(name, groups)}'
                )
                raise self._file.error((key, name), cause)
            slots |= self._packed(groups[name], place, (key, name))
        affix = "(o|out)" if key == "outputs" else "(i|in)"
        for name, signals in groups.items():
            usual = rf"{name}|{affix}_{name}|{name}_{affix}"
            if not any(named in slots for named in signals) and (
                port := self._only_match(usual, (key, name), is_input=key != "outputs")
            ):
                slots |= self._packed(signals, port, (key, name))
        return slots

    def _packed(
        self, signals: Sequence[Named], place: str, keys: tuple[str, ...], *, extends: bool = True
    ) -> dict[Named, Slot]:
        """The first signal is in the low bits. A lone one in a wider port is extended."""
        match = _PLACE.fullmatch(place)
        if match is None:
            raise self._file.error(keys, f'"{place}" is not like "data" or "data[15:0]"')
        port, bits = match[1], None
        if match[2]:
            bits = range(int(match[3] or match[2]), int(match[2]) + 1)
        width = self._claim(port, keys, is_input=keys[0] != "outputs", bits=bits)
        formats = [self._design.format_of(named) for named in signals]
        widths = strides = [fmt.width for fmt in formats]
        on_bytes = [-(-each // 8) * 8 for each in widths]
        if len(signals) == 1 and width > widths[0]:
            widths = [width] if extends and width <= _MOST_CODE_BITS else widths
        elif width == sum(on_bytes) != sum(widths):
            strides = on_bytes
        elif width != sum(widths):
            names = listing(
                f"{named.name} ({fmt})" for named, fmt in zip(signals, formats, strict=True)
            )
            cause = f'"{place}" has {width} bits, and {sum(widths)} are needed for {names}'
            raise self._file.error(keys, cause)
        slots, offset = {}, bits.start if bits else 0
        for named, fmt, own_width, stride in zip(signals, formats, widths, strides, strict=True):
            slots[named] = Slot(named.name, port, offset, own_width, fmt.signed)
            if not extends:
                self.assumptions.append(f"{named.name}: {port}[{offset + own_width - 1}:{offset}]")
            offset += stride
        return slots

    def _claim(
        self, name: str, keys: tuple[str, ...], *, is_input: bool, bits: range | None = None
    ) -> int:
        """Marks bits of a port as used, and returns how many they are."""
        port = self._ports.get(name)
        if port is None:
            advice = suggestion(name, self._free_ports(is_input=is_input))
            raise self._file.error(keys, f'{self._top} has no port "{name}"; {advice}')
        if port.is_input not in (None, is_input):
            wanted, found = ("input", "output") if is_input else ("output", "input")
            raise self._file.error(keys, f'"{name}" is an {found}, and an {wanted} is needed')
        if port.width == 0:
            raise self._file.error(keys, f'"{name}" is not a packed vector; wrap the module')
        bits = range(port.width) if bits is None else bits
        if not bits or bits.stop > port.width:
            raise self._file.error(keys, f'"{name}" has the bits [{port.width - 1}:0]')
        mask = (1 << len(bits)) - 1 << bits.start
        if is_input and self._used_bits.get(name, 0) & mask:
            raise self._file.error(keys, f'the same bits of "{name}" are driven twice')
        self._used_bits[name] = self._used_bits.get(name, 0) | mask
        return len(bits)

    def _free_ports(self, *, is_input: bool) -> list[str]:
        return [
            name
            for name, port in self._ports.items()
            if name not in self._used_bits and port.is_input in (None, is_input)
        ]

    def _matches(self, pattern: str, *, is_input: bool) -> list[str]:
        entries = self._map
        places = (*entries.inputs.values(), *entries.outputs.values(), *entries.parameters.values())
        spoken_for = {getattr(entries, role) for role in _USUAL_NAMES}
        spoken_for |= {place.partition("[")[0].strip() for place in places}
        free = (name for name in self._free_ports(is_input=is_input) if name not in spoken_for)
        return [name for name in free if re.fullmatch(pattern, name, re.IGNORECASE)]

    def _only_match(self, pattern: str, keys: tuple[str, ...], *, is_input: bool) -> str | None:
        names = self._matches(pattern, is_input=is_input)
        if len(names) > 1:
            advice = self._file.advice(f"{keys[-1]}: PORT")
            raise self._file.error((), f"{keys[-1]} could be any of {listing(names)}; {advice}")
        return next(iter(names), None)
