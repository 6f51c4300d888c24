"""Replies are decoded tolerantly and parsed strictly. A parser raises ValueError on garbage."""

import math
import re
from collections import Counter, defaultdict
from decimal import Decimal

_NUMBER = re.compile(r" *[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})? *")
_ERROR = re.compile(r'([-+]?[0-9]{1,6})(?: *, *".*")?')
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

    It must match the model's pattern, and be as long as most of the meter's readings. Without a
    pattern, length counts once a trailing zero has shown that the meter leaves none out, and only
    among readings of one decade: some meters write a fixed resolution.
    """

    def __init__(self, pattern: str) -> None:
        self._pattern = re.compile(pattern) if pattern else None
        self._pads = bool(pattern)
        self._widths: dict[object, Counter[int]] = defaultdict(Counter)

    def require(self, reply: str) -> None:
        """`reply` is a number."""
        if self._pattern and not self._pattern.fullmatch(reply):
            raise ValueError(f"{reply!r} does not have the form of this model's readings")
        mantissa, _, exponent = reply.strip().upper().partition("E")
        decimals, exponent = mantissa.partition(".")[2], exponent.lstrip("+-")
        short = self._is_short(None if self._pattern else Decimal(reply).adjusted(), len(decimals))
        if len(exponent) < 2 or exponent.startswith("0"):  # E-10 says nothing of E-9 and E-09
            short |= self._is_short("exponent", len(exponent))
        if short and self._pads:
            raise ValueError(f"{reply!r} is shorter than the readings before it")
        self._pads |= len(decimals) > 1 and decimals.endswith("0")

    def _is_short(self, key: object, width: int) -> bool:
        counts = self._widths[key]
        counts[width] += 1
        return any(other > width and count >= counts[width] for other, count in counts.items())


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
