"""The options of `--on mcu`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from bittrue_support import InputError


class Core(StrEnum):
    M4 = "m4"
    M0PLUS = "m0plus"


class Count(StrEnum):
    NONE = "none"
    SAMPLE = "sample"
    ALL = "all"


CoreOption = Annotated[Core | None, typer.Option("--core", help="The emulated core (default m4).")]
PortOption = Annotated[
    str | None,
    typer.Option("--port", metavar="ADDRESS", help="A board to use in place of the emulator."),
]
BaudOption = Annotated[
    int | None, typer.Option("--baud", min=1, help="The board's baud rate (default 115200).")
]
TimeoutOption = Annotated[
    int | None,
    typer.Option(
        "--timeout", min=1, metavar="S", help="Seconds to wait for the board (default 5)."
    ),
]
ImageOption = Annotated[
    Path | None,
    typer.Option("--image", metavar="F.elf", help="Emulate your own build of the firmware."),
]
CountOption = Annotated[
    Count | None,
    typer.Option("--count", help="The steps whose instructions are counted (default sample)."),
]


def mcu_arguments(
    on_mcu: bool,
    core: Core | None,
    port: str | None,
    baud: int | None,
    timeout: int | None,
    image: Path | None,
    count: Count | None,
) -> dict[str, Any]:
    """The keywords of `McuExecutor`. Refuses an option that would have no effect."""
    for_board = {"port": port, "baud": baud, "timeout": timeout}
    for_emulator = {"core": core, "image": image, "count": count}
    given = {name: value for name, value in (for_board | for_emulator).items() if value is not None}
    for name in given:
        if not on_mcu:
            raise InputError(f"--{name} goes with --on mcu")
        if port is None and name in for_board:
            raise InputError(f"--{name} goes with --port")
        if port is not None and name in for_emulator and name != "core":
            raise InputError(f"--{name} is for the emulator, and does not go with --port")
    keywords = {"timeout": "timeout_s", "count": "counting"}
    return {keywords.get(name, name): value for name, value in given.items()}
