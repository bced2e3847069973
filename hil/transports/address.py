"""Where a device is: the text of a `port:` line or a `--port` option."""

import re
from dataclasses import dataclass

from bittrue_support import InputError
from hil.transports.port import Port, PortSettings

_FORMS = (
    "a serial path such as /dev/ttyUSB0 or COM3, usb://VENDOR:PRODUCT[/SERIAL][@LOCATION], "
    "tcp://HOST:PORT or visa://RESOURCE"
)
_USB = re.compile(r"usb://([0-9a-f]{4}):([0-9a-f]{4})(?:/([^@]+))?(?:@(.+))?", re.IGNORECASE)
_TCP = re.compile(r"tcp://(?:\[([0-9a-f:.]+)\]|([\w.-]+)):([0-9]{1,5})", re.IGNORECASE)
_SERIAL = re.compile(r"(/|\./|\.\./|\\\\\.\\)[^\0]+|COM[0-9]+", re.IGNORECASE)


@dataclass(frozen=True)
class SerialAddress:
    path: str

    def open(self, settings: PortSettings) -> Port:
        from hil.transports.serial_port import SerialPort

        return SerialPort(self.path, settings)


@dataclass(frozen=True)
class UsbAddress:
    """A serial adapter by what it is, which outlasts the renumbering of ports."""

    vendor: int
    product: int
    serial_number: str | None = None
    location: str | None = None

    def open(self, settings: PortSettings) -> Port:
        from hil.transports.serial_port import SerialPort, find_usb_adapter

        path = find_usb_adapter(self.vendor, self.product, self.serial_number, self.location)
        return SerialPort(path, settings)


@dataclass(frozen=True)
class TcpAddress:
    host: str
    port: int

    def open(self, settings: PortSettings) -> Port:
        from hil.transports.tcp_port import TcpPort

        return TcpPort(self.host, self.port, reconnect=settings.reconnect)


@dataclass(frozen=True)
class VisaAddress:
    resource: str

    def open(self, settings: PortSettings) -> Port:
        from hil.transports.visa_port import VisaPort

        return VisaPort(self.resource, settings)


Address = SerialAddress | UsbAddress | TcpAddress | VisaAddress


def parse_address(text: str) -> Address:
    """Reads an address, and opens nothing."""
    if usb := _USB.fullmatch(text):
        return UsbAddress(int(usb[1], 16), int(usb[2], 16), usb[3], usb[4])
    if (tcp := _TCP.fullmatch(text)) and 0 < int(tcp[3]) < 65536:
        return TcpAddress((tcp[1] or tcp[2]).lower(), int(tcp[3]))
    if visa := re.fullmatch(r"visa://(\S.*)", text, re.IGNORECASE):
        return VisaAddress(visa[1])
    if _SERIAL.fullmatch(text):
        return SerialAddress(text)
    raise InputError(f'port "{text}" is not {_FORMS}')
