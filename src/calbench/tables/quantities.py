"""Quantities such as "10 mA" or "1,5 V", read into coherent SI units and written back."""

import math
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real

from calbench.tables.errors import QuantityError, quoted
from calbench.tables.numerals import Numeral
from calbench.tables.units import SYMBOLS_AND_TIME, Unit, parse_unit

PREFIXES = {-15: "f", -12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G", 12: "T"}


@dataclass(frozen=True)
class Quantity:
    """A value in the coherent SI unit. `unit` is "" for a bare number and "1" for a ratio."""

    value: float
    unit: str


def split_quantity(text: str | float) -> Quantity:
    """Read a number and whatever unit it has.

    >>> split_quantity("100 mV")
    Quantity(value=0.1, unit='V')
    >>> split_quantity("2,5 µΩ/Ω/K")
    Quantity(value=2.5e-06, unit='1/K')
    """
    value, unit = _read(text)
    return Quantity(value, unit.name)


def parse_quantity(text: str | float, unit: str) -> float:
    """Read a quantity that must be in `unit`, with any prefix, or a bare number.

    >>> parse_quantity("2 min", "s")
    120.0
    """
    value, found = _read(text)
    if not found.fits(unit):
        raise QuantityError(
            f"{quoted(text)} is {described(found.name)}, but must be {described(unit)}."
        )
    return value


def format_quantity(value: float, unit: str) -> str:
    """Write a value in the coherent SI unit with a fitting prefix, to at most 15 digits.

    >>> format_quantity(1000.0003, "ohm")
    '1.0000003 kΩ'
    """
    symbol = unit_symbol(unit)
    if not math.isfinite(value):
        return f"{value} {symbol}".strip()
    number = Decimal(f"{value or 0:.15g}")
    power = 3 * (number.adjusted() // 3)
    head, slash, tail = symbol.partition("/")
    if unit.partition("/")[0] == "1" and -9 <= power < -3:
        power, symbol = -6, f"ppm{slash}{tail}"
    elif _takes_prefix(unit.partition("/")[0], power):
        symbol = f"{PREFIXES[power]}{head}{slash}{tail}"
    else:
        power = 0
    return f"{float(number.scaleb(-power)):.15g} {symbol}".strip()


def unit_symbol(unit: str) -> str:
    """A canonical unit as it is printed: Ω for ohm, °C for degC, nothing for a ratio."""
    if unit == "1":
        return ""
    for name, symbol in (("ohm", "Ω"), ("degC", "°C"), ("*", "·"), ("^2", "²")):
        unit = unit.replace(name, symbol)
    return unit


def described(unit: str) -> str:
    """The words that follow "is" or "must be" in a message about a unit."""
    return f"in {unit_symbol(unit)}" if unit_symbol(unit) else "a ratio or a plain number"


def _takes_prefix(unit: str, power: int) -> bool:
    # Nobody says kiloseconds or kilokelvins at a bench.
    largest = 12 if unit in ("ohm", "Hz") else 0 if unit in ("s", "K") else 3
    return unit in SYMBOLS_AND_TIME and power in PREFIXES and power <= largest


def _read(text: object) -> tuple[float, Unit]:
    if isinstance(text, bool) or not isinstance(text, str | Real | Decimal):
        raise QuantityError(f'{quoted(text)} is not a quantity. Write one such as "10 mA".')
    if not isinstance(text, str):
        try:
            value = float(text)
        except OverflowError:
            value = math.inf
        if not math.isfinite(value):
            raise QuantityError(f"{value} is not a finite number.")
        return value, parse_unit("")
    numeral = Numeral(text)
    try:
        unit = parse_unit(numeral.rest)
    except QuantityError as error:
        raise QuantityError(f"{quoted(text)} is not a quantity: {error}") from None
    if numeral.ambiguous and "," in numeral.digits:
        raise QuantityError(
            f"{quoted(text)} is ambiguous. Write {numeral.digits.replace(',', '.')} "
            f"or {numeral.digits.replace(',', '')}."
        )
    return numeral.value(numeral.mark or ".", unit.scale), unit
