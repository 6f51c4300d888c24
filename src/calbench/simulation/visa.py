"""Puts fakes behind pyvisa-sim. Nothing else leans on its internals, which promise no stability."""

import itertools
from collections.abc import Mapping
from typing import Any, cast

import pyvisa
from pyvisa import rname
from pyvisa.constants import (
    VI_TMO_INFINITE,
    InterfaceType,
    ResourceAttribute,
    StatusCode,
)
from pyvisa.errors import VisaIOError
from pyvisa_sim.devices import Device, Devices
from pyvisa_sim.highlevel import SimVisaLibrary

from calbench.errors import BadInputError
from calbench.ports import Clock
from calbench.simulation.fakes.base import Fake, Interface
from calbench.simulation.link import Link, Reply
from calbench.simulation.prologix import Adapter, AdapterLink

_NUMBERS = itertools.count(1)  # pyvisa keeps one library per name
_MESSAGE_AVAILABLE, _ERROR_AVAILABLE = 16, 4
_LONGEST_WAIT = 3600.0  # s, in place of no timeout at all


class _Port(Device):  # type: ignore[misc]
    """A fake or an adapter at an address."""

    def __init__(self, name: str, fake: Fake | Adapter, interface: Interface) -> None:
        super().__init__(name, b";")
        self.fake, self.interface = fake, interface

    def connect(self) -> Link | AdapterLink:
        fake = self.fake
        return fake.connect() if isinstance(fake, Adapter) else Link(fake, self.interface)


class _Library(SimVisaLibrary):  # type: ignore[misc]
    """Unlike its parent, it waits in virtual time, and hides neither absences nor exceptions."""

    clock: Clock

    def _init(self) -> None:
        self.sessions: dict[Any, Any] = {}
        self.devices = Devices()
        self.links: dict[int, Link | AdapterLink] = {}

    def open(self, session: Any, resource_name: str, *args: Any, **kwargs: Any) -> Any:
        try:
            port = self.devices[rname.to_canonical_name(resource_name)]
        except (KeyError, rname.InvalidResourceName):
            raise VisaIOError(StatusCode.error_resource_not_found) from None
        opened, status = super().open(session, resource_name, *args, **kwargs)
        self.links[opened] = port.connect()
        return opened, status

    def close(self, session: Any) -> Any:
        self.links.pop(session, None)
        return super().close(session)

    def write(self, session: Any, data: bytes) -> tuple[int, StatusCode]:
        link = self._link(session)
        link.write(data + b"\n" if isinstance(link, Link) and link.interface == "gpib" else data)
        return len(data), StatusCode.success

    def read(self, session: Any, count: int) -> tuple[bytes, StatusCode]:
        link, attributes = self._link(session), self.sessions[session].attrs
        timeout = attributes.get(ResourceAttribute.timeout_value, 2000)
        patience = _LONGEST_WAIT if timeout == VI_TMO_INFINITE else timeout / 1000
        deadline, data = link.world.time + patience, b""
        while link.replies and link.replies[0].ready <= deadline:
            reply = link.replies.popleft()
            self.clock.sleep(reply.ready - link.world.time)
            data += reply.data
            if (length := _message_length(link, data, attributes, count)) is not None:
                if rest := data[length[0] :]:
                    link.replies.appendleft(Reply(reply.ready, rest))
                return data[: length[0]], length[1]
        self.clock.sleep(deadline - link.world.time)
        raise VisaIOError(StatusCode.error_timeout)

    def clear(self, session: Any) -> StatusCode:
        link = self._direct(session)
        link.clear()
        link.fake.ready = link.fake.world.time
        return StatusCode.success

    def flush(self, session: Any, mask: Any) -> StatusCode:
        """Discards what has arrived, but not what is still to come."""
        link = self._link(session)
        while link.replies and link.replies[0].ready <= link.world.time:
            link.replies.popleft()
        return StatusCode.success

    def read_stb(self, session: Any) -> tuple[int, StatusCode]:
        link = self._direct(session)
        self.clock.sleep(link.fake.turnaround)
        arrived = bool(link.replies) and link.replies[0].ready <= link.fake.world.time
        status = _MESSAGE_AVAILABLE * arrived + _ERROR_AVAILABLE * bool(link.fake.errors)
        return status, StatusCode.success

    def _direct(self, session: Any) -> Link:
        if not isinstance(link := self._link(session), Link):
            raise VisaIOError(StatusCode.error_nonsupported_operation)
        return link

    def _link(self, session: Any) -> Link | AdapterLink:
        if (link := self.links.get(session)) is None:
            raise VisaIOError(StatusCode.error_invalid_object)
        if link.dropped:
            raise VisaIOError(StatusCode.error_connection_lost)
        return link


def _message_length(
    link: Link | AdapterLink, data: bytes, attributes: Mapping[Any, Any], count: int
) -> tuple[int, StatusCode] | None:
    """Where a read stops, and why; None if nothing would stop it."""
    stop, interface = None, link.interface if isinstance(link, Link) else "socket"
    if attributes.get(ResourceAttribute.termchar_enabled) or interface == "serial":
        stop = data.find(attributes.get(ResourceAttribute.termchar, 10)) + 1 or None
    if stop is None and isinstance(link, Link) and interface == "gpib" and link.fake.sends_end:
        stop = len(data)
    if stop is not None and stop <= count:
        return stop, StatusCode.success
    return (count, StatusCode.success_max_count_read) if count <= len(data) else None


def resource_manager(fakes: Mapping[str, Fake | Adapter], clock: Clock) -> pyvisa.ResourceManager:
    """A manager of its own, for fakes by address."""
    library = _Library(f"calbench-{next(_NUMBERS)}")
    library.clock = clock
    for address, fake in fakes.items():
        name = f"instruments.{fake.name}" if isinstance(fake, Fake) else "adapters"
        parsed = _parse(address, name)
        interface: Interface = "socket" if parsed.resource_class == "SOCKET" else "gpib"
        if parsed.interface_type_const == InterfaceType.asrl:
            interface = "serial"
        port = _Port(name, fake, interface)
        ending = fake.reply_ending(interface).decode() if isinstance(fake, Fake) else "\n"
        port.add_eom(f"{parsed.interface_type} {parsed.resource_class}", "\n", ending)
        library.devices.add_device(str(parsed), port)
    return pyvisa.ResourceManager(cast(Any, library))


def _parse(address: str, name: str) -> rname.ResourceName:
    try:
        parsed = rname.parse_resource_name(address)
        int(getattr(parsed, "board", ""))
    except ValueError:
        raise BadInputError(
            f'{name}: "{address}" cannot be simulated. Use an address such as '
            "GPIB0::12::INSTR, ASRL1::INSTR or TCPIP0::127.0.0.1::5025::SOCKET."
        ) from None
    return parsed
