"""What a run's own records show of its temperatures and its days. It is never stored."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

DAY = 86400.0  # s
Part = Literal["standard", "item"]
PARTS: tuple[Part, ...] = ("standard", "item")


@dataclass(frozen=True)
class Sensed:
    """One thermometer over a whole run, in °C."""

    role: str
    mean: float
    lowest: float
    highest: float
    lag: float  # K, by which a resistor may have trailed it, as fast as it moved


@dataclass(frozen=True)
class Observed:
    """Each mapping by observation holds departures from the run's mean."""

    sensed: Mapping[Part, Sensed] = field(default_factory=dict)  # the thermometer that serves it
    warmer: Mapping[Part, Mapping[str, float]] = field(default_factory=dict)  # K
    typed_half_width: float = 0.0  # K; for a thermometer that no bench names, its error
    days: float = 0.0  # from the run's first day to the mean day of its observations
    later: Mapping[str, float] = field(default_factory=dict)  # days
