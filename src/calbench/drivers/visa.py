"""Loading a VISA back end, and VISA addresses."""

import re
import struct
from typing import TYPE_CHECKING

from calbench.errors import BadInputError, InstrumentError

if TYPE_CHECKING:
    import pyvisa

_EXAMPLES = (
    "GPIB0::12::INSTR, ASRL3::INSTR (for COM3), TCPIP0::192.0.2.7::INSTR "
    "or TCPIP0::192.0.2.7::5025::SOCKET"
)


def resource_manager(backend: str) -> "pyvisa.ResourceManager":
    """A bench's `visa` back end. If that is empty: the vendor's VISA if present, else pyvisa-py."""
    import pyvisa

    path, at, wrapper = backend.rpartition("@")
    if at and wrapper == "sim":
        raise BadInputError(
            f'visa = "{backend}" would pass canned replies off as measurements.',
            advice="Use a simulated bench instead.",
            code="canned-replies",
        )
    if not backend:
        # Spelt out, so that PYVISA_LIBRARY cannot put a simulator behind a real bench.
        from pyvisa.ctwrapper.highlevel import IVIVisaLibrary

        found = IVIVisaLibrary.get_library_paths()
        path, wrapper = (", ".join(found), "ivi") if found else ("", "py")
    elif not at:
        path, wrapper = backend, "ivi"
    try:
        return pyvisa.ResourceManager(backend or f"@{wrapper}")
    except (OSError, ValueError, AttributeError, pyvisa.Error) as error:
        bits = 8 * struct.calcsize("P")
        raise InstrumentError(
            f'The VISA back end "{wrapper}" (path: {path or "its default"}) did not load into this '
            f"{bits}-bit Python: {' '.join(str(error).split()).rstrip('.')}. Install a {bits}-bit "
            'VISA, or put visa = "@py" in the bench to work without one.'
        ) from error


def canonical_address(address: str) -> str:
    """One spelling for all the ways to write an address, so that it can be locked."""
    from pyvisa import rname

    malformed = BadInputError(f'"{address}" is not a VISA address. Write one like {_EXAMPLES}.')
    if address.upper().startswith("PRLGX"):
        raise BadInputError(
            f'"{address}" is an adapter. Write adapters = ["{address}"] at the top of the bench, '
            "and give the instrument its GPIB address, such as GPIB0::12::INSTR."
        )
    try:
        parts = rname.to_canonical_name(address).split("::")
    except (ValueError, IndexError) as error:
        raise malformed from error
    interface, *middle, kind = parts
    if kind not in ("INSTR", "SOCKET", "RAW") or re.search(r"\s", address):
        raise malformed
    middle = [str(int(part)) if part.isdecimal() else part.lower() for part in middle]
    if interface.startswith("GPIB") and not (
        interface[4:].isdecimal() and all(p.isdecimal() and int(p) <= 30 for p in middle)
    ):
        raise malformed
    if kind == "SOCKET" and not (middle[-1].isdecimal() and 0 < int(middle[-1]) < 65536):
        raise malformed
    if interface.startswith("TCPIP"):
        interface = "TCPIP0"  # every board reaches the same host
        middle[0] = "127.0.0.1" if middle[0] == "localhost" else middle[0]
    if interface.startswith("USB"):
        middle[:2] = [str(int(p, 16)) if re.fullmatch("0x[0-9a-f]+", p) else p for p in middle[:2]]
    return "::".join([re.sub(r"(?i)^ASRLCOM", "ASRL", interface), *middle, kind])
