"""`bittrue carrier`: carrier recovery for coherent QAM, and the link to try it on."""

import typer

from bittrue.commands.carrier.link import osnr, simulate
from bittrue.commands.carrier.recover import recover

app = typer.Typer(help="Recover the carrier of QPSK and QAM signals.", no_args_is_help=True)
app.command()(recover)
app.command()(simulate)
app.command()(osnr)
