"""GPIB through a Prologix adapter, over its plain socket or serial port.

pyvisa-py's own Prologix sessions are not used. They ask for a reply only once and wait 50 ms for
it, which no integration fits in, and their write never returns after the adapter has hung up.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import pyvisa
from pyvisa.constants import StatusCode

from calbench.drivers.port import LINK_ERRORS, is_timeout, send_at_once
from calbench.lab.adapters import AdapterAddress

# The adapter waits at most 3 s for a reply, and then gives up without a word. So it is asked again
# and again. A short wait leaves it free soon, should a source have to go off.
WAIT = 1.0  # s
MARGIN = 0.3  # s for its answer to reach us
PATIENCE = 4.0  # s for an answer of its own; it may first end a wait that another program set
_SET_UP = (
    "++savecfg 0",  # or every change of address wears its memory
    "++mode 1",
    "++auto 0",
    "++eos 3",
    "++eoi 1",
    "++eot_enable 1",  # a line feed after every reply, even one that ends with EOI alone
    "++eot_char 10",
    f"++read_tmo_ms {round(1000 * WAIT)}",
)
_VERSION = re.compile(rb"prologix|gpib.*ver", re.IGNORECASE)
_SPECIAL = re.compile(rb"[\x1b+\r\n]")
_MOST_LINES = 100


class Adapter:
    """One connection, which all the instruments on its bus share."""

    def __init__(self, address: AdapterAddress, manager: Callable[[], Any]) -> None:
        self._address, self._manager = address, manager
        self._resource: Any = None
        self._selected: tuple[int, ...] = ()

    def instrument(self, gpib: tuple[int, ...]) -> "AdapterResource":
        if self._resource is None:
            try:
                self._connect()
            except Exception as error:  # pyvisa-py raises a bare Exception for a failed connection
                raise self._lost(error) from error
        return AdapterResource(self, self._resource, gpib)

    def close(self) -> None:
        resource, self._resource, self._selected = self._resource, None, ()
        if resource is not None:
            with suppress(Exception):
                resource.close()

    def write(self, connection: object, gpib: tuple[int, ...], data: bytes) -> None:
        self._require(connection)
        try:
            self._select(gpib)
            self._resource.write_raw(_SPECIAL.sub(b"\x1b\\g<0>", data) + b"\n")
        except LINK_ERRORS as error:
            raise self._lost(error) from error

    def read(self, connection: object, gpib: tuple[int, ...], timeout: float) -> bytes:
        self._require(connection)
        try:
            self._select(gpib)
            for _ in range(max(1, round(timeout / WAIT))):
                self._command("++read eoi")
                # A reply that was slow on the network must not pass for the next instrument's.
                if reply := self._line(WAIT + MARGIN) or b"".join(self._catch_up()[-1:]):
                    return reply
        except LINK_ERRORS as error:
            raise self._lost(error) from error
        raise pyvisa.VisaIOError(StatusCode.error_timeout)

    def _connect(self) -> None:
        link = self._address.link
        self._resource = self._manager().open_resource(link, open_timeout=round(1000 * PATIENCE))
        self._resource.read_termination = "\n"
        if self._address.is_serial:
            self._resource.baud_rate = 115_200
        else:
            send_at_once(self._resource)
        self._command("")  # ends whatever a killed program left half said
        self._catch_up()  # and nothing more goes to something that is no adapter
        for command in _SET_UP:
            self._command(command)
        self._catch_up()

    def _catch_up(self) -> list[bytes]:
        """Wait until the adapter is idle. Gives the lines that came before that."""
        self._command("++ver")
        lines: list[bytes] = []
        while len(lines) < _MOST_LINES and (line := self._line(PATIENCE)):
            if _VERSION.search(line):
                return lines
            lines.append(line)
        raise TimeoutError("it did not answer ++ver")

    def _line(self, timeout: float) -> bytes:
        """The next line that is not blank; nothing after a timeout."""
        if self._resource.timeout != 1000 * timeout:
            self._resource.timeout = 1000 * timeout
        try:
            for _ in range(_MOST_LINES):
                if (line := bytes(self._resource.read_raw())).strip():
                    return line
        except pyvisa.Error as error:
            if not is_timeout(error):
                raise
        return b""

    def _select(self, gpib: tuple[int, ...]) -> None:
        if gpib != self._selected:
            primary, *secondary = gpib
            self._command(" ".join(map(str, ["++addr", primary, *(96 + n for n in secondary)])))
            self._selected = gpib

    def _command(self, text: str) -> None:
        self._resource.write_raw(f"{text}\n".encode("ascii"))

    def _require(self, connection: object) -> None:
        if connection is not self._resource:
            raise ConnectionError(f"the adapter {self._address.name} lost its connection")

    def _lost(self, cause: Exception) -> ConnectionError:
        self.close()
        return ConnectionError(
            f"the adapter {self._address.name} cannot be reached ({str(cause).rstrip('.')}). Check "
            "the adapter's cable and address, and that no other program uses it"
        )


class AdapterResource:
    """One instrument behind an adapter, with as much of a VISA resource as a port uses."""

    timeout = 2000.0  # ms
    read_termination = "\n"

    def __init__(self, adapter: Adapter, connection: object, gpib: tuple[int, ...]) -> None:
        self._adapter, self._connection, self._gpib = adapter, connection, gpib

    def write_raw(self, data: bytes) -> None:
        self._adapter.write(self._connection, self._gpib, data)

    def read_raw(self) -> bytes:
        return self._adapter.read(self._connection, self._gpib, self.timeout / 1000)

    def close(self) -> None:
        """The other instruments still need the connection."""
