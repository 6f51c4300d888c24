"""Doubts about typed readings."""

import statistics
from collections import defaultdict, deque
from collections.abc import Hashable

from calbench.drivers.hand import typed_number
from calbench.lab.bench import Bench
from calbench.methods import Record
from calbench.ports import UNITS
from calbench.results.notation import shown
from calbench.tables import QuantityError

FAR_FROM_EXPECTED = 0.2
FAR_FROM_EARLIER = 0.003  # relative; about a pair of swapped digits in the third place
USUAL_ROOM = (15.0, 30.0)  # °C
FAR_FROM_LAST = 0.8  # K; swapping the last two digits of 23.4 moves it by 0.9 K


def number_in(text: str, unit: str) -> float | None:
    try:
        return typed_number(text, unit)
    except QuantityError:
        return None


class Plausibility:
    """Compares an entry with earlier ones of its kind, or else with what the method expects."""

    def __init__(self) -> None:
        self._earlier: dict[Hashable, deque[float]] = defaultdict(lambda: deque(maxlen=10))

    def doubt(
        self, kind: Hashable, value: float, expected: float, resolution: float, unit: str
    ) -> str | None:
        if earlier := self._earlier[kind]:
            usual = statistics.median(earlier)
            spread = statistics.median(abs(each - usual) for each in earlier)
            if abs(value - usual) > max(
                10 * spread, 10 * resolution, FAR_FROM_EARLIER * abs(usual)
            ):
                return f"earlier readings were near {shown(usual, unit)}"
        elif abs(abs(value) - abs(expected)) > max(
            FAR_FROM_EXPECTED * abs(expected), 10 * resolution
        ):
            return f"about {shown(abs(expected), unit)} was expected"
        return None

    def accept(self, kind: Hashable, value: float) -> None:
        self._earlier[kind].append(value)


def as_read(bench: Bench, record: Record, celsius: float) -> float:
    """What the thermometer of this record reads at a temperature: that, or its probe's ohms."""
    probe = bench.roles[record.role].probe
    return probe.ohms(celsius) if probe and record.function == "resistance" else celsius


class TypedTemperatures:
    """Compares an entry with the last one of its thermometer, or else with a usual room."""

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._last: dict[str, float] = {}

    def doubt(self, record: Record, resolution: float) -> str | None:
        value, unit = record.value or 0.0, UNITS[record.function]
        if (last := self._last.get(record.role)) is not None:
            near = abs(value - last) <= max(self._step(record), 2 * resolution)
            return None if near else f"the last reading was {shown(last, unit)}"
        low, high = self._usual(record)
        if low <= value <= high:
            return None
        return f"{shown(low, unit)} to {shown(high, unit)} was expected"

    def accept(self, record: Record) -> None:
        self._last[record.role] = record.value or 0.0

    def could_mend(self, old: Record, value: float) -> bool:
        """False for a "fix" that must have been meant for another reading, such as a voltage."""
        low, high = self._usual(old)
        return low <= value <= high or abs(value - (old.value or 0.0)) <= 10 * self._step(old)

    def _usual(self, record: Record) -> list[float]:
        return [as_read(self._bench, record, limit) for limit in USUAL_ROOM]

    def _step(self, record: Record) -> float:
        return as_read(self._bench, record, FAR_FROM_LAST) - as_read(self._bench, record, 0.0)
