"""Finding compilers, and running outside programs."""

import importlib.util
import os
import shlex
import shutil
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from bittrue_support.cache import cache_folder
from bittrue_support.errors import ToolError

_LINES_SHOWN = 15


@dataclass(frozen=True)
class Compiler:
    command: tuple[str, ...]
    is_zig: bool = False

    @cached_property
    def identity(self) -> str:
        """Changes when the program does, without the cost of running it. For cache keys."""
        program = Path(self.command[0]).resolve()
        status = program.stat()
        return f"{program} {self.command[1:]} {status.st_size} {status.st_mtime_ns}"


def package_folder(name: str) -> Path | None:
    """Where a Python package is installed, without importing it."""
    spec = importlib.util.find_spec(name)
    folders = list(spec.submodule_search_locations or []) if spec else []
    return Path(folders[0]) if folders else None


def zig(subcommand: str) -> Compiler:
    """`zig cc`, `zig c++` or `zig ar`, from the ziglang wheel."""
    folder = package_folder("ziglang")
    program = shutil.which("zig", path=folder) if folder else None
    if program is None:
        raise ToolError("the Zig compiler is missing; install it with: pip install ziglang")
    return Compiler((program, subcommand), is_zig=True)


def c_compiler() -> Compiler:
    """`$CC`, else the system's compiler, else Zig's."""
    return _compiler("CC", ("cc", "gcc", "clang")) or zig("cc")


def cpp_compiler() -> Compiler:
    """`$CXX`, else the system's compiler, else Zig's."""
    return _compiler("CXX", ("c++", "g++", "clang++")) or zig("c++")


def tool_environment(extra: Mapping[str, str] | None = None) -> dict[str, str]:
    """This process's environment, with Zig's caches inside ours."""
    zig_cache = str(cache_folder() / "zig")
    defaults = {"ZIG_GLOBAL_CACHE_DIR": zig_cache, "ZIG_LOCAL_CACHE_DIR": zig_cache}
    return defaults | dict(os.environ) | dict(extra or {})


def run_tool(
    command: Sequence[str | Path],
    folder: Path,
    purpose: str,
    *,
    environment: Mapping[str, str] | None = None,
    timeout_s: float | None = None,
) -> str:
    """Runs a program in `folder` and returns all it printed. `purpose` is like "compiling soc"."""
    name = Path(command[0]).name
    try:
        finished = subprocess.run(
            command,
            cwd=folder,
            env=tool_environment(environment),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            timeout=timeout_s,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise ToolError(f"{purpose} failed: {name} took more than {timeout_s:g} s") from None
    except OSError as error:
        raise ToolError(f"{purpose} failed: cannot run {name}: {error.strerror}") from error
    if finished.returncode:
        lines = finished.stdout.splitlines()
        first = next((at for at, line in enumerate(lines) if "error" in line.lower()), None)
        shown = lines[-_LINES_SHOWN:] if first is None else lines[first : first + _LINES_SHOWN]
        raise ToolError(
            "\n".join([f"{purpose} failed: {name} exited with {finished.returncode}", *shown])
        )
    return finished.stdout


def _compiler(variable: str, names: Sequence[str]) -> Compiler | None:
    if words := shlex.split(os.environ.get(variable, "")):
        if program := shutil.which(words[0]):
            return Compiler((program, *words[1:]))
        raise ToolError(f'{variable} names the compiler "{words[0]}", which is not on PATH')
    program = next(filter(None, map(shutil.which, names)), None)
    return Compiler((program,)) if program else None
