"""Virtual devices, and the means to put one behind a pseudo-terminal or a loopback socket."""

from hil.virtual.server import Server, serve
from hil.virtual.stepped import SteppedClock, SteppedPort, stepped_link
from hil.virtual.twin import Twin

__all__ = ["Server", "SteppedClock", "SteppedPort", "Twin", "serve", "stepped_link"]
