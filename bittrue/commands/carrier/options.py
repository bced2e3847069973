"""Options that the carrier commands share. The estimator checks their values."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bittrue.options import On
from bittrue.overwriting import check_kept
from bittrue_support import InputError

if TYPE_CHECKING:
    from firmware_model.carrier import Structure
    from firmware_model.carrier.tracking import Tracker

ModulationOption = Annotated[
    str, typer.Option("--modulation", metavar="qpsk|16qam|64qam", help="The constellation.")
]
BaudOption = Annotated[float, typer.Option("--baud", help="Symbols a second.")]
ModelOption = Annotated[
    str, typer.Option("--model", metavar="carrier-ukf|carrier-lkf", help="The filter.")
]
LanesOption = Annotated[int, typer.Option("--lanes", help="Symbols in a block, 8 to 256.")]
ObservationOption = Annotated[
    str,
    typer.Option(
        "--observation", metavar="all|middle", help="Which lanes give the UKF its phase error."
    ),
]
SteadyGainFlag = Annotated[
    bool, typer.Option("--steady-gain", help="Use the settled gain, with no covariance update.")
]
DifferentialFlag = Annotated[
    bool, typer.Option("--differential", help="The data is in the steps between quadrants.")
]
LinewidthOption = Annotated[float, typer.Option("--linewidth-hz", help="Of each of two lasers.")]
AdcBitsOption = Annotated[int, typer.Option("--adc-bits", help="2 to 24, or 0 for no ADC.")]


@contextmanager
def open_tracker(structure: "Structure", formats: Path | None, on: On) -> Iterator["Tracker"]:
    from bittrue.models import load_model
    from bittrue.targets import announce_alarms, target_for
    from firmware_model.carrier.kernel_tracker import KernelTracker

    with target_for(on)(
        load_model(structure.filter, asdict(structure), formats).design
    ) as executor:
        yield KernelTracker(structure, executor)
        announce_alarms(executor)


def check_distinct(read: list[Path | None], written: list[Path | None]) -> None:
    """Refuses to write over an input, or twice to one file."""
    targets = [_stored_in(path) for path in written if path]
    for path in filter(None, read):
        check_kept(_stored_in(path), "an input", targets)
    for index, path in enumerate(targets):
        if path.resolve() in map(Path.resolve, targets[:index]):
            raise InputError.at(path, None, "is named for two outputs")


def _stored_in(path: Path) -> Path:
    """Either name of a SigMF pair stands for both files."""
    return path.with_suffix(".sigmf-data") if path.suffix.lower() == ".sigmf-meta" else path
