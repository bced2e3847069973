"""`bittrue battery`: from a tester's log to a cell model and its state of charge."""

import typer

app = typer.Typer(
    help="Identify a battery cell and estimate its state of charge.", no_args_is_help=True
)
