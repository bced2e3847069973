"""Bytes to and from a device: serial, TCP and VISA ports, and the `Link` that drivers use."""

from hil.transports.address import Address, parse_address
from hil.transports.link import Link, open_link
from hil.transports.port import LinkLostError, NoReplyError, Port, PortSettings

__all__ = [
    "Address",
    "Link",
    "LinkLostError",
    "NoReplyError",
    "Port",
    "PortSettings",
    "open_link",
    "parse_address",
]
