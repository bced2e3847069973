"""Compiling C into a cached shared library, and calling it with arrays."""

import ctypes
import platform
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bittrue_support import ToolError
from bittrue_support.cache import cached_build
from bittrue_support.progress import announce
from bittrue_support.tools import c_compiler, run_tool

_SLOW_TO_COMPILE_BYTES = 100_000
# Loops over a block's instances are short, and wider vectors leave more of them to scalar code.
_NATIVE = ["-march=native", "-mprefer-vector-width=256"]


class Library:
    """`files` must include `harness.c`, which is the one compiled."""

    def __init__(self, name: str, files: Mapping[str, str], optimisation: str) -> None:
        compiler = c_compiler()
        # Without contraction, float gives the same doubles with and without fused multiply-add.
        flags = [
            "-std=c99",
            optimisation,
            "-ffp-contract=off",
            "-fno-math-errno",
            "-shared",
            "-fPIC",
            "-w",
        ]
        flags += ["-fvisibility=hidden", *(_NATIVE if _processor() else [])]

        def build(folder: Path) -> None:
            if sum(map(len, files.values())) > _SLOW_TO_COMPILE_BYTES:
                announce(f"Compiling {name}")
            for file_name, text in files.items():
                (folder / file_name).write_text(text, encoding="utf-8")
            command = [*compiler.command, *flags, "harness.c", "-o", "kernel.so", "-lm"]
            run_tool(command, folder, f"compiling {name}")

        key = [compiler.identity, _processor(), *flags, *files, *files.values()]
        path = cached_build("native", key, build) / "kernel.so"
        try:
            self._library = ctypes.CDLL(str(path))
        except OSError as error:
            raise ToolError(f"cannot load {error}; delete {path.parent} to rebuild it") from error

    def call(self, function: str, *arguments: NDArray[Any] | int | None) -> int:
        """Arrays go as pointers, None as a null pointer, and integers as int64_t."""
        return int(getattr(self._library, function)(*map(_c_argument, arguments)))


EXPORTED = '__attribute__((visibility("default")))'


def _c_argument(argument: NDArray[Any] | int | None) -> ctypes.c_int64 | ctypes.c_void_p:
    if isinstance(argument, np.ndarray):
        assert argument.flags.c_contiguous
        return ctypes.c_void_p(argument.ctypes.data)
    return ctypes.c_void_p() if argument is None else ctypes.c_int64(argument)


@cache
def _processor() -> str:
    """Its features, so that machines sharing a cache never share a build. Empty if unknown."""
    cpuinfo = Path("/proc/cpuinfo")
    if platform.machine() != "x86_64" or not cpuinfo.exists():
        return ""
    with cpuinfo.open(encoding="ascii", errors="replace") as lines:
        return next((line for line in lines if line.startswith("flags")), "")
