"""Virtual devices, and the means to put one behind a pseudo-terminal or a loopback socket."""

from hil.virtual.scpi import ScpiError, ScpiTwin, number, on_off, switch
from hil.virtual.server import Server, serve
from hil.virtual.stepped import SteppedClock, SteppedPort, stepped_link
from hil.virtual.twin import Twin
from hil.virtual.world import BenchTwin, Wiring, World

__all__ = [
    "BenchTwin",
    "ScpiError",
    "ScpiTwin",
    "Server",
    "SteppedClock",
    "SteppedPort",
    "Twin",
    "Wiring",
    "World",
    "number",
    "on_off",
    "serve",
    "stepped_link",
    "switch",
]
