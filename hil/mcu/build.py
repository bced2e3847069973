"""Compiling a firmware project, by the same steps as its Makefile."""

from collections.abc import Mapping
from pathlib import Path

from bittrue_support import InputError
from bittrue_support.cache import cached_build
from bittrue_support.errors import suggestion
from bittrue_support.progress import announce
from bittrue_support.tools import run_tool, zig
from hil.mcu.project import COMPILER_FLAGS, LINKER_FLAGS

CORES = ("m4", "m0plus")
DEFAULT_BOARD = "mps2-an386"


def check_core(core: str) -> None:
    if core not in CORES:
        raise InputError(f'"{core}" is not a core; {suggestion(core, CORES)}')


def build_firmware(project: Mapping[str, str], core: str, board: str = DEFAULT_BOARD) -> Path:
    """The ELF file, from the cache if it was built before."""
    check_core(core)
    compiler = zig("cc")
    command = [*compiler.command, "-target", "thumb-freestanding-eabi", f"-mcpu=cortex_{core}"]
    command += COMPILER_FLAGS
    linker_script = project[f"boards/{board}/memory.ld"] + project["src/sections.ld"]

    def sources_in(*folders: str) -> list[str]:
        return sorted(name for name in project if name.startswith(folders) and name.endswith(".c"))

    def build(folder: Path) -> None:
        purpose = f"building the {Path(sources_in('kernel/')[0]).stem} firmware for the {core}"
        announce(purpose[0].upper() + purpose[1:])
        for name, text in {**project, "link.ld": linker_script}.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text, encoding="utf-8")
        # Compiled apart, so that its size and its instructions can be told from the server's.
        run_tool([*command, "-c", *sources_in("kernel/"), "-o", "kernel.o"], folder, purpose)
        parts = [*sources_in("src/", f"boards/{board}/"), "kernel.o"]
        linking = [*LINKER_FLAGS, "-T", "link.ld", "-o", "firmware.elf"]
        run_tool([*command, *parts, *linking], folder, purpose)

    key = [compiler.identity, *command, *LINKER_FLAGS, board, *project, *project.values()]
    return cached_build("firmware", key, build) / "firmware.elf"
