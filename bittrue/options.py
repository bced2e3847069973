"""Options that mean the same in every command."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class On(StrEnum):
    FLOAT = "float"
    FIXED = "fixed"
    RTL = "rtl"
    MCU = "mcu"


JsonFlag = Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")]
ReportOption = Annotated[
    Path | None, typer.Option("--report", metavar="F.html", help="Write an offline HTML report.")
]
OnOption = Annotated[On, typer.Option("--on", help="What runs the kernel.")]
SeedOption = Annotated[int, typer.Option("--seed", min=0, help="Seed of all that is random.")]
