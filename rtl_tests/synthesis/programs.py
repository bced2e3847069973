"""Finding Yosys and nextpnr: the `synth` extra's builds, else the system's."""

import shutil
import sys
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from bittrue_support import ToolError
from bittrue_support.tools import Compiler, run_tool


@dataclass(frozen=True)
class Program:
    name: str
    command: tuple[str, ...]
    identity: str

    def run(self, arguments: list[str], folder: Path, purpose: str) -> None:
        """Paths must be relative to `folder`, since the extra's programs run in a sandbox."""
        try:
            run_tool([*self.command, *arguments], folder, purpose)
        except ToolError as error:
            starter = Path(self.command[0]).name
            raise ToolError(str(error).replace(f" {starter} ", f" {self.name} ", 1)) from None


def find_program(name: str) -> Program:
    """`name` is "yosys", "nextpnr-ecp5" or "nextpnr-ice40"."""
    try:
        version = metadata.version(f"yowasp-{name}")
    except metadata.PackageNotFoundError:
        if found := shutil.which(name):
            return Program(name, (found,), Compiler((found,)).identity)
        raise ToolError(
            f"{name} is missing; install bittrue's synth extra, as in: pip install '.[synth]' "
            "or BITTRUE_EXTRAS=dev,synth ./run bittrue synth ..."
        ) from None
    module = name.replace("-", "_")
    call = f"import sys, yowasp_{module} as tool; sys.exit(tool.run_{module}(sys.argv[1:]))"
    return Program(name, (sys.executable, "-c", call), f"{name} {version}")
