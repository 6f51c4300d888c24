"""Doubts about typed readings."""

import statistics
from collections import defaultdict, deque
from collections.abc import Hashable

from calbench.drivers.hand import typed_number
from calbench.results.notation import shown
from calbench.tables import QuantityError

FAR_FROM_EXPECTED = 0.2
FAR_FROM_EARLIER = 0.003  # relative; about a pair of swapped digits in the third place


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
