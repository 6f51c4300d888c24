"""The addresses of Prologix GPIB adapters, and which instruments each one serves."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

_ETHERNET = re.compile(r"PRLGX-TCPIP(\d*)::([^:\s]+)(?:::(\d+))?::INTFC", re.IGNORECASE)
_USB = re.compile(r"PRLGX-ASRL(\d*)::(?:COM)?([^:\s]+)::INTFC", re.IGNORECASE)
_GPIB = re.compile(r"GPIB(\d*)::(\d+)(?:::(\d+))?(?:::INSTR)?", re.IGNORECASE)
PORT = 1234


@dataclass(frozen=True)
class AdapterAddress:
    name: str  # as the bench writes it
    board: int  # it serves the addresses GPIB<board>::n::INSTR
    link: str  # the plain socket or serial port behind it, as a VISA address

    @property
    def is_serial(self) -> bool:
        return self.link.startswith("ASRL")


def adapter_address(name: str) -> AdapterAddress:
    """Raises ValueError for anything else."""
    if (found := _ETHERNET.fullmatch(name)) and 0 < (port := int(found[3] or PORT)) < 65536:
        return AdapterAddress(name, int(found[1] or 0), f"TCPIP0::{found[2]}::{port}::SOCKET")
    if found := _USB.fullmatch(name):
        return AdapterAddress(name, int(found[1] or 0), f"ASRL{found[2]}::INSTR")
    raise ValueError(
        f'"{name}" is not the address of a Prologix adapter. For Ethernet, write one like '
        "PRLGX-TCPIP0::192.0.2.7::1234::INTFC. For USB, write PRLGX-ASRL0::COM3::INTFC or "
        "PRLGX-ASRL0::/dev/ttyUSB0::INTFC."
    )


def behind(adapters: Iterable[str], address: str) -> tuple[AdapterAddress, tuple[int, ...]] | None:
    """The adapter that serves an instrument, and its primary and any secondary GPIB address."""
    if found := _GPIB.fullmatch(address):
        for adapter in map(adapter_address, adapters):
            if adapter.board == int(found[1] or 0):
                return adapter, tuple(int(part) for part in found.groups()[1:] if part)
    return None
