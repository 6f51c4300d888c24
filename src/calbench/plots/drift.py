"""An asset's calibrations over time, with the drift line and its forecast."""

import datetime
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from calbench.errors import BadInputError
from calbench.plots.style import BLUE, GREY, INK, ORANGE, figure
from calbench.tables import format_quantity, unit_symbol

FORMATS = (".png", ".svg", ".pdf")


# A day, a value and its U.
Dated = Sequence[tuple[datetime.date, float, float]]


def draw_drift(
    path: Path, title: str, unit: str, *, certified: Dated, band: Dated, forecast: Dated, due: Any
) -> None:
    if path.suffix.lower() not in FORMATS:
        raise BadInputError(f"{path.name}: a plot's name ends in {', '.join(FORMATS)}.")
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    origin, scale, label = _axis(certified[-1][1], unit)

    def series(rows: Dated) -> tuple[Any, Any, Any]:
        days, values, spreads = zip(*rows, strict=True)
        return days, np.subtract(values, origin) * scale, np.multiply(spreads, scale)

    with figure(path, 7.0, 3.8) as drawing:
        axes = drawing.subplots()
        if band:
            days, values, spreads = series(band)
            low, high = np.subtract(values, spreads), np.add(values, spreads)
            axes.fill_between(days, low, high, color=BLUE, alpha=0.12, lw=0, label="line ± U")
            axes.plot(days, values, color=BLUE, linewidth=1.2)
            ahead = series(forecast)
            axes.errorbar(*ahead, fmt="D", color=ORANGE, ms=4, capsize=3, label="forecast ± U")
        past = series(certified)
        axes.errorbar(*past, fmt="o", color=INK, ms=4, capsize=3, label="certificate ± U")
        if due:
            axes.axvline(due, color=GREY, linestyle=":", label=f"due {due}", zorder=0)
        locator = AutoDateLocator()  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
        axes.set_title(title)
        axes.set_ylabel(label)
        axes.grid(axis="y")
        drawing.legend(loc="outside lower center", ncols=4)


def _axis(latest: float, unit: str) -> tuple[float, float, str]:
    """The value at zero, the factor, and the label. A drift shows only in the last digits."""
    if (symbol := unit_symbol(unit)) in ("", "V/V"):
        return 0.0, 1e6, "Value, µV/V"
    origin = float(f"{latest:.3g}")
    if not origin or not symbol.isalpha():
        return 0.0, 1.0, f"Value, {symbol}"
    nominal = format_quantity(origin, unit)
    return origin, 1e6 / abs(origin), f"Deviation from {nominal}, µ{symbol}/{symbol}"
