"""The numbers of a results document as both faces show them."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from calbench.tables import format_quantity, unit_symbol
from calbench.uncertainty import plus_minus
from calbench.uncertainty.formatting import rounded as to_place_of

Entry = Mapping[str, Any]

_POINT_UNITS = {"voltage": "V", "frequency": "Hz", "current": "A", "resistance": "ohm"}


def least_certain(results: Sequence[Entry]) -> Callable[[Entry], float]:
    """A sort key: U where that can be compared, and otherwise U relative to the value."""
    if all(result["unit"] in ("V/V", "1") or not result["value"] for result in results):
        return lambda result: result["U"]
    return lambda result: abs(result["U"] / result["value"]) if result["value"] else 0.0


def shown_unit(entry: Entry) -> tuple[float, str]:
    """The factor and the symbol with which an entry's numbers are shown."""
    unit = entry.get("unit") or ""
    return (1e6, "µV/V") if unit == "V/V" else (1.0, unit_symbol(unit))


def interval(value: float, expanded: float, entry: Entry) -> str:
    scale, symbol = shown_unit(entry)
    return plus_minus(value * scale, expanded * scale, symbol)


def amount(size: float, entry: Entry, digits: int = 2) -> str:
    """An uncertainty to so many significant digits, with a prefix if its unit takes one."""
    scale, symbol = shown_unit(entry)
    rounded = float(f"{size * scale:.{digits}g}")
    if symbol and scale == 1:
        number, _, symbol = format_quantity(rounded, entry["unit"]).partition(" ")
        rounded = float(number)
    if 1e-4 <= abs(rounded) < 1e5:
        text = f"{rounded:.{max(0, digits - 1 - math.floor(math.log10(abs(rounded))))}f}"
    else:
        text = f"{rounded:.{digits - 1}e}" if rounded else "0"
    return f"{text} {symbol}".rstrip()


def beside(value: float | None, result: Entry, digits: int = 2) -> str:
    """A bare number, to the decimal place of the result's u."""
    scale = shown_unit(result)[0]
    return "" if value is None else to_place_of(value * scale, result["u"] * scale, digits)


def freedom(dof: float | None) -> str:
    if dof is None:
        return "∞"
    return ">9999" if dof > 9999 else f"{dof:.0f}" if dof >= 100 else f"{dof:.3g}"


def coordinate(key: str, value: object) -> str:
    if isinstance(value, int | float):
        return format_quantity(value, _POINT_UNITS[key]) if key in _POINT_UNITS else f"{value:g}"
    return "" if value is None else str(value)


def result_name(result: Entry) -> str:
    point = ", ".join(coordinate(key, value) for key, value in (result.get("point") or {}).items())
    return f"{result['name']} at {point}" if point else str(result["name"])


def covariance_ignored(result: Entry) -> str:
    """What the covariance of paired observations does to u, or else to its type A part."""
    if (ignored := result.get("u_covariance_ignored")) is None:
        return ""
    u, u_a = result["u"], result["u_a"]
    if math.isclose(ignored, u, rel_tol=1e-14):
        return ""
    type_a = math.sqrt(max((ignored - u) * (ignored + u) + u_a**2, 0))
    if (other := amount(ignored, result)) != (stated := amount(u, result)):
        return f"With the covariance ignored, u would be {other}, not {stated}."
    text = f"With the covariance ignored, u would still be {other}"
    if (other := amount(type_a, result)) != (stated := amount(u_a, result)):
        return f"{text}; type A {other}, not {stated}."
    return f"{text}."


def budget_line(row: Entry, result: Entry, kind: str, dof: str) -> list[str]:
    return [
        row["source"],
        kind,
        amount(row["u"], row) if "u" in row else "",
        f"{row['sensitivity'] + 0.0:.4g}" if "sensitivity" in row else "",
        "" if row["contribution"] is None else amount(row["contribution"], result),
        dof,
        f"{round(100 * row['share'], 1) + 0.0:.1f} %",
    ]


def duration(seconds: float) -> str:
    """45 s, 2 min 30 s, 3 h 05 min."""
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60:02d} min"
    return f"{minutes} min {rest:02d} s" if minutes else f"{rest} s"


def shown(value: float, unit: str) -> str:
    """A derived quantity, to the few digits that a message needs."""
    return format_quantity(float(f"{value:.5g}"), unit)
