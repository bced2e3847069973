"""The `bittrue` command: its sub-commands, and the one place where errors become messages."""

import json
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from bittrue.commands import (
    battery,
    bench,
    calibrate,
    carrier,
    compare,
    demo,
    doctor,
    export,
    listing,
    run,
    sweep,
    synth,
    track,
    tune,
    uwb,
    verify,
)
from bittrue_support import BittrueError
from bittrue_support.progress import show_progress

app = typer.Typer(
    help="One estimator in Python; its fixed-point model, C and RTL, checked bit for bit.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.command()(demo.demo)
app.command("list")(listing.list_models)
app.command()(run.run)
app.command()(compare.compare)
app.command()(verify.verify)
app.command()(tune.tune)
app.command()(export.export)
app.command()(synth.synth)
app.command()(sweep.sweep)
app.command()(doctor.doctor)
app.command(cls=calibrate.PairedSites)(calibrate.calibrate)
app.add_typer(battery.app, name="battery")
app.add_typer(bench.app, name="bench")
app.add_typer(track.app, name="track")
app.add_typer(carrier.app, name="carrier")
app.add_typer(uwb.app, name="uwb")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"bittrue {version('bittrue')}")
        raise typer.Exit


@app.callback()
def _common_options(
    version: Annotated[
        bool,
        typer.Option("--version", help="Print the version.", callback=_print_version),
    ] = False,
) -> None:
    pass


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs a command line and returns its exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    show_progress(True)
    try:
        app(words, prog_name="bittrue")
    except SystemExit as stop:
        return int(stop.code or 0)
    except BittrueError as error:
        print(f"error: {error}", file=sys.stderr)
        if "--json" in words:
            print(json.dumps({"error": str(error), "exit_status": error.exit_status}))
        return error.exit_status
    finally:
        show_progress(False)
    return 0
