"""What a certificate's table states at a point, on a listed row or between rows."""

import math
from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from calbench.errors import BadInputError
from calbench.lab.frequency_shapes import Row, interpolate
from calbench.lab.procedure import TablePoint
from calbench.tables import format_quantity


def tidy(number: float) -> float:
    """Without the last bits, in which 0.055 kHz and 55 Hz may differ."""
    return float(f"{number:.12g}")


@dataclass(frozen=True)
class Location:
    """The rows that state a point, each with its weight."""

    rows: tuple[tuple[TablePoint, float], ...]
    interpolation: float = 0.0  # limit of the error of interpolating; zero on a listed row
    correction: float = 0.0  # for the curve between the rows, beyond their weighted mean

    @property
    def value(self) -> float:
        return self.weighted_mean + self.correction

    @property
    def weighted_mean(self) -> float:
        return sum(weight * row.value for row, weight in self.rows)

    @property
    def u(self) -> float:
        """With the rows fully correlated."""
        return sum(weight * row.U / row.k for row, weight in self.rows)


class PointTable:
    """Rows by range, voltage and frequency. One without a range or a voltage serves any."""

    def __init__(self, rows: Sequence[TablePoint]) -> None:
        self._rows: dict[float, dict[float, dict[float, TablePoint]]] = {}  # 0 stands for any
        for number, row in enumerate(rows, 1):
            if row.frequency is None:
                raise BadInputError(f"standard.points[{number}] has no frequency. Add it.")
            if row.frequency == 0:
                continue  # a DC row says nothing of AC
            on_range = self._rows.setdefault(tidy(row.range or 0), {})
            at_voltage = on_range.setdefault(tidy(row.voltage or 0), {})
            if at_voltage.setdefault(tidy(row.frequency), row) is not row:
                raise BadInputError(
                    f"standard.points[{number}] has the range, voltage and frequency of an "
                    "earlier row. Take one of them out, or give each its range."
                )

    @property
    def ranges(self) -> list[float]:
        return sorted(filter(None, self._rows))

    def locate(self, on_range: float | None, voltage: float, frequency: float) -> Location | None:
        """Within one range. None beyond the listed rows."""
        own = self._rows.get(tidy(on_range)) if on_range else None
        voltages = own or self._rows.get(0, {})

        def at(level: float) -> Location | None:
            return _at_frequency(voltages[level], tidy(frequency))

        # Rows that name no range may be on different ones, so nothing lies between their voltages.
        listed = [v for v in sorted(voltages) if v and (own or v == tidy(voltage))]
        found = _at_voltage(listed, voltage, at)
        return found or (at(0) if 0 in voltages else None)

    def span(self, on_range: float | None) -> str:
        """What the rows for a range cover, in words; empty if there are none."""
        by_voltage = (self._rows.get(tidy(on_range or 0)) or self._rows.get(0, {})).items()
        spans = (
            ([voltage for voltage, _ in by_voltage if voltage], "V"),
            ([frequency for _, rows in by_voltage for frequency in rows], "Hz"),
        )
        return ", ".join(
            " to ".join(format_quantity(end, unit) for end in sorted({min(found), max(found)}))
            for found, unit in spans
            if found
        )


def _at_frequency(rows: Mapping[float, TablePoint], wanted: float) -> Location | None:
    """Along the shapes that converters have."""
    if wanted in rows:
        return Location(((rows[wanted], 1),))
    listed = sorted(rows)
    if not 0 < (place := bisect_left(listed, wanted)) < len(listed):
        return None
    stated = [Row(f, row.value, row.U / row.k) for f, row in rows.items()]
    t, correction, limit = interpolate(stated, wanted)
    return Location(((rows[listed[place - 1]], 1 - t), (rows[listed[place]], t)), limit, correction)


def _at_voltage(
    listed: Sequence[float], wanted: float, at: Callable[[float], Location | None]
) -> Location | None:
    """Along a straight line."""
    place = bisect_left(listed, wanted := tidy(wanted))
    if place < len(listed) and listed[place] == wanted:
        return at(wanted)
    if not 0 < place < len(listed):
        return None
    below, above = listed[place - 1], listed[place]
    if (low := at(below)) is None or (high := at(above)) is None:
        return None
    t = (wanted - below) / (above - below)
    # Midway the truth may be anywhere between the neighbours. Neighbours that agree better than
    # they are known prove no flatness, so their u is the least difference that counts.
    difference = max(abs(high.value - low.value), (low.u + high.u) / 2)
    return Location(
        (*((r, w * (1 - t)) for r, w in low.rows), *((r, w * t) for r, w in high.rows)),
        math.hypot(
            2 * t * (1 - t) * difference, (1 - t) * low.interpolation + t * high.interpolation
        ),
        (1 - t) * low.correction + t * high.correction,
    )
