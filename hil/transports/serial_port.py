"""A serial port through pyserial."""

import errno
import os
import sys
import time
from contextlib import suppress

import serial

from hil.transports.port import WRITE_TIMEOUT_S, LinkLostError, PortSettings

# pyserial reprograms the port whenever its time-out changes, so it gets one short time-out for
# good and the deadline is kept here.
_POLL_S = 0.005
_BITS_PER_BYTE = 12
_PARITIES = {"none": serial.PARITY_NONE, "even": serial.PARITY_EVEN, "odd": serial.PARITY_ODD}

if sys.platform == "win32":
    _OPEN_ERRORS = (OSError, ValueError)
else:
    import termios

    _OPEN_ERRORS = (OSError, ValueError, termios.error)


class SerialPort:
    def __init__(self, path: str, settings: PortSettings) -> None:
        self._path = path
        # A pseudo-terminal has no wire, and the C library refuses parity on one.
        wired = not os.path.realpath(path).startswith("/dev/pts/")
        self._serial = serial.Serial(
            baudrate=settings.baud,
            bytesize=settings.data_bits if wired else 8,
            parity=_PARITIES[settings.parity if wired else "none"],
            stopbits=settings.stop_bits,
            timeout=_POLL_S,
            write_timeout=WRITE_TIMEOUT_S,
            exclusive=True,
        )
        self._piece_bytes = max(1, int(settings.baud / _BITS_PER_BYTE * WRITE_TIMEOUT_S / 2))
        self._serial.dtr = self._serial.rts = settings.dtr
        self._serial.port = path
        try:
            self._serial.open()
            self._keep_dtr_on_close()
        except _OPEN_ERRORS as error:
            self._serial.close()
            raise LinkLostError(f"cannot open {path}: {_cause(error)}") from error

    def _keep_dtr_on_close(self) -> None:
        """Otherwise DTR falls on closing and rises on the next opening, which resets a board."""
        if sys.platform != "win32":
            attributes = termios.tcgetattr(self._serial.fileno())
            if attributes[2] & termios.HUPCL:
                attributes[2] &= ~termios.HUPCL
                termios.tcsetattr(self._serial.fileno(), termios.TCSANOW, attributes)

    def write(self, data: bytes) -> None:
        try:
            for start in range(0, len(data), self._piece_bytes):
                self._serial.write(data[start : start + self._piece_bytes])
        except serial.SerialTimeoutException as error:
            raise LinkLostError(f"{self._path} takes no more data") from error
        except OSError as error:
            raise LinkLostError(f"{self._path} has gone; was it unplugged?") from error

    def read(self, timeout_s: float) -> bytes:
        end_s = time.monotonic() + timeout_s
        try:
            if timeout_s >= 0 and (waiting := self._serial.in_waiting):
                return self._serial.read(waiting)
            while time.monotonic() < end_s:
                if first := self._serial.read(1):
                    return first + self._serial.read(self._serial.in_waiting)
        except OSError as error:
            raise LinkLostError(f"{self._path} has gone; was it unplugged?") from error
        return b""

    def close(self) -> None:
        with suppress(OSError):
            self._serial.close()


def _cause(error: Exception) -> str:
    match getattr(error, "errno", None):
        case errno.EAGAIN | errno.EBUSY:
            return "another program has it open"
        case errno.EACCES:
            return "permission denied; on Linux, join the group that owns the port (often dialout)"
        case int(number):
            return os.strerror(number).lower()
    return f"it is not a serial port that takes these settings ({error})"


def find_usb_adapter(
    vendor: int, product: int, serial_number: str | None, location: str | None
) -> str:
    """The path of the one adapter that fits. Reads the system's list, and opens no port."""
    from serial.tools import list_ports

    alike = [port for port in list_ports.comports() if (port.vid, port.pid) == (vendor, product)]
    fitting = [
        port
        for port in alike
        if serial_number in (None, port.serial_number) and location in (None, port.location)
    ]
    if len(fitting) == 1:
        return fitting[0].device
    identity = f"usb://{vendor:04x}:{product:04x}"
    present = ", ".join(
        identity
        + (f"/{port.serial_number}" if port.serial_number else "")
        + (f"@{port.location}" if port.location else "")
        for port in alike
    )
    if fitting:
        raise LinkLostError(f"{len(fitting)} adapters fit; name one of {present}")
    raise LinkLostError(
        f"no such adapter; there is {present}" if alike else f"no {identity} is plugged in"
    )
