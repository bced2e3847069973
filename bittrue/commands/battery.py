"""`bittrue battery`: from a tester's log to a cell model and its state of charge."""

import typer

from bittrue.commands import battery_convert

app = typer.Typer(
    help="Identify a battery cell and estimate its state of charge.", no_args_is_help=True
)
app.command()(battery_convert.convert)
