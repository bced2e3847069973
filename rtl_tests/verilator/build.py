"""Compiles a Verilated model once, and links it to the loop and to cocotb.

Verilator's makefile refuses spaces in paths and compiles the runtime anew for every design, so
the compiler is called directly and the runtime is cached.
"""

import os
import shutil
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from bittrue_support import ToolError
from bittrue_support.cache import cached_build
from bittrue_support.progress import announce, progress
from bittrue_support.tools import Compiler, cpp_compiler, package_folder, run_tool
from rtl_tests.bench.plan import Sources
from rtl_tests.verilator.program import find_verilator

_CPP = Path(__file__).parent / "cpp"
_FLAGS = ("-std=c++17", "-w", "-g0", "-fno-sanitize=all")
_VERILATE = (
    *("--cc", "--vpi", "--prefix", "Vmodel", "--x-assign", "unique", "--x-initial", "unique"),
    *("-Wno-fatal", "-Wno-lint", "-Wno-style"),
    "-fno-const-bit-op-tree",  # In 5.048 it miscompiles tests of the top bit of a wide sum.
    # Optimisers take more than linear time in the length of a function.
    *("--output-split", "20000", "--output-split-cfuncs", "1000"),
)
_UNIT_BYTES = 1_500_000
"""Each unit costs over a second for the headers, so small files are compiled together."""
_MOST_OPTIMISED_BYTES = 1_000_000


@dataclass(frozen=True)
class Build:
    """A compiled model. Its programs are linked when first asked for."""

    folder: Path

    def loop_program(self) -> Path:
        return self._linked("loop", [], [])

    def cocotb_program(self) -> Path:
        cocotb = package_folder("cocotb")
        if cocotb is None:
            raise ToolError("cocotb is missing; install it with: pip install cocotb")
        libraries = cocotb / "libs"
        options = [f"-L{libraries}", f"-Wl,-rpath,{libraries}", "-lcocotbvpi_verilator"]
        main = cocotb / "share" / "lib" / "verilator" / "verilator.cpp"
        return self._linked(
            "cocotb", [find_verilator().include / "verilated_vpi.cpp", main], options
        )

    def _linked(self, name: str, mains: Sequence[Path], options: Sequence[str]) -> Path:
        compiler = cpp_compiler()
        driver = _driver(mains) if mains else _driver([_CPP / "loop.cpp"])
        objects = [*_objects(self.folder), *_objects(driver), *_objects(_runtime())]

        def link(folder: Path) -> None:
            command = [
                *compiler.command,
                *map(str, objects),
                *options,
                "-pthread",
                "-s",
                "-o",
                name,
            ]
            run_tool(command, folder, "linking the simulator")

        return cached_build("simulator", [*map(str, objects), *options], link) / name


def build_model(
    sources: Sources, *, only_ports: Iterable[str] | None = None, coverage: bool = False
) -> Build:
    """With `only_ports` the model is lean. Otherwise every wire can be probed and recorded."""
    verilator, compiler = find_verilator(), cpp_compiler()
    options = [*_VERILATE, *(["--coverage-line", "--coverage-toggle"] if coverage else [])]
    visible = "`verilator_config\n"
    if only_ports is None:
        options += ["--public-flat-rw", "--trace"]
    else:
        visible += "".join(
            f'public_flat_rw -module "{sources.top}" -var "{port}"\n' for port in sorted(only_ports)
        )

    def build(folder: Path) -> None:
        (folder / "visible.vlt").write_text(visible, encoding="utf-8")
        generated = folder / "generated"
        verilator.run(sources, [*options, "-Mdir", generated, folder / "visible.vlt"])
        flags = [f"-I{generated}", f"-DVM_TRACE={int(only_ports is None)}"]
        _compile(compiler, folder, _units(generated), flags, f"building the RTL of {sources.top}")
        shutil.rmtree(generated)

    # The preprocessed text holds whatever the sources include, and the paths that coverage names.
    text = verilator.run(sources, ["-E"])
    key = [text, sources.top, repr(sources.module_parameters), visible, *options]
    return Build(cached_build("verilated", [*key, *_tool_key(_CPP / "model.cpp")], build))


def _units(generated: Path) -> list[tuple[str, list[Path]]]:
    """Groups of files, each with its optimisation level."""
    files = sorted(generated.glob("*.cpp"))
    hot = [file for file in files if not any(part in file.name for part in ("__Slow", "__Trace"))]
    cold = [*(file for file in files if file not in hot), _CPP / "model.cpp"]
    if _size(hot) > _MOST_OPTIMISED_BYTES:
        return [("-O0", unit) for unit in _grouped(hot + cold)]
    if _size(cold) < _UNIT_BYTES // 20:
        return [("-O1", hot + cold)]
    return [("-O1", hot), *(("-O0", unit) for unit in _grouped(cold))]


def _grouped(files: Sequence[Path]) -> list[list[Path]]:
    units: list[list[Path]] = [[]]
    for file in files:
        if _size(units[-1]) > _UNIT_BYTES:
            units.append([])
        units[-1].append(file)
    return units


def _runtime() -> Path:
    include, compiler = find_verilator().include, cpp_compiler()
    parts = [include / f"verilated{part}.cpp" for part in ("_threads", "_dpi", "_cov", "_vcd_c")]

    def build(folder: Path) -> None:
        announce("compiling Verilator's runtime, which is needed only once")
        units = [("-O1", [include / "verilated.cpp"]), ("-O0", parts)]
        _compile(compiler, folder, units, [], "compiling Verilator's runtime")

    return cached_build("verilator-runtime", _tool_key(), build)


def _driver(files: Sequence[Path]) -> Path:
    """The objects of a main program, which knows a model only as `Vtop`."""
    compiler = cpp_compiler()
    units = [("-O2" if file.parent == _CPP else "-O0", [file]) for file in files]
    flags = ["-DVM_TRACE=1", "-DVM_COVERAGE=1"]
    return cached_build(
        "verilator-runtime",
        _tool_key(*files),
        lambda folder: _compile(compiler, folder, units, flags, "compiling the simulator"),
    )


def _compile(
    compiler: Compiler,
    folder: Path,
    units: Sequence[tuple[str, Sequence[Path]]],
    flags: Sequence[str],
    purpose: str,
) -> None:
    include = find_verilator().include
    headers = [f"-I{each}" for each in (_CPP, include, include / "vltstd")]

    def compile_unit(index: int) -> None:
        level, files = units[index]
        text = "".join(f'#include "{file}"\n' for file in files)
        (folder / f"unit_{index}.cpp").write_text(text, encoding="utf-8")
        source = ["-c", f"unit_{index}.cpp", "-o", f"unit_{index}.o"]
        run_tool([*compiler.command, *_FLAGS, level, *flags, *headers, *source], folder, purpose)

    with progress(purpose, len(units)) as advance, ThreadPoolExecutor(os.cpu_count()) as pool:
        for _ in pool.map(compile_unit, range(len(units))):
            advance(1)


def _tool_key(*files: Path) -> list[str | bytes]:
    contents = (file.read_bytes() for file in (_CPP / "Vtop.h", *files))
    return [find_verilator().identity, cpp_compiler().identity, *_FLAGS, *contents]


def _objects(folder: Path) -> list[Path]:
    return sorted(folder.glob("*.o"))


def _size(files: Iterable[Path]) -> int:
    return sum(file.stat().st_size for file in files)
