"""Replies are decoded tolerantly and parsed strictly. A parser raises ValueError on garbage."""

import math
import re

_NUMBER = re.compile(r" *[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})? *")
_ERROR = re.compile(r'([-+]?[0-9]{1,6})(?: *, *".*")?')
_SCIENTIFIC = re.compile(r"[-+]?\d\.(\d+)[eE][-+]?(\d+)")
OVERLOAD = 9e37  # SCPI sends ±9.9e37, the 3458A ±1e38
NOT_A_NUMBER = 9.91e37


def decoded(data: bytes) -> str:
    """Text with any stray byte kept visible, less line ends and XON and XOFF."""
    return data.decode("ascii", "backslashreplace").strip(" \r\n\x11\x13")


def number(reply: str) -> float:
    """One decimal number and nothing else: float() alone would take "nan" and "1_0"."""
    if not _NUMBER.fullmatch(reply) or not math.isfinite(value := float(reply)):
        raise ValueError(f"{reply!r} is not a number")
    return value


class Form:
    """Knows a reading that has lost a digit or its end, and is still a number.

    It must match the model's pattern, and be no shorter than the meter's earlier readings. Without
    a pattern, that counts once a trailing zero has shown that the meter writes a fixed width.
    """

    def __init__(self, pattern: str) -> None:
        self._pattern = re.compile(pattern) if pattern else None
        self._least = (0, 0)  # decimals, and digits of the exponent

    def require(self, reply: str) -> None:
        if self._pattern and not self._pattern.fullmatch(reply):
            raise ValueError(f"{reply!r} does not have the form of this model's readings")
        found = _SCIENTIFIC.fullmatch(reply)
        decimals, exponent = found.groups() if found else ("", "")
        if len(decimals) < self._least[0] or len(exponent) < self._least[1]:
            raise ValueError(f"{reply!r} is shorter than the readings before it")
        if self._pattern or (decimals.endswith("0") and len(decimals) > 1):
            self._least = len(decimals), min(len(exponent), 2)


def integer(reply: str) -> int:
    if not (value := number(reply)).is_integer():
        raise ValueError(f"{reply!r} is not a whole number")
    return int(value)


def flag(reply: str) -> bool:
    if (value := integer(reply)) not in (0, 1):
        raise ValueError(f"{reply!r} is neither 0 nor 1")
    return bool(value)


def numbers(reply: str, count: int) -> list[float]:
    if len(parts := reply.split(",")) != count:
        raise ValueError(f"{reply!r} is not {count} numbers")
    return [number(part) for part in parts]


def queued_error(reply: str) -> str | None:
    """An entry of an error queue, `code` or `code,"text"`; None for the empty queue's code 0."""
    if not (match := _ERROR.fullmatch(reply)):
        raise ValueError(f"{reply!r} is not an entry of the error queue")
    return reply if int(match[1]) else None


def exact(value: float) -> str:
    """A setpoint in the fewest digits that lose nothing."""
    return repr(float(value) + 0.0).removesuffix(".0").upper()
