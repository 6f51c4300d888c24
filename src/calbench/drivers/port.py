"""One VISA resource: lines out, lines in, and all of them in the transcript."""

import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import pyvisa
from pyvisa import constants

from calbench.drivers.context import Driver
from calbench.drivers.replies import decoded
from calbench.drivers.visa import canonical_address
from calbench.errors import InstrumentError

# pyvisa-py raises RuntimeError when a HiSLIP connection drops.
LINK_ERRORS = (OSError, EOFError, RuntimeError, pyvisa.Error)


class DroppedError(InstrumentError):
    """The connection failed, and the instrument may have lost its settings."""


class Port:
    """It never sends a device clear, which hangs on a closed socket and freezes some meters."""

    def __init__(self, driver: Driver) -> None:
        self.address = driver.entry.address or ""
        self.timeout = driver.sheet.link.timeout
        self._driver = driver
        self._log = driver.context.log
        self._read_end, self._write_end = driver.sheet.link.terminations(self.address)
        self._resource: Any = None

    @property
    def is_open(self) -> bool:
        return self._resource is not None

    @property
    def advice(self) -> str:
        """What to try when nothing sensible comes back."""
        link, address = self._driver.sheet.link, self.address.upper()
        if address.startswith("ASRL"):
            frame = f"{link.data_bits}{link.parity[0].upper()}{link.stop_bits}"
            rest = (
                f"that no other program has the port, and that its panel is set to RS-232, "
                f"{link.baud_rate} baud, {frame}, flow control {link.flow_control}, replies "
                f"ending in {self._read_end!r}; or put its own settings under link in the bench"
            )
        elif address.startswith("TCPIP"):
            rest = "that host and port are those on its panel, and that no other program holds it"
        elif address.startswith("GPIB"):
            rest = (
                "that its panel shows this GPIB address, and that the adapter has its driver. "
                "A Prologix adapter must be listed under adapters in the bench"
            )
        else:
            rest = "and that the address is the one that your VISA lists for it"
        return f"Check that it is switched on and plugged in, {rest}."

    def open(self) -> None:
        self.close()
        canonical_address(self.address)
        manager = self._driver.context.manager()
        try:
            self._resource = manager.open_resource(
                self.address, open_timeout=round(1000 * self._driver.sheet.link.timeout)
            )
        except Exception as error:  # pyvisa-py raises a bare Exception for a failed connection
            raise self.dropped("cannot be opened", error) from error
        try:
            self._set_up(self._resource)
        except Exception as error:  # and passes on whatever the system's serial layer raises
            raise self.dropped("has a port that refuses its link settings", error) from error

    def close(self) -> None:
        resource, self._resource = self._resource, None
        if resource is not None:
            with suppress(Exception):
                resource.close()

    @contextmanager
    def waiting(self, timeout: float) -> Iterator[None]:
        """Wait this long for each reply, for a while."""
        usual = self.timeout
        try:
            self.wait(timeout)
            yield
        finally:
            self.wait(usual)

    def wait(self, timeout: float) -> None:
        """Wait this long for each reply from now on."""
        if timeout != self.timeout:
            self.timeout = timeout
            if self._resource is not None:
                try:
                    self._resource.timeout = 1000 * timeout
                except LINK_ERRORS as error:
                    raise self.dropped("lost its connection", error) from error

    def send(self, command: str) -> None:
        try:
            self._resource.write_raw((command + self._write_end).encode("ascii"))
        except LINK_ERRORS as error:
            raise self.dropped(f"cannot be reached with {command}", error) from error
        # Logged afterwards, so that a full disk cannot hold back "output off".
        self._log(self._driver.name, ">", command)

    def receive(self) -> str | None:
        """The next reply, or None after a timeout."""
        try:
            data = self._resource.read_raw()
            if data == b"\n" and self._read_end == "\r":  # the rest of the last reply's ending
                data = self._resource.read_raw()
        except LINK_ERRORS as error:
            if is_timeout(error):
                self._driver.context.checkpoint()
                return None
            raise self.dropped("lost its connection", error) from error
        reply = decoded(data)
        self._log(self._driver.name, "<", reply)
        return reply

    def dropped(self, what: str, cause: Exception | None = None) -> DroppedError:
        """Close, and give the error to raise."""
        self.close()
        why = f": {' '.join(str(cause).split()).rstrip('.')}" if cause else ""
        return DroppedError(str(self._driver.error(f"{what}{why}. {self.advice}")))

    def _set_up(self, resource: Any) -> None:
        link = self._driver.sheet.link
        resource.timeout = 1000 * self.timeout
        resource.read_termination = self._read_end
        if self.address.upper().startswith("ASRL"):
            resource.baud_rate = link.baud_rate
            resource.data_bits = link.data_bits
            resource.parity = constants.Parity[link.parity]
            resource.stop_bits = constants.StopBits(10 * link.stop_bits)
            resource.flow_control = constants.ControlFlow[link.flow_control]
        elif self.address.upper().endswith("SOCKET"):
            send_at_once(resource)


def is_timeout(error: Exception) -> bool:
    return getattr(error, "error_code", None) == constants.StatusCode.error_timeout


def send_at_once(resource: Any) -> None:
    """Without TCP_NODELAY, a query behind a command waits 40 ms. It is only a matter of speed."""
    try:
        resource.set_visa_attribute(constants.VI_ATTR_TCPIP_NODELAY, constants.VI_TRUE)
    except Exception:  # pyvisa-py 0.8 can read this attribute, but fails to set it
        with suppress(AttributeError, KeyError, OSError):
            connection = resource.visalib.sessions[resource.session].interface
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
