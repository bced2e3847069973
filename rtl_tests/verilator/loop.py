"""Runs bulk vectors through a Verilated model, in a process of its own.

A process can be stopped when the RTL hangs, and cannot take Python with it when the RTL aborts.
"""

import os
import re
import select
import subprocess
import tempfile
import weakref
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from enum import IntEnum
from pathlib import Path
from typing import IO, NamedTuple, Self

import numpy as np

from bittrue_support import InputError
from fixed_point.formats.format import Codes
from rtl_tests.bench.interface import Interface, Slot
from rtl_tests.module import FoundPort, Probe, RtlFault, stuck_after_s

_LOG_BYTES_SHOWN = 600
_LOG_BYTES_AT_START = 65536
_UNREAD_MEMORY = re.compile(r"%Warning: (.+?):\d+: \$readmem file not found")


class _Reply(IntEnum):
    """As in loop.cpp."""

    DONE = 0
    OUTPUTS = 1
    PROBES = 2
    TEXT = 3
    NO_INPUT_READY = 4
    NO_OUTPUT = 5
    NO_WRITE_READY = 6
    UNASKED = 7


class Block(NamedTuple):
    """The next rows of outputs, or of the probed wires."""

    is_probes: bool
    codes: Codes


class Loop:
    """Registers start at random values, so that a missing reset shows."""

    def __init__(
        self,
        program: Path,
        *,
        seed: int = 0,
        waves: Path | None = None,
        coverage: Path | None = None,
    ) -> None:
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        randomness = ["+verilator+rand+reset+2", f"+verilator+seed+{seed % (2**31 - 1) + 1}"]
        self._process = subprocess.Popen(
            [program, waves or "", coverage or "", *randomness],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            bufsize=0,
        )
        self._finalizer = weakref.finalize(self, _end, self._process, self._log)
        self._probe_count = 0
        self._is_idle = True

    def ports(self) -> dict[str, FoundPort]:
        text = "".join(bytes(values.tolist()).decode() for _, values in self._request("ports"))
        lines = map(str.split, text.splitlines())
        return {name: FoundPort(int(width), way == "in") for name, way, width in lines}

    def connect(self, interface: Interface, probes: Sequence[Probe] = (), top: str = "") -> None:
        """Says how the module is driven. `probes` are wires below the module `top`."""
        self._interface, self._probe_count = interface, len(probes)
        pins = {
            role: getattr(interface, role)
            for role in ("clock", "input_valid", "input_ready", "output_valid")
        }
        if bus := interface.parameter_bus:
            pins |= {"parameter_valid": bus.valid, "parameter_ready": bus.ready}
        self._widths = {name: port.width for name, port in self.ports().items()}
        low = [interface.input_valid, bus.valid if bus else None]
        levels = [*((port, 0) for port in low), (interface.output_ready, 1)]
        levels += [(interface.clock, interface.falling_edge), *interface.constants.items()]
        self._do(
            *(f"pin {role} TOP {port} 0 1 0" for role, port in pins.items() if port),
            *(self._set_port(slot.port, 0) for slot in interface.inputs),
            *(self._set_port(port, level) for port, level in levels if port),
            *self._set_default_parameters(),
            *(f"input {_bits(slot)}" for slot in interface.inputs),
            *(f"output {_bits(slot)}" for slot in interface.outputs),
            *(f"probe {probe.cycle} {_bits(probe.slot, top)}" for probe in probes),
            f"latency {interface.latency_cycles or 0} spacing {interface.input_spacing_cycles}",
            f"timeout {interface.timeout_cycles} invert {int(interface.falling_edge)}",
        )

    def record_from(self, step: int) -> None:
        """Leaves the steps before this one out of the waveform."""
        self._do(f"record {max(step, 0)}")

    def reset(self, parameters: Mapping[int, int] | None = None) -> None:
        interface = self._interface
        assert interface.reset is not None
        early = {} if interface.parameter_bus else parameters or {}
        self._do(
            *self._set_default_parameters(),
            *self._set_parameter_ports(early),
            self._set_port(interface.reset, not interface.reset_active_low),
            f"wait {interface.reset_cycles}",
            self._set_port(interface.reset, interface.reset_active_low),
        )
        if interface.parameter_bus:
            self.set_parameters(parameters or {})

    def set_parameters(self, codes: Mapping[int, int]) -> None:
        interface = self._interface
        if bus := interface.parameter_bus:
            self._do(
                *(
                    f"{self._set_port(bus.address, index)} {self._set_port(bus.data, code)} write"
                    for index, code in codes.items()
                )
            )
        elif codes:
            pause = "" if interface.free_running else f"wait {interface.settling_cycles}"
            self._do(pause, *self._set_parameter_ports(codes), pause)

    def blocks(self, inputs: Codes) -> Iterator[Block]:
        """The results as they come. Empty blocks show that a slow model is still at work."""
        payload = np.ascontiguousarray(inputs, np.int64).reshape(-1).view(np.uint8).data
        for kind, values in self._request(f"run {len(inputs)} ", payload):
            self._check_memories()
            is_probes = kind is _Reply.PROBES
            columns = self._probe_count if is_probes else len(self._interface.outputs)
            yield Block(is_probes, values.reshape(-1, columns))

    def close(self) -> None:
        """Lets the simulator finish its waveform and coverage, unless it is in mid-run."""
        if self._is_idle and self._process.stdin:
            with suppress(OSError, subprocess.TimeoutExpired):
                self._process.stdin.close()
                self._process.wait(stuck_after_s())
        self._finalizer()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _check_memories(self) -> None:
        """Verilator only warns of a missing ROM image, and the outputs would then mislead."""
        start = os.pread(self._log.fileno(), _LOG_BYTES_AT_START, 0).decode(errors="replace")
        if found := _UNREAD_MEMORY.search(start):
            cause = "$readmem cannot find this file; its path counts from the working folder"
            raise InputError.at(found[1], None, cause)

    def _set_port(self, port: str, value: int) -> str:
        width = self._widths[port]
        pieces = (Slot(port, port, at, min(width - at, 64), False) for at in range(0, width, 64))
        return " ".join(_set(piece, value >> piece.offset) for piece in pieces)

    def _set_parameter_ports(self, codes: Mapping[int, int]) -> list[str]:
        ports = self._interface.parameter_ports
        return [_set(ports[index].slot, code) for index, code in codes.items()]

    def _set_default_parameters(self) -> list[str]:
        ports = self._interface.parameter_ports.values()
        return [_set(port.slot, port.default_code) for port in ports]

    def _do(self, *requests: str) -> None:
        for _ in self._request(" ".join(requests)):
            pass

    def _request(
        self, text: str, payload: bytes | memoryview = b""
    ) -> Iterator[tuple[_Reply, Codes]]:
        if not (self._is_idle and self._finalizer.alive):
            raise RtlFault("the simulator has stopped")
        self._is_idle = False
        assert self._process.stdin
        with suppress(BrokenPipeError):  # Reading then finds out why.
            for part in (text.encode(), payload, b" sync\n"):
                unsent = memoryview(part)
                while unsent:
                    unsent = unsent[self._process.stdin.write(unsent) :]
        fault = None
        while (header := self._read(2))[0] != _Reply.DONE:
            kind, values = _Reply(header[0]), self._read(header[1])
            if kind <= _Reply.TEXT:
                yield kind, values
            else:
                fault = fault or RtlFault(self._cause(kind))
        self._is_idle = True
        if fault:
            raise fault

    def _cause(self, kind: _Reply) -> str:
        interface = self._interface
        if kind is _Reply.UNASKED:
            return f"{interface.output_valid} is high, and no step is in flight"
        awaited = {
            _Reply.NO_INPUT_READY: interface.input_ready,
            _Reply.NO_OUTPUT: interface.output_valid,
            _Reply.NO_WRITE_READY: interface.parameter_bus and interface.parameter_bus.ready,
        }
        return interface.silence(str(awaited[kind]))

    def _read(self, count: int) -> Codes:
        values = np.empty(count, np.int64)
        unread = values.view(np.uint8).data
        assert self._process.stdout
        replies = select.poll()
        replies.register(self._process.stdout, select.POLLIN)
        while unread:
            if not replies.poll(stuck_after_s() * 1000):
                raise RtlFault.stuck()
            size = os.readv(self._process.stdout.fileno(), [unread])
            if size == 0:
                raise RtlFault(f"the simulation stopped: {self._last_words()}")
            unread = unread[size:]
        return values

    def _last_words(self) -> str:
        status = self._process.wait()
        self._log.seek(max(self._log.seek(0, os.SEEK_END) - _LOG_BYTES_SHOWN, 0))
        lines = self._log.read().decode(errors="replace").splitlines()
        errors = [line for line in lines if "%Error" in line or "%Fatal" in line]
        return "; ".join(errors[:1] or lines[-2:]) or f"exit status {status}"


def _end(process: "subprocess.Popen[bytes]", log: IO[bytes]) -> None:
    with process, log:
        process.kill()


def _bits(slot: Slot, scope: str = "TOP") -> str:
    *inner, wire = slot.port.split(".")
    return f"{'.'.join([scope, *inner])} {wire} {slot.offset} {slot.width} {int(slot.signed)}"


def _set(slot: Slot, code: int) -> str:
    return f"set {_bits(slot)} {slot.bits(code)}"
