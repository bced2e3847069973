"""A VISA resource, for USBTMC and GPIB. Needs the `visa` extra."""

import math
from contextlib import suppress

from bittrue_support import ToolError
from hil.transports.lock import claim
from hil.transports.port import WRITE_TIMEOUT_S, LinkLostError, PortSettings

try:
    import pyvisa
    from pyvisa import constants, resources
except ImportError as error:
    raise ToolError("visa:// ports need PyVISA: pip install 'bittrue[visa]'") from error

_PIECE_BYTES = 1 << 16
_FAILURES = (pyvisa.Error, OSError, ValueError)


class VisaPort:
    def __init__(self, name: str, settings: PortSettings) -> None:
        self._label = f"visa://{name}"
        self._lock = claim(self._label)
        try:
            resource = pyvisa.ResourceManager().open_resource(name)
            if not isinstance(resource, resources.MessageBasedResource):
                raise ValueError("it does not exchange messages")
            if isinstance(resource, resources.SerialInstrument):
                resource.baud_rate = settings.baud
                resource.data_bits = settings.data_bits
                resource.parity = constants.Parity[settings.parity]
                resource.stop_bits = constants.StopBits(10 * settings.stop_bits)
        except Exception as error:  # PyVISA's back ends raise bare Exceptions.
            self._lock.release()
            raise LinkLostError(f"cannot open {self._label}: {error}") from error
        self._resource = resource
        # A stream marks no end of message, and VISA drops what it has when a read times out.
        self._is_stream = isinstance(resource, resources.SerialInstrument | resources.TCPIPSocket)

    def write(self, data: bytes) -> None:
        try:
            self._resource.timeout = 1000 * WRITE_TIMEOUT_S * (1 + len(data) // _PIECE_BYTES)
            self._resource.write_raw(data)
        except _FAILURES as error:
            raise LinkLostError(f"{self._label} has gone: {error}") from error

    def read(self, timeout_s: float) -> bytes:
        # On a bus, asking an instrument that has nothing to say is itself an error (-420).
        if timeout_s < 0 or (timeout_s == 0 and not self._is_stream):
            return b""
        try:
            self._resource.timeout = max(1, math.ceil(1000 * timeout_s))
            with self._resource.ignore_warning(constants.StatusCode.success_max_count_read):
                data, _ = self._resource.visalib.read(
                    self._resource.session, 1 if self._is_stream else _PIECE_BYTES
                )
        except _FAILURES as error:
            if getattr(error, "error_code", None) == constants.StatusCode.error_timeout:
                return b""
            raise LinkLostError(f"{self._label} has gone: {error}") from error
        return bytes(data)

    def close(self) -> None:
        with suppress(*_FAILURES):
            self._resource.close()
        self._lock.release()
