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

_MODEL_HELP = "A built-in model (see bittrue list), or path/to/file.py:name."
ModelArgument = Annotated[str, typer.Argument(metavar="MODEL", help=_MODEL_HELP)]
OptionalModelArgument = Annotated[str | None, typer.Argument(metavar="[MODEL]", help=_MODEL_HELP)]
InputOption = Annotated[
    Path | None,
    typer.Option("--input", metavar="F", help="Stimulus: a table, NPY, NPZ or MAT file."),
]
FormatsOption = Annotated[
    Path | None,
    typer.Option("--formats", metavar="F.yaml", help="Formats to use in place of the model's."),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="A build-time option of the model."),
]
ParameterOption = Annotated[
    list[str] | None,
    typer.Option("--param", metavar="NAME=VALUE", help="A run-time parameter of the kernel."),
]
StepsOption = Annotated[
    int | None,
    typer.Option("--steps", min=1, help="Steps to generate, or the most to take from --input."),
]
MultipliersOption = Annotated[
    int | None,
    typer.Option(
        "--multipliers",
        min=0,
        metavar="N",
        help="Shared RTL with at most N multipliers, or 0 for parallel RTL.",
    ),
]
JunitOption = Annotated[
    Path | None, typer.Option("--junit", metavar="F.xml", help="Write JUnit XML, for CI.")
]
LogicDepthOption = Annotated[
    float | None,
    typer.Option(
        "--logic-depth",
        metavar="ADDERS",
        help="RTL logic between registers, in 32-bit adders (3). Less is a faster clock.",
    ),
]
MaxErrorOption = Annotated[
    list[str] | None,
    typer.Option("--max-error", metavar="[OUTPUT=]X", help="The most that it may be from float."),
]
RmsErrorOption = Annotated[
    list[str] | None, typer.Option("--rms-error", metavar="[OUTPUT=]X", help="The same, as an RMS.")
]
SqnrOption = Annotated[
    list[str] | None,
    typer.Option("--sqnr-db", metavar="[OUTPUT=]X", help="The least signal to error ratio."),
]
