"""A cycle's readings, and what follows from them alone."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean
from typing import Literal, NamedTuple, Self

import numpy as np

from calbench.analysis.study import Floats
from calbench.methods.acdc.parameters import point_name
from calbench.records.journal import Record

CYCLE = ("AC", "DC+", "AC", "DC-", "AC")
# Where a meter reads the AC alone. Single readings would share the source's wander, and so
# understate u; means over the length of a cycle hardly do.
BLOCK = ("AC",) * len(CYCLE)
# The steps that are no part of a cycle. Each order cancels a linear drift, or ends on AC.
EXPONENT = ("exponent+", "exponent-", "exponent-", "exponent+")
MATCH = ("match DC+", "match DC-", "match AC")
PROBE, GIVEN_UP = "probe", "given up"


def side(step: str) -> Literal["ac", "dc"]:
    return "ac" if step.endswith("AC") or step == GIVEN_UP else "dc"


class StepReading(NamedTuple):
    """A reading, whether it comes from the run in hand or from the store."""

    name: str
    step: str
    value: float
    range: float | None  # of the meter
    level: float | None  # what the source was set to
    K1: float | None
    time: float | None = None  # a table has none
    raw: str = ""

    @classmethod
    def of(cls, record: Record) -> Self:
        level, k1 = (float(record.tags.get(tag, 0)) or None for tag in ("level", "K1"))
        step = str(record.tags["step"])
        value = record.value or 0.0
        return cls(record.name, step, value, record.range, level, k1, record.time, record.raw)

    @property
    def size(self) -> float:
        """Only a detector's sign means anything."""
        return self.value if self.name == "detector" else abs(self.value)


class Failure(NamedTuple):
    """Why a point has no result. The certificate prints the reason, and never the advice."""

    reason: str
    advice: str = ""


@dataclass(frozen=True)
class SweepPoint:
    voltage: float
    frequency: float
    ranges: Mapping[str, float]  # of "standard" and "item", where they are known

    @property
    def name(self) -> str:
        return point_name(self.voltage, self.frequency)


@dataclass(frozen=True)
class PointReadings(SweepPoint):
    observations: Mapping[str, Sequence[StepReading]]  # by key

    @cached_property
    def cycles(self) -> dict[str, Sequence[StepReading]]:
        return {key: own for key, own in self.observations.items() if own[0].step in CYCLE}

    @property
    def exponent_steps(self) -> Sequence[StepReading]:
        return next((own for own in self.observations.values() if own[0].step in EXPONENT), ())

    @cached_property
    def columns(self) -> dict[str, Floats]:
        """The means of `averaged`, with one row per cycle."""
        rows = [averaged(own) for own in self.cycles.values()]
        return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def averaged(readings: Iterable[StepReading]) -> dict[str, float]:
    """Means such as standard_ac, item_dc and level_dc. Both polarities weigh alike."""
    steps: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for reading in readings:
        kind = side(reading.step)
        steps[f"{reading.name}_{kind}"][reading.step].append(reading.size)
        if reading.level is not None:
            steps[f"level_{kind}"][reading.step].append(abs(reading.level))
        if reading.K1 is not None:
            steps["K1"][""] = [reading.K1]
    return {column: fmean(map(fmean, found.values())) for column, found in steps.items()}


def lopsided(readings: Iterable[StepReading]) -> bool:
    """Whether linear drift stays in a cycle. Whole ones pass in any order: tables get sorted."""
    steps = [reading.step for reading in readings if reading.name == "standard"]
    if sorted(steps) == sorted(CYCLE) or set(steps) == set(BLOCK):
        return False
    ac, plus, minus = (
        fmean(place for place, step in enumerate(steps) if step == kind)
        for kind in ("AC", "DC+", "DC-")
    )
    return not math.isclose(ac, (plus + minus) / 2)


def bend(readings: Iterable[StepReading], name: str) -> float | None:
    """How far the middle of three AC readings is from the line through the others, relatively.

    Linear drift leaves it at zero. A cycle's first step follows AC and the others follow DC, so
    too short a settling time does not.
    """
    found = [reading.size for reading in readings if reading.name == name and reading.step == "AC"]
    return (found[0] + found[2]) / (2 * found[1]) - 1 if len(found) == 3 and found[1] else None
