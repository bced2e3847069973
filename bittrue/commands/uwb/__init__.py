"""`bittrue uwb`: from a tag's time stamps to its track."""

import typer

from bittrue.commands.uwb import locate, ranging, simulate

app = typer.Typer(help="Range and locate a UWB tag, or simulate one.", no_args_is_help=True)
app.command("range")(ranging.range_)
app.command()(ranging.calibrate)
app.command()(locate.locate)
app.command()(simulate.simulate)
app.command()(simulate.airtime)
