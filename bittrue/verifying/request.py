"""The options that decide a verification, and so the command that repeats it."""

import shlex
from dataclasses import KW_ONLY, dataclass, fields
from enum import StrEnum
from pathlib import Path
from typing import Any

from bittrue.mcu_options import Core, Count, mcu_arguments
from bittrue_support import InputError
from bittrue_support.errors import suggestion


class Subject(StrEnum):
    RTL = "rtl"
    MCU = "mcu"


@dataclass(frozen=True)
class Request:
    """Each field has the name of its option. Without a model, it is for all the built-in ones."""

    model: str
    _: KW_ONLY
    on: Subject = Subject.RTL
    steps: int | None = None
    seed: int = 0
    input: Path | None = None
    formats: Path | None = None
    set: list[str] | None = None
    param: list[str] | None = None
    multipliers: int | None = None
    logic_depth: float | None = None
    sim: str | None = None
    rtl: list[Path] | None = None
    top: str | None = None
    ports: Path | None = None
    coverage: bool | None = None
    core: Core | None = None
    port: str | None = None
    baud: int | None = None
    timeout: int | None = None
    image: Path | None = None
    count: Count | None = None

    def mcu_arguments(self) -> dict[str, Any]:
        options = self.core, self.port, self.baud, self.timeout, self.image, self.count
        return mcu_arguments(self.on is Subject.MCU, *options)

    @property
    def simulator(self) -> str:
        return self.sim or "verilator"

    @property
    def command(self) -> str:
        words = ["bittrue", "verify", self.model]
        for field in fields(self)[1:]:
            value = getattr(self, field.name)
            if isinstance(value, bool):
                words.append(f"--{'' if value else 'no-'}{field.name}")
            elif value is not None and value is not Subject.RTL:
                for item in value if isinstance(value, list) else [value]:
                    words += [_option(field.name), str(item)]
        return shlex.join(words)

    def check_usage(self) -> None:
        """Refuses an option that would have no effect."""
        self.mcu_arguments()
        rules = (
            (not self.model, "one MODEL, not --all", "input formats set param rtl port image"),
            (
                self.on is Subject.MCU,
                "--on rtl",
                "multipliers logic_depth sim rtl coverage",
            ),
            (not self.rtl, "--rtl", "top ports"),
            (bool(self.rtl), "the emitted RTL, not --rtl", "multipliers logic_depth"),
            (bool(self.coverage) and self.simulator != "verilator", "--sim verilator", "coverage"),
        )
        for is_broken, needed, options in rules:
            for option in options.split():
                if is_broken and getattr(self, option) is not None:
                    raise InputError(f"{_option(option)} goes with {needed}")
        if self.simulator != "verilator":
            from cocotb_tools.runner import SUPPORTED_RUNNERS

            if self.simulator not in SUPPORTED_RUNNERS:
                hint = suggestion(self.simulator, SUPPORTED_RUNNERS)
                raise InputError(f'cocotb has no simulator "{self.simulator}"; {hint}')


def _option(field: str) -> str:
    return f"--{field.replace('_', '-')}"
