"""Which tools this machine has, and how to get the others."""

import platform
import shutil
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from importlib import metadata
from pathlib import Path

from bittrue_support import ToolError
from bittrue_support.cache import cache_folder
from bittrue_support.tools import Compiler, c_compiler, cpp_compiler, run_tool, zig
from rtl_tests.synthesis.programs import find_program
from rtl_tests.verilator.program import find_verilator

_TIMEOUT_S = 60


@dataclass(frozen=True)
class Tool:
    name: str
    needed_for: str
    required: bool
    found: bool
    detail: str
    """What was found, or how to get it."""


def survey() -> Iterator[Tool]:
    required: list[tuple[str, str, Callable[[], str]]] = [
        ("Python", "everything", platform.python_version),
        ("Build cache", "everything", _cache),
        ("C compiler", "float and fixed", lambda: _compiler(c_compiler())),
        ("C++ compiler", "RTL simulation", lambda: _compiler(cpp_compiler())),
        ("Verilator", "RTL simulation", _verilator),
        ("cocotb", "verify", partial(_package, "cocotb")),
        ("Zig", "firmware builds", lambda: _compiler(zig("cc"))),
        ("Unicorn", "--on mcu", partial(_package, "unicorn")),
    ]
    optional: list[tuple[str, str, Callable[[], str]]] = [
        ("Icarus", "verify --sim icarus", partial(_program, "iverilog", "iverilog")),
        ("QEMU", "a second emulator", partial(_program, "qemu-system-arm", "qemu-system-arm")),
        *(
            (name, "synth", partial(_synthesis_program, name))
            for name in ("yosys", "nextpnr-ecp5", "nextpnr-ice40")
        ),
        ("Dask", "sweep --scheduler", partial(_package, "distributed", "dask")),
        ("PyVISA", "USB and GPIB instruments", partial(_package, "pyvisa", "visa")),
    ]
    for group in (required, optional):
        for name, needed_for, look in group:
            try:
                yield Tool(name, needed_for, group is required, True, look())
            except ToolError as error:
                yield Tool(name, needed_for, group is required, False, str(error))


def _cache() -> str:
    try:
        cache_folder().mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=cache_folder()).close()
    except OSError as error:
        hint = "set BITTRUE_CACHE to another folder"
        raise ToolError(f"cannot write in {cache_folder()}: {error.strerror}; {hint}") from error
    return str(cache_folder())


def _compiler(compiler: Compiler) -> str:
    command = [*compiler.command, "--version"]
    banner = run_tool(command, Path(), "asking for its version", timeout_s=_TIMEOUT_S)
    return banner.partition("\n")[0].partition(" (http")[0] + (" (in Zig)" * compiler.is_zig)


def _verilator() -> str:
    return find_verilator().version


def _synthesis_program(name: str) -> str:
    return find_program(name).identity.partition(" ()")[0]


def _package(name: str, extra: str | None = None) -> str:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        wanted = f"'.[{extra}]' in bittrue's folder" if extra else name
        raise ToolError(f"pip install {wanted}") from None


def _program(name: str, debian_package: str) -> str:
    if path := shutil.which(name):
        return path
    raise ToolError(f"install it with your package manager, as in: apt install {debian_package}")
